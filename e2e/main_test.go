package e2e

import (
	"flag"
	"net/url"
	"strings"
	"sync"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/orglatch/orglatch/e2e/internal/rig"
	"github.com/orglatch/orglatch/internal/puppet"
)

func TestMain(m *testing.M) {
	puppet.RunIfAsked()
	// These tests mostly wait, so more can run at once than there are cores.
	_ = flag.Set("test.parallel", "8")
	rig.Main(m)
}

// start starts a stack with this orglatch block, for a parallel test.
func start(t *testing.T, config string) *rig.Stack {
	t.Helper()
	t.Parallel()
	return rig.Start(t, rig.Options{Config: config})
}

func equal(t *testing.T, what string, got, want any) {
	t.Helper()
	if diff := cmp.Diff(want, got); diff != "" {
		t.Errorf("%s (-want +got):\n%s", what, diff)
	}
}

func contains(t *testing.T, what, got string, wanted ...string) {
	t.Helper()
	for _, want := range wanted {
		if !strings.Contains(got, want) {
			t.Errorf("%s lacks %q: %s", what, want, got)
		}
	}
}

// sentBack checks an authorization response that is an error.
func sentBack(t *testing.T, s *rig.Stack, response url.Values, code string, described ...string) {
	t.Helper()
	equal(t, "error, state, iss and code", []string{response.Get("error"), response.Get("state"), response.Get("iss"), response.Get("code")},
		[]string{code, "the-state", s.Issuer, ""})
	contains(t, "error_description", response.Get("error_description"), described...)
}

// race makes n calls at once.
func race(n int, call func(i int) rig.Reply) []rig.Reply {
	replies, ready := make([]rig.Reply, n), make(chan struct{})
	var callers sync.WaitGroup
	for i := range replies {
		callers.Go(func() {
			<-ready
			replies[i] = call(i)
		})
	}
	close(ready)
	callers.Wait()
	return replies
}

func statuses(replies []rig.Reply) map[int]int {
	counts := map[int]int{}
	for _, reply := range replies {
		counts[reply.Status]++
	}
	return counts
}

// githubCalls counts the requests to the stand-in whose path has that text.
func githubCalls(s *rig.Stack, text string) (n int) {
	for _, request := range s.GitHub.Requests() {
		if strings.Contains(request.Path, text) {
			n++
		}
	}
	return n
}

// awaitStatus waits until a path answers with a status, and returns that reply.
func awaitStatus(s *rig.Stack, path, bearer string, status int) (reply rig.Reply) {
	s.T.Helper()
	rig.Eventually(s.T, path+" gave the expected status", func() bool {
		reply = s.Get(path, bearer)
		return reply.Status == status
	})
	return reply
}
