package orglatch

import (
	"go/ast"
	"go/parser"
	"go/token"
	"go/types"
	"maps"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/orglatch/orglatch/internal/expect"
)

// circular lists the packages whose files still use each other.
var circular = []string{"gate", "membership"}

// Without cycles, a package can be read from its lowest file up, and no file needs
// one that is still unread.
func TestFilesDependOneWay(t *testing.T) {
	packages, err := filepath.Glob(internal + "*")
	expect.NoError(t, err)
	checked := 0
	for _, dir := range append(packages, "cmd/orglatch", "caddymodule") {
		if slices.Contains(circular, filepath.Base(dir)) {
			continue
		}
		uses := usesBetweenFiles(t, dir)
		checked += len(uses)
		for _, file := range slices.Sorted(maps.Keys(uses)) {
			if cycle := findCycle(uses, []string{file}); cycle != nil {
				t.Errorf("files use each other: %s", strings.Join(cycle, " -> "))
				break
			}
		}
	}
	if checked < 50 {
		t.Errorf("only %d files were seen to use another, so this shows nothing", checked)
	}
}

// usesBetweenFiles maps each file of a package to the others whose names it uses.
func usesBetweenFiles(t *testing.T, dir string) map[string][]string {
	paths, err := filepath.Glob(filepath.Join(dir, "*.go"))
	expect.NoError(t, err)
	fset := token.NewFileSet()
	var files []*ast.File
	for _, path := range paths {
		if !strings.HasSuffix(path, "_test.go") {
			file, err := parser.ParseFile(fset, path, nil, 0)
			expect.NoError(t, err)
			files = append(files, file)
		}
	}
	// Loading the imports would take seconds. Without them there are type errors,
	// but the package's own names are still resolved.
	info := &types.Info{Uses: map[*ast.Ident]types.Object{}}
	_, _ = (&types.Config{Error: func(error) {}}).Check(dir, fset, files, info)

	uses := map[string][]string{}
	for name, object := range info.Uses {
		from := fset.Position(name.Pos()).Filename
		to := fset.Position(object.Pos()).Filename
		if to != "" && to != from && !slices.Contains(uses[from], to) {
			uses[from] = append(uses[from], to)
		}
	}
	return uses
}

// findCycle extends a chain of files until it meets one of them again, or returns nil.
func findCycle(uses map[string][]string, chain []string) []string {
	for _, next := range uses[chain[len(chain)-1]] {
		if i := slices.Index(chain, next); i >= 0 {
			return append(chain[i:], next)
		}
		if cycle := findCycle(uses, append(chain, next)); cycle != nil {
			return cycle
		}
	}
	return nil
}
