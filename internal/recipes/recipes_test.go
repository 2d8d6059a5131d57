package recipes

import (
	"encoding/base64"
	"encoding/json"
	"net/url"
	"os"
	"os/exec"
	"slices"
	"strings"
	"testing"

	"github.com/orglatch/orglatch/internal/expect"
)

// odd has every character that a configured path may hold, and some that it may not.
var odd = Server{Name: "acme", URL: `https://[::1]:8443/a'b/$(id)&c!d,e=f+g@h~i/"j\ k`}

func TestAShellReadsAnOddURLAsOneWord(t *testing.T) {
	commands := 0
	for _, r := range All(odd) {
		for _, step := range r.Steps {
			if step.Language != Shell {
				continue
			}
			commands++
			out, err := exec.CommandContext(t.Context(), "sh", "-c", `printf '%s\n' `+step.Text).Output()
			expect.NoError(t, err)
			words := strings.Split(strings.TrimSpace(string(out)), "\n")
			if !slices.Contains(words, odd.URL) && !holdsURL(words[len(words)-1]) {
				t.Errorf("%s gets %q", r.Client, words)
			}
		}
	}
	expect.Equal(t, "commands", commands, 7)
}

// holdsURL reports whether text is JSON with the odd URL as one of its strings.
func holdsURL(text string) bool {
	decoder := json.NewDecoder(strings.NewReader(text))
	for token, err := decoder.Token(); err == nil; token, err = decoder.Token() {
		if token == odd.URL {
			return json.Valid([]byte(text))
		}
	}
	return false
}

func TestConfigsHoldAnOddURL(t *testing.T) {
	for _, r := range All(odd) {
		for _, step := range r.Steps {
			if step.Language == JSON && !holdsURL(step.Text) {
				t.Errorf("%s: %s", r.Client, step.Text)
			}
		}
	}
	expect.Equal(t, "the common config", holdsURL(CommonConfig(odd)), true)
	expect.Equal(t, "TOML", codex(odd).Steps[1].Text, `[mcp_servers."acme"]`+"\n"+`url = "https://[::1]:8443/a'b/$(id)&c!d,e=f+g@h~i/\"j\\ k"`)
}

func TestInstallLinksHoldAnOddURL(t *testing.T) {
	parse := func(r Recipe) *url.URL {
		link, err := url.Parse(r.Link)
		expect.NoError(t, err)
		return link
	}
	expect.Equal(t, "Claude", parse(claude(odd)).Query(), url.Values{"modal": {"add-custom-connector"}, "connectorName": {"acme"}, "connectorUrl": {odd.URL}})

	forVSCode, err := url.PathUnescape(parse(vsCode(odd)).RawQuery)
	expect.NoError(t, err)
	forCursor, err := base64.StdEncoding.DecodeString(parse(cursor(odd)).Query().Get("config"))
	expect.NoError(t, err)
	expect.Equal(t, "VS Code and Cursor", []bool{holdsURL(forVSCode), holdsURL(string(forCursor))}, []bool{true, true})
}

func TestNamesArePlainShortAndDistinct(t *testing.T) {
	for _, c := range []struct{ host, title, paths, want string }{
		{"mcp.example.com", "", "/mcp /wiki /team/a/mcp", "example example-wiki example-team-a"},
		{"mcp.example.com", "Acme MCP", "/mcp", "acme"},
		{"127.0.0.1:8080", "", "/mcp", "orglatch"},
		{"[::1]", "工具", "/mcp", "orglatch"},
		{"example.com", "--x'; $(id) `a` \"\n", "/a'b", "x-id-a-a-b"},
		{"example.com", "The tools of the twelve kingdoms", "/mcp", "the-tools-of-the-twelve"},
		{"example.com", "", "/a/b /a-b /a.b", "example-a-b example-a-b-2 example-a-b-3"},
	} {
		var names []string
		for _, s := range Servers(&url.URL{Scheme: "https", Host: c.host}, c.title, strings.Fields(c.paths)) {
			names = append(names, s.Name)
		}
		expect.Equal(t, c.title+c.paths, names, strings.Fields(c.want))
	}
}

func TestTheGatewaysConfigDecidesWhatIsShown(t *testing.T) {
	g := Gateway{AllowsRedirect: func(uri string) bool { return !strings.Contains(uri, "claude.ai") }}
	advised := func() (clients []string) {
		for _, r := range g.For(odd) {
			if r.Client == "Claude" || r.Steps[len(r.Steps)-1].Say == documentAdvice {
				clients = append(clients, r.Client)
			}
		}
		return clients
	}
	expect.Equal(t, "admitted", len(g.For(odd)), len(All(odd))-1)
	expect.Equal(t, "with documents off", advised(), nil)
	g.FetchesDocuments = true
	expect.Equal(t, "with documents on", advised(), []string{"Claude Code", "Codex", "Copilot CLI"})
}

func TestTheManualHasEveryRecipe(t *testing.T) {
	file, err := os.ReadFile("../../docs/clients.md")
	expect.NoError(t, err)
	manual := string(file)
	for _, r := range All(Server{Name: "acme", URL: "https://mcp.example.com/mcp"}) {
		_, section, found := strings.Cut(manual, "\n## "+r.Client+"\n")
		section, _, _ = strings.Cut(section, "\n## ")
		expect.Equal(t, "a section for "+r.Client, found, true)
		// The manual gives the first way, and leaves the others to the connect page.
		first := r.Steps[0]
		if first.Text != "" && !strings.Contains(section, "```"+string(first.Language)+"\n"+first.Text+"\n```") {
			t.Errorf("the section for %s lacks: %s", r.Client, first.Text)
		}
	}
	configs := strings.Split(manual, "```caddyfile\n")[1:]
	expect.Equal(t, "has a gateway config", len(configs) > 0, true)
	for _, config := range configs {
		config, _, _ = strings.Cut(config, "```")
		expect.Equal(t, "refresh_grace in "+config, strings.Contains(config, "refresh_grace 2m"), true)
	}
}
