package membership_test

import (
	"context"
	"fmt"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"go.uber.org/zap"
	"go.uber.org/zap/zaptest/observer"

	"github.com/orglatch/orglatch/caddymodule/internal/access"
	"github.com/orglatch/orglatch/caddymodule/internal/audit"
	"github.com/orglatch/orglatch/caddymodule/internal/custody"
	"github.com/orglatch/orglatch/caddymodule/internal/github"
	"github.com/orglatch/orglatch/caddymodule/internal/membership"
	"github.com/orglatch/orglatch/caddymodule/internal/outage"
	"github.com/orglatch/orglatch/caddymodule/internal/secrets"
	"github.com/orglatch/orglatch/internal/expect"
	"github.com/orglatch/orglatch/upstream/fakegithub"
)

const (
	gitHubURL = "http://github.test"
	tokenTTL  = 15 * time.Minute
	siteOnly  = "/mcp"
)

// world is a Service with the real GitHub client and custody, the stand-in GitHub,
// and the users' clients. No socket is in it, so it runs on synctest's clock.
type world struct {
	t      *testing.T
	fake   *fakegithub.Server
	client *github.Client
	store  *memoryStore
	log    *zap.Logger
	logs   *observer.ObservedLogs
	// skew is how far the gateway's wall clock has been set.
	skew atomic.Int64

	// withKey says that the config has private_key, and appFailing is the failing metric.
	withKey    bool
	appFailing atomic.Bool
	opts       membership.Options
	replica    atomic.Pointer[replica]
	replicas   map[string]*replica
	webhooks   bool
	last       membership.Notice

	userIDs map[string]int64
	teamIDs map[string]int64
	// bearers are the users' credentials, by "login kind resource".
	bearers map[string]*membership.Caller
	serial  int
}

type replica struct {
	*membership.Service
	// stopSweep ends its sweep, if it has one.
	stopSweep context.CancelFunc
	keeper    *custody.Keeper
	memory    *membership.Memory
}

func newWorld(t *testing.T, app fakegithub.Options) *world {
	core, logs := observer.New(zap.InfoLevel)
	w := &world{t: t, store: newMemoryStore(), log: zap.New(core), logs: logs, replicas: map[string]*replica{}, bearers: map[string]*membership.Caller{},
		userIDs: map[string]int64{"member": 1001, "teammate": 1002, "outsider": 1003, "saml-pending": 1004, "admin": 1005}, teamIDs: map[string]int64{}}
	app.ClientID, app.ClientSecret, app.CallbackURL = "id", "secret", "http://127.0.0.1/callback"
	w.fake = fakegithub.New(app)
	w.client = github.New(github.App{ClientID: "id", ClientSecret: "secret", URL: gitHubURL, APIURL: gitHubURL + "/api/v3", CallbackURL: app.CallbackURL}, github.Options{Transport: w})
	w.configure("allow acme")

	ctx, stop := context.WithCancel(context.Background())
	t.Cleanup(func() {
		stop()
		w.fake.SetOutage(fakegithub.OutageOff)
		time.Sleep(time.Hour) // What was left for later ends.
	})
	go w.maintain(ctx)
	synctest.Wait()
	return w
}

// maintain does the background work of the replica that takes the requests.
func (w *world) maintain(ctx context.Context) {
	for ctx.Err() == nil {
		r := w.replica.Load()
		_ = r.Tick(ctx)
		_ = r.keeper.SaveUnsaved(ctx)
		time.Sleep(membership.TickInterval)
	}
}

func (w *world) RoundTrip(r *http.Request) (*http.Response, error) {
	received := httptest.NewRequestWithContext(r.Context(), r.Method, r.URL.String(), r.Body)
	received.Header = r.Header
	reply := httptest.NewRecorder()
	w.fake.ServeHTTP(reply, received)
	if err := r.Context().Err(); err != nil {
		return nil, err
	}
	return reply.Result(), nil
}

func (w *world) now() time.Time { return time.Now().Add(time.Duration(w.skew.Load())) }

func (w *world) hostNow() time.Time { return w.now().Add(-w.store.ClockOffset()) }

func (w *world) wait(d time.Duration) {
	time.Sleep(d)
	synctest.Wait()
}

// configure loads lines such as "allow acme user:admin; /team acme/platform; recheck 1m".
func (w *world) configure(lines string) {
	w.opts = membership.Options{Recheck: 5 * time.Minute, Resources: map[string]access.Policy{}, SignInURL: "SIGN-IN-URL", AppURL: "APP-URL",
		KeyUsers: []access.Name{{Name: "member"}}, Store: w.store, GitHub: w.client, Log: w.log, Now: w.hostNow,
		Audit: &audit.Log{Logger: w.log, Address: func(context.Context) string { return "" }, Budget: func(context.Context, int64) error { return nil }}}
	w.withKey = false
	for line := range strings.SplitSeq(lines, ";") {
		words := strings.Fields(line)
		switch words[0] {
		case "private_key":
			w.withKey = true
			w.opts.KeyUsers = append(w.opts.KeyUsers, access.Name{Name: "teammate"})
		case "recheck":
			w.opts.Recheck = w.duration(words[1])
		case "outage_grace":
			w.opts.OutageGrace = w.duration(words[1])
		case "allow":
			w.opts.Site = w.rule(words[1:])
			w.opts.Resources[siteOnly] = access.Policy{Site: w.opts.Site}
		case "pass_github_token":
			w.opts.Resources[words[1]] = access.Policy{Site: w.opts.Site, Scopes: []string{"read:org", "repo"}}
		default:
			w.opts.Resources[words[0]] = access.Policy{Site: w.opts.Site}.Narrow(w.rule(words[1:]))
		}
	}
	w.useReplica("first")
}

func (w *world) rule(names []string) *access.Rule {
	r := &access.Rule{}
	for _, text := range names {
		login, isUser := strings.CutPrefix(text, "user:")
		parse := access.ParseOrg
		switch {
		case text == "any_github_user":
			r.Anyone = true
			continue
		case isUser:
			r.Users = append(r.Users, access.Name{Name: login})
			continue
		case strings.Contains(text, "/"):
			parse = access.ParseTeam
			text = strings.Replace(text, "NEW-ID", fmt.Sprint(w.teamIDs["new"]), 1)
		}
		g, err := parse(text)
		expect.NoError(w.t, err)
		r.Groups = append(r.Groups, g)
	}
	w.opts.Rules = append(w.opts.Rules, r)
	return r
}

// useReplica sends the requests that follow to a replica, which loads the config.
func (w *world) useReplica(name string) {
	r := &replica{keeper: &custody.Keeper{Store: w.store, Secrets: &secrets.Store{Backend: w.store}, GitHub: w.client, Memory: custody.NewMemory()}, memory: membership.NewMemory()}
	if before := w.replicas[name]; before != nil {
		r.keeper.Memory, r.memory = before.keeper.Memory, before.memory
		before.stopSweep()
	}
	opts := w.opts
	opts.Custody, opts.Memory = r.keeper, r.memory
	if w.withKey {
		key, _ := fakegithub.AppKey()
		w.fake.SetAppKey(&key.PublicKey)
		opts.App = w.client.AsApp(key).Installations(&outage.Tracker{Began: "the app fails", Ended: "the app works again",
			Log: func() *zap.Logger { return w.log }, SetFailing: w.appFailing.Store})
	}
	r.Service = membership.New(opts)
	expect.NoError(w.t, r.LoadNames(w.t.Context()))
	r.BindNames(w.t.Context())
	w.replicas[name] = r
	w.replica.Store(r)
	ctx, stop := context.WithCancel(w.t.Context())
	r.stopSweep = stop
	if w.withKey {
		go r.Sweep(ctx)
	}
}

func (w *world) restart() {
	for _, r := range w.replicas {
		r.stopSweep()
	}
	clear(w.replicas)
	w.useReplica("first")
}

func (w *world) duration(text string) time.Duration {
	d, err := time.ParseDuration(text)
	expect.NoError(w.t, err)
	return d
}

// remove takes a user out of an org or a team, and delivers the webhook if they are on.
func (w *world) remove(login, group string) error {
	org, team, ofTeam := strings.Cut(group, "/")
	if ofTeam {
		w.fake.RemoveTeamMembership(org, team, login)
	} else {
		w.fake.RemoveMembership(org, login)
	}
	return w.deliver(membership.Notice{User: github.Account{ID: w.userIDs[login], Login: login}, Org: github.Account{ID: 100, Login: org},
		OfTeam: ofTeam, TeamSlug: team, TeamID: w.teamIDs[team]})
}

// changeTeam deletes a team of acme or takes it from under its parent, and delivers the
// webhook if they are on.
func (w *world) changeTeam(slug string, deleted bool) error {
	n := membership.Notice{Org: github.Account{ID: 100, Login: "acme"}, OfTeam: true}
	if deleted {
		w.fake.DeleteTeam("acme", slug)
		n.TeamID, n.TeamSlug = w.teamIDs[slug], slug
	} else {
		w.fake.DetachTeam("acme", slug)
	}
	if !w.withKey {
		return nil
	}
	return w.deliver(n)
}

func (w *world) add(login, group string) {
	if org, team, ofTeam := strings.Cut(group, "/"); ofTeam {
		w.fake.SetTeamMembership(org, team, login, fakegithub.StateActive)
	} else {
		w.fake.SetMembership(org, login, fakegithub.StateActive, fakegithub.RoleMember)
	}
}

func (w *world) deliver(n membership.Notice) error {
	if !w.webhooks {
		return nil
	}
	w.last = n
	return w.replica.Load().HandleWebhook(w.t.Context(), n)
}
