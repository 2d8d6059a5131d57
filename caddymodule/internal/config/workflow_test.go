package config_test

import (
	"strings"
	"testing"

	"github.com/caddyserver/caddy/v2/caddyconfig/caddyfile"

	"github.com/orglatch/orglatch/caddymodule/internal/config"
	"github.com/orglatch/orglatch/internal/expect"
)

const workflowHead, repositoryLine, refLine = "workflow deploy member {", "repository acme/app", "ref refs/heads/main"

func TestWrongWorkflowNamesLineAndFix(t *testing.T) {
	for _, c := range []struct {
		lines     []string
		line, fix string
	}{
		{[]string{workflowHead, refLine}, "5", "repository acme/app"},
		{[]string{workflowHead, repositoryLine}, "5", "add a ref line"},
		{[]string{workflowHead, "repository app", refLine}, "6", "<owner>[:<id>]/<repo>[:<id>]"},
		{[]string{workflowHead, "repository acme/*", refLine}, "6", "is not a repository"},
		{[]string{workflowHead, "repository acme/app:0", refLine}, "6", "is not a repository"},
		{[]string{workflowHead, "repository acme:x/app", refLine}, "6", "numeric ID"},
		{[]string{workflowHead, repositoryLine, "ref main"}, "7", "write refs/heads/main"},
		{[]string{workflowHead, repositoryLine, "ref refs/tags/v[0-9]"}, "7", "the only wildcards"},
		{[]string{workflowHead, repositoryLine, refLine, "event *"}, "8", "such as push"},
		{[]string{"workflow de/ploy member {", repositoryLine, refLine}, "5", "such as deploy"},
		{[]string{workflowHead, repositoryLine, refLine, "}", workflowHead, repositoryLine, refLine}, "9", "give each its own"},
	} {
		wantFault(t, withOptions(append(c.lines, "}")...), "Caddyfile:"+c.line+":", c.fix)
	}
	wantFault(t, site("https://mcp.example.com", "github id secret {", "actions_issuer http://actions.example.com", "}", "allow org acme"), "Caddyfile:4:", "use https://")
}

func TestWorkflowWarnsOfWhatOutsidersCanMeet(t *testing.T) {
	for lines, warning := range map[string]string{
		refLine + "\nenvironment prod":          "",
		"environment prod":                      "any branch can name",
		refLine + "\nevent pull_request_target": "who cannot push",
	} {
		c, err := config.ParseCaddyfile(caddyfile.NewTestDispenser("orglatch https://mcp.example.com {\ngithub id secret\nallow org acme:100\nmcp /mcp\n" +
			workflowHead + "\n" + repositoryLine + "\n" + lines + "\n}\n}"))
		expect.NoError(t, err)
		plan, err := config.Compile(&c)
		expect.NoError(t, err)
		got := strings.Join(plan.Warnings, "\n")
		if !strings.Contains(got, warning) || warning == "" && got != "" {
			t.Errorf("%s: got the warnings %q, want %q", lines, got, warning)
		}
		expect.Equal(t, "the owner's ID, from the allow line", plan.Workflows[0].Owner.ID, int64(100))
	}
}

func TestAnOwnersIDHoldsWhereverTheConfigGivesIt(t *testing.T) {
	const block = "workflow deploy member {\nrepository octo/app\nref refs/heads/main\n}\n"
	for _, elsewhere := range []string{
		"allow user octo:5",
		"allow team octo:5/platform",
		"automation_key ci octo:5 " + strings.Repeat("k", 32),
		"workflow other octo:5 {\nrepository acme/app\nref refs/heads/main\n}",
		"workflow other member {\nrepository octo:5/site\nref refs/heads/main\n}",
	} {
		c, err := config.ParseCaddyfile(caddyfile.NewTestDispenser("orglatch https://mcp.example.com {\ngithub id secret\nallow org acme\nmcp /mcp\n" + block + elsewhere + "\n}"))
		expect.NoError(t, err)
		plan, err := config.Compile(&c)
		expect.NoError(t, err)
		expect.Equal(t, elsewhere, plan.Workflows[0].Owner.ID, int64(5))
	}
}
