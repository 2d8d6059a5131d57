package main

import (
	"io"
	"text/template"

	"github.com/orglatch/orglatch/internal/recipes"
)

const welcomeText = `
orglatch is running. Press Ctrl-C to stop it and throw its data away.

  Web app         {{.Issuer}}/
  MCP server      {{.Issuer}}/mcp
{{- if .StandIn}}
  GitHub          {{.StandIn}} (a stand-in; sign out there to try another account)
{{- else}}
  GitHub          {{.Env.GITHUB_URL}} (allow {{.Env.ORGLATCH_ALLOW}})
  Callback URL    {{.Callback}} (the GitHub app must have this one)
{{- end}}
  Automation key  {{.Env.AGENTWEAVER_API_KEY}}

Call a tool with the key:

  curl {{.Issuer}}/mcp -H 'Authorization: Bearer {{.Env.AGENTWEAVER_API_KEY}}' -H 'Content-Type: application/json' -H 'Accept: application/json, text/event-stream' -d '{"jsonrpc":"2.0","id":1,"method":"tools/call","params":{"name":"whoami","arguments":{}}}'

Or give an MCP client the URL alone, and sign in when it opens your browser:
{{range .Commands}}
  {{.}}
{{- end}}

For other clients, open {{.Issuer}}/mcp in a browser. Many take this:

  {{.Config}}

`

// welcome prints what a person needs to try the demo.
func (d *demo) welcome(out io.Writer) error {
	server := recipes.Server{Name: "agentweaver", URL: d.issuer + "/mcp"}
	var commands []string
	for _, r := range recipes.All(server) {
		// A client with a command runs on this computer, and so needs no redirects line.
		if first := r.Steps[0]; first.Language == recipes.Shell {
			commands = append(commands, first.Text)
		}
	}
	return template.Must(template.New("").Parse(welcomeText)).Execute(out, map[string]any{
		"Issuer": d.issuer, "StandIn": d.standIn, "Callback": d.callback(), "Env": d.env,
		"Commands": commands, "Config": recipes.CommonConfig(server),
	})
}
