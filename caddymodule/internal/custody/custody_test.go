package custody_test

import (
	"bytes"
	"context"
	"errors"
	"os"
	"path/filepath"
	"slices"
	"sync"
	"testing"
	"time"

	"github.com/orglatch/orglatch/caddymodule/internal/custody"
	"github.com/orglatch/orglatch/caddymodule/internal/github"
	"github.com/orglatch/orglatch/caddymodule/internal/refusal"
	"github.com/orglatch/orglatch/internal/expect"
	"github.com/orglatch/orglatch/upstream/fakegithub"
)

const (
	life     = 8 * time.Hour
	expiring = life - time.Minute
	expired  = life + time.Minute
)

func TestTokenIsInTheSecretsStoreOnly(t *testing.T) {
	f := start(t, life)
	want := f.signIn(0)
	var got github.Token
	expect.NoError(t, f.secrets.Get(t.Context(), secretName, &got))
	expect.Equal(t, "the secret", got, want)
	for _, name := range []string{"state.db", "state.db-wal"} {
		content, err := os.ReadFile(filepath.Join(f.dir, name))
		expect.NoError(t, err)
		expect.Equal(t, name+" holds a token", bytes.Contains(content, []byte(want.Access)) || bytes.Contains(content, []byte(want.Refresh)), false)
	}
}

func TestNewestTokenWinsOnEveryReplica(t *testing.T) {
	f := start(t, 0)
	other := f.replica()
	if _, err := other.Token(t.Context(), f.user()); !errors.Is(err, custody.ErrNoToken) {
		t.Errorf("before any sign-in: got error %v, want ErrNoToken", err)
	}
	for range 2 {
		want := f.signIn(1000 * time.Hour).Access
		expect.Equal(t, "tokens", []string{f.token(f.Keeper), f.token(other)}, []string{want, want})
	}
}

func TestCurrentTokenCostsNoCall(t *testing.T) {
	f := start(t, life)
	want := f.signIn(time.Hour).Access
	f.token(f.Keeper)
	expect.NoError(t, errors.Join(f.store.Close(), os.RemoveAll(filepath.Join(f.dir, "secrets"))))
	expect.Equal(t, "the token", f.token(f.Keeper), want)
	expect.Equal(t, "refreshes", f.refreshes.Load(), 0)
}

func TestExpiringTokenIsRefreshedByOneCaller(t *testing.T) {
	f := start(t, life)
	f.signIn(expiring)
	replicas, u := []*custody.Keeper{f.Keeper, f.replica(), f.replica()}, f.user()
	got, errs := make([]string, 50), make([]error, 50)
	var callers sync.WaitGroup
	for i := range got {
		callers.Go(func() {
			held, err := replicas[i%len(replicas)].Token(t.Context(), u)
			got[i], errs[i] = held.Access, err
		})
	}
	callers.Wait()
	expect.NoError(t, errors.Join(errs...))
	expect.Equal(t, "the tokens handed out", slices.Compact(got), f.fake.AppTokens("member"))
	expect.Equal(t, "the token after a restart", f.token(f.replica()), got[0])
	expect.Equal(t, "refreshes", f.refreshes.Load(), 1)
}

func TestRefreshOutlivesItsCaller(t *testing.T) {
	f := start(t, life)
	f.signIn(expired)
	ctx, cancel := context.WithCancel(t.Context())
	f.duringRefresh.Store(new(func() { cancel() }))
	_, _ = f.Token(ctx, f.user())
	expect.Equal(t, "the token on record", []string{f.token(f.replica())}, f.fake.AppTokens("member"))
	expect.Equal(t, "refreshes", f.refreshes.Load(), 1)
}

func TestOutageAtGitHubLosesNoToken(t *testing.T) {
	f := start(t, life)
	alive := f.signIn(expiring).Access
	f.fake.SetOutage(fakegithub.OutageUnavailable)
	expect.Equal(t, "a token with life left", f.token(f.Keeper), alive)

	f.fake.SetOutage(fakegithub.OutageOff)
	f.signIn(expired)
	f.fake.SetOutage(fakegithub.OutageUnavailable)
	if _, err := f.Token(t.Context(), f.user()); err == nil || refusal.From(err).Cause != "github_down" {
		t.Errorf("an expired token: got error %v, want GitHub's outage", err)
	}
	f.fake.SetOutage(fakegithub.OutageOff)
	_, err := f.github.User(t.Context(), f.token(f.Keeper), "")
	expect.NoError(t, err)
}

func TestRefreshedTokenSurvivesAnOutageOfTheSecretsStore(t *testing.T) {
	f := start(t, life)
	f.signIn(expired)
	dir := filepath.Join(f.dir, "secrets")
	f.duringRefresh.Store(new(func() {
		if err := os.Rename(dir, dir+"-away"); err != nil {
			t.Error(err)
		}
	}))
	fresh := f.token(f.Keeper)
	expect.NoError(t, os.Rename(dir+"-away", dir))
	if _, err := f.replica().Token(t.Context(), f.user()); refusal.From(err).Cause != "token_unsaved" {
		t.Errorf("another replica: got error %v, want it to wait for the unsaved token", err)
	}
	expect.NoError(t, f.SaveUnsaved(t.Context()))
	expect.Equal(t, "tokens", []string{f.token(f.Keeper), f.token(f.replica())}, []string{fresh, fresh})
	expect.Equal(t, "refreshes", f.refreshes.Load(), 1)
}

func TestTokenThatGitHubRevokedIsReportedAndKept(t *testing.T) {
	for _, ttl := range []time.Duration{0, life} {
		f := start(t, ttl)
		dead := f.signIn(0).Access
		f.fake.RevokeToken(dead)
		if _, err := f.Replace(t.Context(), userID, dead); !errors.Is(err, custody.ErrRejected) {
			t.Errorf("got error %v, want ErrRejected", err)
		}
		expect.NoError(t, f.secrets.Get(t.Context(), secretName, new(github.Token)))
		want := f.signIn(0).Access
		expect.Equal(t, "the token of the next sign-in", f.token(f.Keeper), want)
	}
}

func TestRejectionOfAnOlderTokenKeepsTheNewer(t *testing.T) {
	f := start(t, 0)
	older, newer := f.signIn(0), f.signIn(0)
	got, err := f.Replace(t.Context(), userID, older.Access)
	expect.NoError(t, err)
	expect.Equal(t, "the token", got.Access, newer.Access)
}
