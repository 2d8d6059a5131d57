package e2e

import (
	"maps"
	"net/url"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/orglatch/orglatch/e2e/internal/rig"
	"github.com/orglatch/orglatch/upstream/fakegithub"
)

func startDevice(t *testing.T) *rig.Stack {
	t.Helper()
	t.Parallel()
	return rig.Start(t, rig.Options{Config: webConfig + "automation_key ci member " + rig.Key, GitHub: fakegithub.Options{DeviceInterval: time.Second}})
}

func deviceEnding(s *rig.Stack, bearer string) (reply rig.Reply) {
	s.T.Helper()
	rig.Eventually(s.T, "the device flow ended", func() bool {
		reply = s.Post("/api/auth/github/poll", bearer, "").Expect(200)
		return reply.Field("status") != "pending"
	})
	return reply
}

func TestDeviceFlowEndings(t *testing.T) {
	s := startDevice(t)
	for _, tc := range []struct {
		act  func(code string) error
		want []string
	}{
		{s.GitHub.DenyDevice, []string{`"denied"`, "denied at GitHub"}},
		{s.GitHub.ExpireDevice, []string{`"expired"`}},
		{func(code string) error { return s.GitHub.ApproveDevice(code, "teammate") }, []string{`"denied"`, "not yours"}},
		{func(code string) error { return s.GitHub.ApproveDevice(code, "member") }, []string{`"success"`, `"login":"member"`}},
	} {
		equal(t, "stored tokens", len(storedTokens(t, s)), 0)
		var started map[string]any
		s.Post("/api/auth/github/device", rig.Key, "").Expect(200).Decode(&started)
		equal(t, "fields", slices.Sorted(maps.Keys(started)), []string{"expires_in", "interval", "user_code", "verification_uri"})
		if err := tc.act(started["user_code"].(string)); err != nil {
			t.Fatal(err)
		}
		deviceEnding(s, rig.Key).Expect(200, tc.want...)
	}
	s.Get("/api/auth/github", rig.Key).Expect(200, "signed_in")
	expectNothingUsableOnDisk(t, s)
}

func TestDevicePollsObeyIntervalAndSlowDown(t *testing.T) {
	s := startDevice(t)
	begun := time.Now()
	s.Post("/api/auth/github/device", rig.Key, "").Expect(200, `"interval":1,`)
	for githubCalls(s, "/access_token") < 3 {
		for _, reply := range race(8, func(int) rig.Reply { return s.Post("/api/auth/github/poll", rig.Key, "") }) {
			reply.Expect(200, "pending")
		}
	}
	if calls := githubCalls(s, "/access_token"); time.Duration(calls)*time.Second > time.Since(begun) {
		t.Errorf("GitHub was polled %d times in %s", calls, time.Since(begun))
	}
	s.Post("/api/auth/github/device", rig.Key, "").Expect(200, `"interval":1,`)

	// Polling GitHub behind the gateway's back makes it answer the gateway with slow_down.
	code := s.GitHub.Secrets()[slices.IndexFunc(s.GitHub.Secrets(), func(secret string) bool {
		return len(secret) == 40 && !strings.Contains(secret, "_") && secret != rig.ClientSecret
	})]
	form := url.Values{"client_id": {rig.ClientID}, "device_code": {code}, "grant_type": {"urn:ietf:params:oauth:grant-type:device_code"}}
	rig.Send(t, rig.Plain, rig.Request(t, "POST", s.GitHubURL+"/login/oauth/access_token", form.Encode(), "Content-Type", "application/x-www-form-urlencoded"))
	rig.Send(t, rig.Plain, rig.Request(t, "POST", s.GitHubURL+"/login/oauth/access_token", form.Encode(), "Content-Type", "application/x-www-form-urlencoded")).Expect(200, "slow_down")
	rig.Eventually(t, "the gateway slowed down", func() bool {
		s.Post("/api/auth/github/poll", rig.Key, "").Expect(200, "pending")
		return s.Post("/api/auth/github/device", rig.Key, "").Field("interval") != "1"
	})
}

func TestADisabledDeviceFlowNamesTheSetting(t *testing.T) {
	t.Parallel()
	s := rig.Start(t, rig.Options{GitHub: fakegithub.Options{NoDeviceFlow: true}})
	s.Post("/api/auth/github/device", s.Session("member"), "").Expect(502, "enable the device flow")
}
