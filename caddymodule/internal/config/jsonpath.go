package config

import (
	"fmt"
	"strings"
)

// A value is named by its JSON path, such as mcp[0].allow.orgs[1]. Errors quote
// that path, and Config.Lines maps it to a line of the Caddyfile.

// item returns the path of a list's element.
func item(key string, i int) string { return fmt.Sprintf("%s[%d]", key, i) }

// enclosing returns the path of what holds a value. That of the whole config is "".
func enclosing(key string) string {
	end := strings.LastIndexAny(key, ".[")
	if end < 0 {
		return ""
	}
	return key[:end]
}
