package config

import (
	"encoding/json"
	"strings"
	"testing"

	"github.com/caddyserver/caddy/v2"
	"github.com/caddyserver/caddy/v2/caddyconfig/caddyfile"
)

// Options either fail with their line, or give JSON that loads.
func FuzzCaddyfileOptions(f *testing.F) {
	for _, seed := range []string{
		"mcp /mcp {\n tool a* ? {\n allow team @acme/x\n }\n pass_github_token\n}", "api /api {\n accept /mcp\n}\nmcp /mcp/", "public / /a/*\norigins * loopback",
		"automation_key ci a:1 sha256:00\nredirects claude https://a/b", "refresh_token_ttl 1d 2d\nrate_limit 5 1s\nsigning_key_rotation off",
		"brand {\n logo /x\n}\nstore sqlite x\nsecrets file y", "allow user https://github.com/a\nrecheck 0", "mcp /a {\n tool x\n}", "}\n{",
	} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, options string) {
		// These would read this machine's environment and files.
		if strings.Contains(options, "postgres") || strings.Contains(strings.ReplaceAll(options, "{\n", ""), "{") {
			return
		}
		tokens, err := caddyfile.Tokenize([]byte("orglatch https://mcp.example.com {\ngithub id secret\nallow org acme\n"+options+"\n}"), "Caddyfile")
		if err != nil {
			return
		}
		parsed, err := ParseCaddyfile(caddyfile.NewDispenser(tokens))
		if err != nil {
			if !strings.HasPrefix(err.Error(), "Caddyfile:") {
				t.Fatalf("no line: %v", err)
			}
			return
		}
		var loaded Config
		text, err := json.Marshal(parsed)
		if err == nil {
			err = caddy.StrictUnmarshalJSON(text, &loaded)
		}
		if err == nil && len(loaded.Lines) == 0 {
			_, err = Compile(&loaded)
		}
		if err != nil {
			t.Fatalf("%s does not load: %v", text, err)
		}
	})
}
