package main

import (
	"io"
	"text/template"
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

  {"mcpServers": {"agentweaver": {"type": "http", "url": "{{.Issuer}}/mcp"}}}

`

// welcome prints what a person needs to try the demo.
func (d *demo) welcome(out io.Writer) error {
	return template.Must(template.New("").Parse(welcomeText)).Execute(out, map[string]any{
		"Issuer": d.issuer, "StandIn": d.standIn, "Callback": d.callback(), "Env": d.env,
	})
}
