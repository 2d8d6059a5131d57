package doctor

import (
	"cmp"
	"encoding/json"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/caddyserver/caddy/v2"

	"github.com/orglatch/orglatch/caddymodule/internal/config"
	"github.com/orglatch/orglatch/caddymodule/internal/stdio"
)

// checkPrograms looks at each run option, and starts none.
func checkPrograms(p *config.Plan, caddyJSON []byte, report *Report) {
	if len(p.Runs) == 0 {
		return
	}
	report.Add("admin", checkAdmin(caddyJSON))
	for _, run := range p.Runs {
		found := checkProgram(run.Spec)
		found.Detail = cmp.Or(run.Resource.Path, "/") + ": " + found.Detail
		report.Add("run", found)
	}
}

func checkAdmin(caddyJSON []byte) Finding {
	var root struct{ Admin caddy.AdminConfig }
	if err := json.Unmarshal(caddyJSON, &root); err != nil {
		return Found(Fail, "the admin options cannot be read: %v", err).WithFix("Correct them.")
	}
	listen := cmp.Or(caddy.NewReplacer().ReplaceAll(root.Admin.Listen, ""), caddy.DefaultAdminListen)
	switch {
	case root.Admin.Remote != nil:
		return Found(Fail, "remote administration is on, so run is refused").WithFix("Remove admin.remote.")
	case root.Admin.Disabled:
		return Found(OK, "the admin API is off")
	case config.IsPrivateSocket(listen):
		return Found(OK, "the admin API is on a private socket")
	}
	return Found(Fail, "others can reach the admin API at %s, so run is refused", listen).
		WithFix(`In the global options write "admin unix//run/orglatch/admin.sock", or "admin off".`)
}

func checkProgram(spec stdio.Spec) Finding {
	program, err := spec.Find()
	if err != nil {
		return Found(Fail, "%v", err).WithFix("Do that, and run the doctor with the gateway's PATH.")
	}
	if err := program.CheckRights(); err != nil {
		return Found(Warn, "%v", err).WithFix("That is fine if its service manager grants those, which cannot be seen from here.")
	}
	if closed := closedToOthers(program); closed != "" {
		return Found(Warn, "%s may be unable to run %s, since only the owner or group of %s may use that", spec.RunAs, program.File, closed).
			WithFix("Install the command where every account can run it, such as /usr/local/bin.")
	}
	found := Found(OK, "%s would run as %s", program.File, spec.RunAs)
	if shared := sharedPaths(spec); len(shared) > 0 {
		found.Detail += fmt.Sprintf(". All users share the path in %s: if their data goes there, put %s in it", strings.Join(shared, ", "), stdio.UserIDPlaceholder)
	}
	return found
}

// closedToOthers returns the command or a directory above it, if its mode keeps other
// accounts out. What is in the account's own home is taken to be its own.
func closedToOthers(program *stdio.Program) string {
	if program.Account == nil || strings.HasPrefix(program.File, program.BaseEnv["HOME"]+"/") {
		return ""
	}
	for path := program.File; path != filepath.Dir(path); path = filepath.Dir(path) {
		info, err := os.Stat(path)
		if err == nil && info.Mode().Perm()&0o001 == 0 {
			return path
		}
	}
	return ""
}

// sharedPaths names where a path is the same for all users, unless some other value
// tells them apart. It quotes no value, since one may be a secret.
func sharedPaths(spec stdio.Spec) (places []string) {
	all := strings.Join(slices.Concat(spec.Args, slices.Collect(maps.Values(spec.Env)), []string{spec.Dir}), " ")
	if strings.Contains(all, stdio.UserIDPlaceholder) || strings.Contains(all, stdio.LoginPlaceholder) {
		return nil
	}
	for _, name := range slices.Sorted(maps.Keys(spec.Env)) {
		if name != "PATH" && filepath.IsAbs(spec.Env[name]) {
			places = append(places, "env "+name)
		}
	}
	for i, arg := range spec.Args {
		if filepath.IsAbs(arg) || strings.HasPrefix(arg, "-") && strings.Contains(arg, "=/") {
			places = append(places, fmt.Sprintf("argument %d", i+1))
		}
	}
	return places
}
