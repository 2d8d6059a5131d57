package command

import (
	"os"
	"regexp"
	"slices"
	"strings"

	"github.com/orglatch/orglatch/caddymodule/internal/setup"
)

var plainInShell = regexp.MustCompile(`^[A-Za-z0-9/:._-]+$`)

// protectLine returns the line for a POSIX shell that runs protect with these flags.
func protectLine(program []string, p protection, envFile string) string {
	// A variable that is set would win over the file's.
	var unset []string
	for _, name := range setup.Variables {
		if _, set := os.LookupEnv(name); set {
			unset = append(unset, "-u", name)
		}
	}
	if len(unset) > 0 {
		program = slices.Concat([]string{"env"}, unset, program)
	}
	// The flag takes a list, in CSV.
	if strings.ContainsAny(envFile, ",\"\n") {
		envFile = `"` + strings.ReplaceAll(envFile, `"`, `""`) + `"`
	}
	words := slices.Concat(program, []string{"protect", "--envfile", envFile, "--issuer", p.Issuer, "--org", p.Orgs[0]})
	if p.GitHubURL != "" {
		words = append(words, "--github-url", p.GitHubURL)
	}
	if p.To != "" {
		words = append(words, "--to", p.To)
	}
	for i, text := range words {
		if !plainInShell.MatchString(text) {
			words[i] = "'" + strings.ReplaceAll(text, "'", `'\''`) + "'"
		}
	}
	return strings.Join(words, " ")
}
