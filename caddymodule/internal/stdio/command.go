package stdio

import (
	"maps"
	"regexp"
	"slices"
	"strings"

	"github.com/orglatch/orglatch/caddymodule/internal/gate"
	"github.com/orglatch/orglatch/caddymodule/internal/refusal"
	"github.com/orglatch/orglatch/caddymodule/internal/warden"
)

// safeLogin is true of every login that GitHub gives a person today, and of no flag or path.
var safeLogin = regexp.MustCompile(`^[A-Za-z0-9][A-Za-z0-9_-]*$`)

// commandFor says how to start the program for one user. Nothing in it comes from
// their client.
func (p *Program) commandFor(caller gate.Admission) (warden.Spec, error) {
	if p.TokenVariable != "" && caller.GitHubToken == "" {
		// Some servers would start a sign-in of their own.
		return warden.Spec{}, refusal.New(refusal.SignedOut, "signed_out", "This server needs your GitHub token, and the gateway has none. Sign in with GitHub again.")
	}
	texts := slices.Concat(p.Args, slices.Collect(maps.Values(p.Env)), []string{p.Dir})
	if strings.Contains(strings.Join(texts, " "), LoginPlaceholder) && !safeLogin.MatchString(caller.Login) {
		return warden.Spec{}, refusal.New(refusal.Refused, "unsafe_login", "Your GitHub login cannot be put in this server's command safely. Ask the operator to use %s instead.", UserIDPlaceholder)
	}
	fill := strings.NewReplacer(UserIDPlaceholder, caller.UserID, LoginPlaceholder, caller.Login).Replace

	command := warden.Spec{Path: p.File, Args: []string{p.Command}, Dir: fill(p.Dir), Account: p.Account}
	for _, arg := range p.Args {
		command.Args = append(command.Args, fill(arg))
	}
	env := maps.Clone(p.BaseEnv)
	for name, value := range p.Env {
		env[name] = fill(value)
	}
	if p.TokenVariable != "" {
		env[p.TokenVariable] = caller.GitHubToken
	}
	for _, name := range slices.Sorted(maps.Keys(env)) {
		command.Env = append(command.Env, name+"="+env[name])
	}
	// Another account has no business in the gateway's working directory.
	if command.Dir == "" && p.Account != nil {
		command.Dir = "/"
		if isDirectory(p.BaseEnv["HOME"]) {
			command.Dir = p.BaseEnv["HOME"]
		}
	}
	return command, nil
}
