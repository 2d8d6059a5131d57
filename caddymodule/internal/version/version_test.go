package version

import (
	"runtime/debug"
	"testing"

	"github.com/orglatch/orglatch/internal/expect"
)

func TestEachWayOfBuildingGivesWhatIsKnown(t *testing.T) {
	const (
		revision = "0123456789abcdef0123456789abcdef01234567"
		short    = "0123456789ab"
		pseudo   = "v1.2.4-0.20260102030405-" + short
	)
	stamp := []debug.BuildSetting{{Key: "vcs", Value: "git"}, {Key: "vcs.revision", Value: revision}}
	ours := func(version string, settings []debug.BuildSetting) *debug.BuildInfo {
		return &debug.BuildInfo{Main: debug.Module{Path: modulePath, Version: version}, Settings: settings}
	}
	theirs := func(version string, replace *debug.Module) *debug.BuildInfo {
		return &debug.BuildInfo{Main: debug.Module{Path: "caddy", Version: "v9.0.0"}, Settings: stamp,
			Deps: []*debug.Module{{Path: "example.com/other", Version: "v8.0.0"}, {Path: modulePath, Version: version, Replace: replace}}}
	}
	for name, test := range map[string]struct {
		linked Build
		info   *debug.BuildInfo
		want   Build
	}{
		"a release":                     {Build{"v1.2.3", revision}, ours("(devel)", nil), Build{"v1.2.3", short}},
		"a snapshot with no git remote": {Build{"v0.0.0-SNAPSHOT", ""}, ours(pseudo, stamp), Build{"v0.0.0-SNAPSHOT", short}},
		"a checkout at a tag":           {Build{}, ours("v1.2.3", stamp), Build{"v1.2.3", short}},
		"a changed checkout":            {Build{}, ours(pseudo+"+dirty", stamp), Build{pseudo + "+dirty", short}},
		"-buildvcs=false, or go run":    {Build{}, ours("(devel)", nil), Build{devel, unknown}},
		"go install of a tag":           {Build{}, ours("v1.2.3", nil), Build{"v1.2.3", unknown}},
		"go install of a commit":        {Build{}, ours(pseudo, nil), Build{pseudo, short}},
		"xcaddy with a tag":             {Build{}, theirs("v1.2.3", nil), Build{"v1.2.3", unknown}},
		"xcaddy with a commit":          {Build{}, theirs("v0.0.0-20260102030405-"+short, nil), Build{"v0.0.0-20260102030405-" + short, short}},
		"xcaddy with a directory":       {Build{}, theirs("v0.0.0", &debug.Module{Path: "/src", Version: "(devel)"}), Build{devel, unknown}},
		"xcaddy with a fork":            {Build{}, theirs("v0.0.0", &debug.Module{Path: "example.com/fork", Version: pseudo}), Build{pseudo, short}},
		"no record at all":              {Build{}, &debug.BuildInfo{}, Build{devel, unknown}},
	} {
		expect.Equal(t, name, resolve(test.linked, test.info), test.want)
	}
}

func TestTheUserAgentIsAProductWithAComment(t *testing.T) {
	expect.Equal(t, "header", Build{"v1.2.3", "0123456789ab"}.UserAgent("orglatch"), "orglatch/1.2.3 (commit 0123456789ab)")
}
