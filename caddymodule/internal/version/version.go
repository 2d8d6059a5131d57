// Package version says which orglatch this is, however it was built.
package version

import (
	"cmp"
	"regexp"
	"runtime/debug"
	"strings"
)

const (
	modulePath = "github.com/orglatch/orglatch"
	// devel is the version of code that was built from a directory, with no stamp.
	devel = "devel"
	// unknown is the commit of such code, and of a tag that came from a module proxy.
	unknown     = "unknown"
	commitChars = 12
)

// A release sets these through the linker.
var linkedVersion, linkedCommit string

var current = func() Build {
	info, ok := debug.ReadBuildInfo()
	if !ok {
		info = &debug.BuildInfo{}
	}
	return resolve(Build{linkedVersion, linkedCommit}, info)
}()

// Build names the code that a binary was made from. No field is empty.
type Build struct {
	Version, Commit string
}

// Current returns the build of this binary.
func Current() Build { return current }

func (b Build) String() string { return "orglatch " + b.Version + " (commit " + b.Commit + ")" }

// UserAgent returns the header for requests that a product of this build sends.
func (b Build) UserAgent(product string) string {
	return product + "/" + strings.TrimPrefix(b.Version, "v") + " (commit " + b.Commit + ")"
}

// pseudoVersion matches the version that Go makes up for a commit without a tag.
var pseudoVersion = regexp.MustCompile(`[-.]\d{14}-([0-9a-f]{12})$`)

// resolve prefers what the linker set to what Go recorded.
func resolve(linked Build, info *debug.BuildInfo) Build {
	recorded := Build{Version: moduleVersion(info)}
	if match := pseudoVersion.FindStringSubmatch(recorded.Version); match != nil {
		recorded.Commit = match[1]
	}
	for _, setting := range info.Settings {
		// In somebody's own Caddy, the revision is that of their repository.
		if setting.Key == "vcs.revision" && info.Main.Path == modulePath {
			recorded.Commit = setting.Value
		}
	}
	commit := cmp.Or(linked.Commit, recorded.Commit, unknown)
	return Build{Version: cmp.Or(linked.Version, recorded.Version, devel), Commit: commit[:min(len(commit), commitChars)]}
}

// moduleVersion returns "" if Go knows of none.
func moduleVersion(info *debug.BuildInfo) string {
	for _, module := range append([]*debug.Module{&info.Main}, info.Deps...) {
		if module.Path != modulePath {
			continue
		}
		if built := cmp.Or(module.Replace, module); built.Version != "(devel)" {
			return built.Version
		}
	}
	return ""
}
