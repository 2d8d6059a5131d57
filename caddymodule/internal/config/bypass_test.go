package config_test

import (
	"encoding/json"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/caddyserver/caddy/v2"
	"github.com/caddyserver/caddy/v2/caddyconfig"
	_ "github.com/caddyserver/caddy/v2/modules/standard"

	"github.com/orglatch/orglatch/internal/expect"
)

// loadSite validates a site in which GATE stands for the orglatch block, and
// returns the warnings that were logged.
func loadSite(t *testing.T, address, routes string) (string, error) {
	t.Helper()
	const gate = "orglatch https://mcp.example.com {\ngithub id secret\nallow org acme\nmcp /mcp\napi /Api\npublic /Api/health /static/*\n}"
	log := filepath.Join(t.TempDir(), "log")
	text := "{\nauto_https off\nlog {\nlevel WARN\noutput file " + log + "\n}\n}\n&(upstream) {\nreverse_proxy up:1\n}\n" + address + " {\n" + routes + "\n}\n"
	text = strings.NewReplacer("GATE", gate, "PROXY", "reverse_proxy up:1", "[ ", "{\n", " ]", "\n}\n", "; ", "\n").Replace(text)
	adapted, _, err := caddyconfig.GetAdapter("caddyfile").Adapt([]byte(text), nil)
	expect.NoError(t, err)
	var cfg caddy.Config
	expect.NoError(t, json.Unmarshal(adapted, &cfg))
	err = caddy.Validate(&cfg)
	logged, _ := os.ReadFile(log)
	return string(logged), err
}

func TestNoProtectedPathReachesAProxyAheadOfTheGate(t *testing.T) {
	const loads, warns, fails = "loads", "warns", "fails"
	for _, test := range []struct{ routes, want string }{
		{"GATE; PROXY", loads},
		{"handle /mcp* [ PROXY ] GATE", loads},
		{"route [ GATE; PROXY ]", loads},
		{"route [ GATE ] PROXY", loads},
		{"route [ GATE; PROXY ] handle /static/* [ PROXY ]", loads},
		{"route [ GATE; PROXY ] handle /Api/health [ PROXY ]", loads},
		{"route [ GATE; PROXY ] handle /mcp/old [ respond 410 ]", loads},
		{"route [ encode gzip; forward_auth auth:1 [ uri /check ] GATE; PROXY ]", loads},
		{"route [ GATE; PROXY ] @m path_regexp ^/static/.*; handle @m [ PROXY ]", loads},
		{"route [ GATE; PROXY ] @m host other.example.com; handle @m [ PROXY ]", loads},
		{"@m path /mcp* /Api*; handle @m [ GATE; PROXY ] handle [ PROXY ]", loads},

		{"route [ GATE ] handle /mcp* [ PROXY ]", fails},
		{"route [ GATE ] handle [ PROXY ]", fails},
		{"route [ GATE ] handle_path /mcp/* [ PROXY ]", fails},
		{"route [ GATE ] handle /mcp/admin/* [ PROXY ]", fails},
		{"route [ GATE ] handle /api/v2/* [ PROXY ]", fails},
		{"route [ GATE ] @m path *.json; handle @m [ PROXY ]", fails},
		{"route [ GATE ] @m path_regexp ^/mcp/v[0-9]*; handle @m [ PROXY ]", fails},
		{"route [ GATE ] @m not path /static/*; handle @m [ PROXY ]", fails},
		{"route [ GATE ] @m method DELETE; handle @m [ PROXY ]", fails},
		{"route [ GATE ] invoke upstream", fails},
		{"route [ PROXY; GATE ]", fails},
		{"route [ reverse_proxy up:1 [ rewrite /x ] GATE ]", fails},
		{"route [ rewrite /mcp /inner; reverse_proxy /inner up:1; GATE ]", fails},
		{"handle /mcp* [ GATE; PROXY ] handle [ PROXY ]", fails},
		{"route /mcp [ GATE ] PROXY", fails},

		{"route [ GATE; PROXY ] @m header Upgrade websocket; handle @m [ PROXY ]", warns},
		{"route [ GATE; PROXY ] @m path_regexp v[0-9]$; handle @m [ PROXY ]", warns},
		{"route [ GATE; PROXY ] @m method OPTIONS; handle @m [ PROXY ]", warns},
		{"@m remote_ip 10.0.0.0/8; handle @m [ GATE ] PROXY", warns},
		{"route [ GATE; PROXY ] handle /mcp/* [ file_server ]", warns},
	} {
		for _, address := range []string{"mcp.example.com, other.example.com", "http://:8080", "http://inner.example.com:8080"} {
			log, err := loadSite(t, address, test.routes)
			got := loads
			if strings.Contains(log, "without passing orglatch") {
				got = warns
			}
			if err != nil && strings.Contains(err.Error(), "top level of its site") {
				got = fails
			} else {
				expect.NoError(t, err)
			}
			expect.Equal(t, address+": "+test.routes, got, test.want)
		}
	}
}
