package doctor

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func TestTheSiteIsPickedByItsIssuer(t *testing.T) {
	const routes = `{"apps":{"http":{"servers":{"srv0":{"routes":[
		{"handle":[{"handler":"orglatch","issuer":"https://one.example.com"}]},
		{"handle":[{"handler":"orglatch","@id":"second","issuer":"https://TWO.example.com:443"}]}]}}}}}`
	file := configFile{path: filepath.Join(t.TempDir(), "site.conf")}
	if err := os.WriteFile(file.path, []byte(routes), 0o600); err != nil {
		t.Fatal(err)
	}
	site, _, err := file.siteOf(parse(t, "https://two.example.com/mcp"))
	if err != nil || site.Config.Issuer != "https://TWO.example.com:443" {
		t.Errorf("picked %q: %v", site.Config.Issuer, err)
	}
	_, _, err = file.siteOf(parse(t, "https://three.example.com/mcp"))
	if err == nil || !strings.Contains(err.Error(), "https://one.example.com") {
		t.Errorf("for an issuer that is not there: %v", err)
	}
}
