package config_test

import (
	"bytes"
	"encoding/json"
	"flag"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/caddyserver/caddy/v2/caddyconfig"
	_ "github.com/caddyserver/caddy/v2/modules/caddyhttp/reverseproxy"
	_ "github.com/caddyserver/caddy/v2/modules/caddyhttp/rewrite"

	_ "github.com/orglatch/orglatch/caddymodule" // Registers the directive and the handler.
	"github.com/orglatch/orglatch/internal/expect"
)

var update = flag.Bool("update", false, "rewrite the golden files in testdata")

// secret stands for any credential in a config. It is too short for a key.
const secret = "Sensitive-Value"

func adapt(caddyfile string) ([]byte, error) {
	adapted, _, err := caddyconfig.GetAdapter("caddyfile").Adapt([]byte(caddyfile), map[string]any{"filename": "Caddyfile"})
	return adapted, err
}

// site returns a Caddyfile with the directive on line 2 and its options from line 3.
func site(issuer string, options ...string) string {
	return "http://127.0.0.1:8080 {\norglatch " + issuer + " {\n" + strings.Join(options, "\n") + "\n}\n}\n"
}

func TestAdapt(t *testing.T) {
	files, err := filepath.Glob("testdata/adapt/*.caddyfile")
	if err != nil || len(files) == 0 {
		t.Fatalf("found %d Caddyfiles: %v", len(files), err)
	}
	for _, file := range files {
		t.Run(filepath.Base(file), func(t *testing.T) {
			caddyfile, err := os.ReadFile(file)
			expect.NoError(t, err)
			adapted, err := adapt(string(caddyfile))
			expect.NoError(t, err)
			var got bytes.Buffer
			expect.NoError(t, json.Indent(&got, append(adapted, '\n'), "", "\t"))
			golden := strings.TrimSuffix(file, ".caddyfile") + ".json"
			if *update {
				expect.NoError(t, os.WriteFile(golden, got.Bytes(), 0o644))
			}
			want, err := os.ReadFile(golden)
			expect.NoError(t, err)
			expect.Equal(t, golden+", which -update rewrites", got.String(), string(want))
		})
	}
}

func TestSecretsStayOutOfTheAdaptedJSON(t *testing.T) {
	file := filepath.Join(t.TempDir(), "key")
	expect.NoError(t, os.WriteFile(file, []byte(strings.Repeat(secret, 3)), 0o600))
	t.Setenv("TEST_SECRET", secret)
	adapted, err := adapt(site("https://mcp.example.com", "github id {env.TEST_SECRET}", "allow org acme", "automation_key ci member {file."+file+"}"))
	expect.NoError(t, err)
	if bytes.Contains(adapted, []byte(secret)) || !bytes.Contains(adapted, []byte("{env.TEST_SECRET}")) {
		t.Errorf("want placeholders in place of the secrets, got %s", adapted)
	}
}
