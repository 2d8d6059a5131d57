package resource

import (
	"fmt"
	"regexp"
	"strings"

	"golang.org/x/text/unicode/norm"

	"github.com/orglatch/orglatch/caddymodule/internal/access"
)

// ToolRule says who may see and call the tools whose names match.
type ToolRule struct {
	// Policy is the resource's, narrowed.
	Policy access.Policy
	globs  []*regexp.Regexp
}

// AddGlob adds a pattern, in which * is any text and ? any one character.
func (t *ToolRule) AddGlob(glob string) error {
	// Taken literally, these would leave a tool unguarded without a word.
	if strings.ContainsAny(glob, `[]{}\|,^$`) {
		return fmt.Errorf("%q has syntax that tool patterns lack: use * and ?, and list alternatives apart with spaces", glob)
	}
	pattern := strings.NewReplacer(`\*`, ".*", `\?`, ".").Replace(regexp.QuoteMeta(norm.NFKC.String(glob)))
	compiled, err := regexp.Compile(`(?is)^` + pattern + `$`)
	if err != nil {
		return err
	}
	t.globs = append(t.globs, compiled)
	return nil
}

// Covers reports whether the rule applies to a tool. It ignores letter case and
// Unicode's look-alike forms, in case the upstream does.
func (t *ToolRule) Covers(tool string) bool {
	tool = norm.NFKC.String(tool)
	for _, glob := range t.globs {
		// Upper case catches letters such as the dotless i, which (?i) does not fold.
		if glob.MatchString(tool) || !isPlain(tool) && glob.MatchString(strings.ToUpper(tool)) {
			return true
		}
	}
	return false
}
