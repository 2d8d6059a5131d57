package e2e

import (
	"fmt"
	"net/http"
	"regexp"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/orglatch/orglatch/e2e/internal/rig"
)

var versionLine = regexp.MustCompile(`^orglatch (\S+) \(commit (\w+)\), Caddy (v2\S+)`)

func TestTheVersionIsInTheCommandTheLogTheMetricsAndTheUserAgent(t *testing.T) {
	t.Parallel()
	s := rig.Prepare(t, rig.Options{})
	var userAgent atomic.Value
	watched := rig.Serve(t, http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if strings.HasSuffix(r.URL.Path, "/user") {
			userAgent.Store(r.UserAgent())
		}
		s.GitHub.ServeHTTP(w, r)
	}))
	s.Env = append(s.Env, "GITHUB_URL="+watched.URL)
	s.Config += "accept_github_tokens"
	s.Run()

	printed := command(s, "version")
	match := versionLine.FindStringSubmatch(printed)
	if match == nil {
		t.Fatalf("version printed %q", printed)
	}
	version, commit, caddy := match[1], match[2], match[3]
	equal(t, "--version", command(s, "--version"), printed)
	contains(t, "the log", s.Log.String(), fmt.Sprintf(`"version":%q,"commit":%q,"caddy":%q`, version, commit, caddy))
	s.Reload()
	contains(t, "metrics", metrics(s), fmt.Sprintf("orglatch_build_info{caddy=%q,commit=%q,issuer=%q,version=%q} 1", caddy, commit, s.Issuer, version))
	s.Get("/api", s.GitHub.ClassicToken("member", "read:org")).Expect(200)
	equal(t, "User-Agent", userAgent.Load(), "orglatch/"+strings.TrimPrefix(version, "v")+" (commit "+commit+")")
}

func TestInAnXcaddyBuildVersionStaysCaddys(t *testing.T) {
	t.Parallel()
	s := rig.Prepare(t, rig.Options{Binary: customCaddy(t)})
	caddy := strings.Fields(command(s, "version"))[0]
	equal(t, "it begins with Caddy's version: "+caddy, strings.HasPrefix(caddy, "v2."), true)
	// The build is of a directory, whose v0.0.0 names no code.
	equal(t, "orglatch's version", command(s, "orglatch", "version"), "orglatch devel (commit unknown), Caddy "+caddy+"\n")
}
