package command

import (
	"errors"
	"fmt"
	"os"
	"strings"

	"github.com/caddyserver/caddy/v2"
)

// loadEnvFile sets the file's variables, but for those that are set already. Caddy does
// not export the reader behind its own --envfile.
func loadEnvFile(path string) error {
	text, err := os.ReadFile(path)
	if err != nil {
		return fmt.Errorf("--envfile: %w", err)
	}
	variables, err := parseEnvFile(string(text))
	if err != nil {
		return fmt.Errorf("--envfile %s: %w", path, err)
	}
	for name, value := range variables {
		if _, set := os.LookupEnv(name); set {
			continue
		}
		if err := os.Setenv(name, value); err != nil {
			return fmt.Errorf("--envfile %s: %w", path, err)
		}
	}
	// The file may have moved the data directory, which Caddy has looked up already.
	caddy.DefaultStorage.Path = caddy.AppDataDir()
	return nil
}

// parseEnvFile reads lines of NAME=VALUE. Its errors quote nothing, since any line may be a secret.
func parseEnvFile(text string) (map[string]string, error) {
	if strings.ContainsRune(text, 0) {
		return nil, errors.New("it has NUL bytes: save it as UTF-8")
	}
	text = strings.NewReplacer("\r\n", "\n", "\r", "\n").Replace(text)
	lines := strings.Split(strings.TrimPrefix(text, "\ufeff"), "\n")
	variables := map[string]string{}
	for i := 0; i < len(lines); i++ {
		line := strings.TrimSpace(lines[i])
		if line == "" || line[0] == '#' {
			continue
		}
		name, value, found := strings.Cut(strings.TrimPrefix(line, "export "), "=")
		if !found || name == "" || strings.Contains(name, " ") || strings.IndexAny(value, " \t") == 0 {
			return nil, fmt.Errorf("line %d is not NAME=VALUE: write it so, with no space around the equals sign", i+1)
		}
		value, used, closed := readEnvValue(value, lines[i+1:])
		if !closed {
			return nil, fmt.Errorf("line %d opens a quote that never ends: close it", i+1)
		}
		variables[name] = value
		i += used
	}
	return variables, nil
}

// readEnvValue also returns how many of the following lines a quoted value took.
func readEnvValue(first string, following []string) (value string, used int, closed bool) {
	// As in Caddy, a # on the first line starts a comment even within quotes.
	value, _, _ = strings.Cut(first, "#")
	value = strings.TrimRight(value, " \t")
	if strings.IndexAny(value, `"'`) != 0 {
		return value, 0, true
	}
	quote := value[:1]
	value = value[1:]
	ends := func(text string) bool { return strings.HasSuffix(text, quote) && !strings.HasSuffix(text, `\`+quote) }
	if ends(value) || ends(first[1:]) {
		return strings.TrimSuffix(value, quote), 0, true
	}
	for i, line := range following {
		value += "\n" + line
		if ends(line) {
			return strings.ReplaceAll(strings.TrimSuffix(value, quote), `\`+quote, quote), i + 1, true
		}
	}
	return "", 0, false
}
