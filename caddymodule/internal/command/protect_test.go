package command

import (
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/caddyserver/caddy/v2/caddyconfig/caddyfile"

	"github.com/orglatch/orglatch/internal/expect"
)

func TestProtectWorksOutTheSiteFromItsFlags(t *testing.T) {
	const issuer = "https://mcp.example.com"
	for name, test := range map[string]struct {
		flags protection
		want  []string // The issuer, upstream, path, site and bind address.
	}{
		"the usual":           {protection{Issuer: issuer, To: ":3000"}, []string{issuer, "localhost:3000", "/mcp", issuer, ""}},
		"a path in --issuer":  {protection{Issuer: issuer + "/v1/", To: "a:1"}, []string{issuer, "a:1", "/v1", issuer, ""}},
		"a path in --to":      {protection{Issuer: issuer, To: "http://a:1/v1/"}, []string{issuer, "http://a:1/v1", "/v1", issuer, ""}},
		"and no scheme":       {protection{Issuer: issuer, To: "a:1/v1"}, []string{issuer, "http://a:1/v1", "/v1", issuer, ""}},
		"a path to map":       {protection{Issuer: issuer, To: "http://a:1/v1/", Path: "/wiki"}, []string{issuer, "http://a:1/v1/", "/wiki", issuer, ""}},
		"a socket":            {protection{Issuer: issuer, To: "unix//run/a.sock"}, []string{issuer, "unix//run/a.sock", "/mcp", issuer, ""}},
		"one path, twice":     {protection{Issuer: issuer + "/v1", To: "a:1", Path: "/v1"}, []string{issuer, "a:1", "/v1", issuer, ""}},
		"behind a proxy":      {protection{Issuer: issuer, To: "a:1", Listen: "127.0.0.1:8080"}, []string{issuer, "a:1", "/mcp", "http://:8080", "127.0.0.1"}},
		"plain HTTP, locally": {protection{Issuer: "http://localhost:81", To: "a:1"}, []string{"http://localhost:81", "a:1", "/mcp", "http://:81", "localhost"}},
	} {
		p := test.flags
		p.Orgs = []string{"acme"}
		expect.NoError(t, p.complete(t.Context()))
		expect.Equal(t, name, []string{p.Issuer, p.To, p.Path, p.Site, p.Bind}, test.want)
	}
}

func TestABareSlashInToMeansTheRootIfTheServerIsThere(t *testing.T) {
	for at, want := range map[string]struct {
		suffix  string
		notices int
	}{"/{$}": {"/", 1}, "/mcp": {"", 0}, "/": {"", 0}, "/elsewhere": {"", 1}} {
		mux := http.NewServeMux()
		mux.HandleFunc(at, func(w http.ResponseWriter, _ *http.Request) { w.Header().Set("Content-Type", "application/json") })
		server := httptest.NewServer(mux)
		p := protection{Issuer: "https://mcp.example.com", To: server.URL + "/", Orgs: []string{"acme"}}
		expect.NoError(t, p.complete(t.Context()))
		expect.Equal(t, at, []any{p.Path, p.To, len(p.notices)}, []any{"/mcp", server.URL + want.suffix, want.notices})
		server.Close()
	}
}

func FuzzAWordIsOneTokenOrRefused(f *testing.F) {
	for _, seed := range []string{"", "a b", `"`, "`", "`\"", `\`, "`\\", "{", "}", "{}", "#", "<<EOF\n", "a\r\n}\nimport x", "{$HOME}", "{path}", "\xff", `" "`, "a\\\nb"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		quoted, err := word(text)
		if err != nil {
			return
		}
		blocks, err := caddyfile.Parse("", []byte("site {\n run "+quoted+" last\n}"))
		expect.NoError(t, err)
		var got []string
		for _, token := range blocks[0].Segments[0] {
			got = append(got, token.Text)
		}
		expect.Equal(t, "the line", got, []string{"run", text, "last"})
	})
}

func TestWordsThatCaddyWouldChangeAreRefused(t *testing.T) {
	for _, text := range []string{"{$X}", "a{$", "{env.X}", "{file./a}", "{host}", "{query.a}", "{http.request.uri}", "\xff", "`\\"} {
		if quoted, err := word(text); err == nil {
			t.Errorf("%q was written as %s", text, quoted)
		}
	}
}

func TestEnvFile(t *testing.T) {
	got, err := parseEnvFile("\ufeff# note\r\n\r\nexport A=1\nB=x=y # note\nC=\"a b\"\nD='one\n  \\'two\\''\nE=\nF=\"x\" # note\nG=\"x#y\"\nA=2")
	expect.NoError(t, err)
	expect.Equal(t, "variables", got, map[string]string{"A": "2", "B": "x=y", "C": "a b", "D": "one\n  'two'", "E": "", "F": "x", "G": "x"})
	got, err = parseEnvFile("# note\rA=1\rB=2\r")
	expect.NoError(t, err)
	expect.Equal(t, "variables on lines that end in CR", got, map[string]string{"A": "1", "B": "2"})
	for _, bad := range []string{"hunter2", "=hunter2", "A =hunter2", "A= hunter2", "A=\"hunter2\nB=1"} {
		_, err := parseEnvFile("\n" + bad)
		if err == nil || !strings.Contains(err.Error(), "line 2") || strings.Contains(err.Error(), "hunter2") {
			t.Errorf("%q: %v", bad, err)
		}
	}
}

func TestTheSocketsDirectoryIsShortAndPrivate(t *testing.T) {
	t.Setenv("XDG_DATA_HOME", filepath.Join(t.TempDir(), strings.Repeat("long", 30)))
	dir, err := makeSocketDir()
	expect.NoError(t, err)
	defer os.Remove(dir)
	if socket := filepath.Join(dir, socketName("https://mcp.example.com")); len(socket) > maxSocketPath {
		t.Errorf("%s is too long", socket)
	}
	expect.NoError(t, os.Chmod(dir, 0o750))
	if _, err := makeSocketDir(); err == nil {
		t.Error("a directory that others may enter was taken")
	}
}
