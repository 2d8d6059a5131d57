package orglatch

import (
	"cmp"
	"go/parser"
	"go/token"
	"io/fs"
	"path"
	"path/filepath"
	"slices"
	"strings"
	"testing"
)

const (
	module   = "github.com/orglatch/orglatch/"
	internal = "caddymodule/internal/"
	recipes  = "internal/recipes"
)

// layers lists the gateway's packages from the top down, as docs/architecture.md does.
var layers = []string{"command", "doctor setup", "config", "relay stdio", "gate oauth signin", "bearer resource pages jsonrpc", "workflow", "membership", "custody", "token github", "store secrets", "access audit outage throttle warden packed", "refusal version"}

// knowCaddy lists the packages that may import Caddy, with the binary that is one.
var knowCaddy = []string{"cmd/orglatch", "caddymodule", internal + "config", internal + "command", internal + "doctor", internal + "relay"}

func layerOf(pkg string) int {
	return slices.IndexFunc(layers, func(layer string) bool {
		return slices.Contains(strings.Fields(layer), strings.TrimPrefix(pkg, internal))
	})
}

// forbidden returns why one package may not import another, or "".
func forbidden(from, to string) string {
	ours := strings.HasPrefix(to, module) || to+"/" == module
	to = strings.TrimPrefix(to, module)
	switch {
	case strings.Contains(to, "caddyserver") && !slices.Contains(knowCaddy, from):
		return "the gateway is plain net/http, and only its edge knows Caddy"
	case strings.Contains(to, "lestrrat-go/jwx") && from != internal+"token":
		return "only token knows jwx"
	case !ours:
		return ""
	case from == recipes:
		return "the recipes stand alone, since both the gateway and the demo import them"
	case to == recipes && slices.Contains([]string{"caddymodule", internal + "pages", "cmd/orglatch"}, from):
		return ""
	case strings.HasPrefix(from, internal) && (layerOf(from) < 0 || layerOf(to) <= layerOf(from)):
		return "imports point down the layers"
	case (strings.HasPrefix(from, "upstream/") || from == "cmd/agentweaver") && !strings.HasPrefix(to, "upstream/"):
		return "the services hold no code of the gateway"
	case (from == "." || from == "caddymodule") && !strings.HasPrefix(to, "caddymodule"):
		return "a Caddy build holds the gateway alone"
	}
	return ""
}

func TestImportsPointOneWay(t *testing.T) {
	checked := 0
	err := filepath.WalkDir(".", func(file string, entry fs.DirEntry, err error) error {
		if err != nil || entry.Name() == "node_modules" {
			return cmp.Or(err, fs.SkipDir)
		}
		if !strings.HasSuffix(file, ".go") || strings.HasSuffix(file, "_test.go") {
			return nil
		}
		parsed, err := parser.ParseFile(token.NewFileSet(), file, nil, parser.ImportsOnly)
		if err != nil {
			return err
		}
		for _, imported := range parsed.Imports {
			checked++
			if why := forbidden(path.Dir(filepath.ToSlash(file)), strings.Trim(imported.Path.Value, `"`)); why != "" {
				t.Errorf("%s imports %s, but %s", file, imported.Path.Value, why)
			}
		}
		return nil
	})
	if err != nil || checked < 500 {
		t.Fatalf("checked %d imports: %v", checked, err)
	}
}
