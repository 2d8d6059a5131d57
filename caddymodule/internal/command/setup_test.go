package command

import (
	"os"
	"os/exec"
	"strings"
	"testing"

	"github.com/spf13/cobra"

	"github.com/orglatch/orglatch/caddymodule/internal/setup"
	"github.com/orglatch/orglatch/internal/expect"
)

func TestSetupsLineReachesProtectUnchanged(t *testing.T) {
	for _, name := range setup.Variables {
		t.Setenv(name, "")
		expect.NoError(t, os.Unsetenv(name))
	}
	p := protection{Issuer: "http://[::1]:8080", Orgs: []string{"acme"}, To: "http://a:1/$x&y", GitHubURL: "https://git.example.com"}
	for _, file := range []string{"/plain.env", "/it's $HOME/*.env", `/a,"b".env`} {
		out, err := exec.Command("sh", "-c", protectLine([]string{"printf", `%s\n`}, p, file)).Output()
		expect.NoError(t, err)
		cmd := &cobra.Command{}
		protectCommand().CobraFunc(cmd)
		expect.NoError(t, cmd.ParseFlags(strings.Split(string(out), "\n")))
		files, err := cmd.Flags().GetStringSlice("envfile")
		expect.NoError(t, err)
		got := append(files, cmd.Flag("issuer").Value.String(), cmd.Flag("to").Value.String(), cmd.Flag("github-url").Value.String())
		expect.Equal(t, "the flags", got, []string{file, p.Issuer, p.To, p.GitHubURL})
	}
}

func TestProtectUsesTheWebhookSecretAndTheKeyOnlyIfSet(t *testing.T) {
	for value, want := range map[string]bool{"": false, "hunter2": true} {
		t.Setenv("GITHUB_WEBHOOK_SECRET", value)
		t.Setenv("GITHUB_PRIVATE_KEY", value)
		p := protection{Issuer: "https://mcp.example.com", To: "a:1", Orgs: []string{"acme"}}
		expect.NoError(t, p.complete(t.Context()))
		text, err := p.caddyfile()
		expect.NoError(t, err)
		for _, line := range []string{"webhook_secret {env.GITHUB_WEBHOOK_SECRET}", "private_key {env.GITHUB_PRIVATE_KEY}"} {
			expect.Equal(t, line, strings.Contains(string(text), line), want)
		}
	}
}
