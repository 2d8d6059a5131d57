package membership_test

import (
	"flag"
	"fmt"
	"math/rand/v2"
	"net/http"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/orglatch/orglatch/caddymodule/internal/access"
	"github.com/orglatch/orglatch/caddymodule/internal/membership"
	"github.com/orglatch/orglatch/internal/expect"
	"github.com/orglatch/orglatch/upstream/fakegithub"
)

var seeds = flag.Uint64("seeds", 30, "how many runs the simulation plays")

const (
	simRecheck = 2 * time.Minute
	simGrace   = 3 * time.Minute
	// slack covers the second between ticks, and the skew that a fact may have.
	slack = 3 * time.Second
	// lagLife is how long a yes counts that the API gave just after a webhook.
	lagLife = 5 * time.Second
	team    = "acme/platform"
)

// truth is who a user really is. It knows nothing of records or proofs.
type truth struct {
	login string
	// left has an entry for each resource that the user has no right to.
	left                          map[string]*departure
	inOrg, inTeam                 bool
	suspended, blocked, forgotten bool
	hasToken                      bool
	// refusedBySAML lasts from a sign-out that met SAML's refusal until the next sign-in.
	refusedBySAML bool
	// everLeft and everRevoked say what may excuse a revocation or a lost token.
	everLeft      map[string]bool
	everRevoked   bool
	everSuspended bool
	// announcedAt is when the last webhook about the user came.
	announcedAt time.Time
}

type departure struct {
	// visibleAt is when GitHub's API began to show it.
	visibleAt time.Time
	announced bool
}

type simulation struct {
	*world
	random *rand.Rand
	users  []*truth
	lag    time.Duration
	outage fakegithub.Outage
	// silentUntil is the last time at which the gateway may have taken GitHub for silent.
	silentUntil time.Time
	// hasApp says that the run has private_key, and appFailsUntil until when a fault of
	// the app may show.
	hasApp        bool
	appFailsUntil time.Time
	history       []string
	tally         map[string]int
}

// TestSimulation plays random events against a plain model of who is a member.
// Nobody may be let in for longer than the manual says, and doubt may revoke nothing.
func TestSimulation(t *testing.T) {
	tally := map[string]int{}
	for seed := range *seeds {
		synctest.Test(t, func(t *testing.T) {
			hasApp := seed%4 >= 2
			s := &simulation{world: newWorld(t, fakegithub.Options{NoRateLimits: true, TokenTTL: 20 * time.Minute, GitHubApp: hasApp}),
				random: rand.New(rand.NewPCG(seed, 1)), tally: tally, hasApp: hasApp}
			s.history, s.webhooks = []string{fmt.Sprint("seed ", seed)}, seed%2 == 0
			s.reconfigure("")
			for _, login := range []string{"member", "teammate"} {
				u := &truth{login: login, inOrg: true, inTeam: login == "teammate", left: map[string]*departure{}, everLeft: map[string]bool{}}
				s.users = append(s.users, u)
				s.updateRights(u, false)
			}
			for range 300 {
				s.step()
				synctest.Wait()
				s.checkRevocations()
			}
			s.checkMembersGetBackIn()
			s.checkIdleLeaversAreFound()
		})
	}
	for _, seen := range []string{"ok", "leaver let in", "403 not_member", "403 suspended", "503 github_down", "403 saml_required", "revocation", "token_lost",
		"let in by the app", "503 github_app_suspended", "503 github_app_lacks_permission", "kept out after SAML"} {
		if tally[seen] == 0 {
			t.Errorf("no run had %q, so this shows little: %v", seen, tally)
		}
	}
}

func (s *simulation) note(format string, args ...any) {
	s.history = append(s.history, time.Now().Format("15:04:05.0 ")+fmt.Sprintf(format, args...))
}

func (s *simulation) fail(format string, args ...any) {
	s.t.Fatalf("%s: %s\n%s", s.history[0], fmt.Sprintf(format, args...), strings.Join(s.history[max(len(s.history)-40, 0):], "\n"))
}

func (s *simulation) reconfigure(typo string) {
	lines := fmt.Sprintf("allow acme%s; /team %s; recheck %s; outage_grace %s", typo, team, simRecheck, simGrace)
	if s.hasApp {
		lines += "; private_key"
	}
	s.configure(lines)
}

func pick[T any](s *simulation, choices ...T) T { return choices[s.random.IntN(len(choices))] }

func (s *simulation) step() {
	u := pick(s, s.users...)
	switch n := s.random.IntN(100); {
	case n < 45:
		s.request(u, pick(s, accessToken, webSession, key, workflow, rawToken), pick(s, siteOnly, "/team"))
	case n < 62:
		pause := pick(s, time.Second, 4*time.Second, 20*time.Second, simRecheck/2, simRecheck+4*time.Second, 3*simRecheck)
		s.note("wait %s", pause)
		s.wait(pause)
	case n < 74:
		s.userActs(u)
	case n < 86:
		s.membershipChanges(u)
	default:
		s.somethingGoesWrong(u)
	}
}

func (s *simulation) request(u *truth, kind, resource string) {
	if kind == accessToken && s.bearers[u.login+kind+resource] == nil || kind == webSession && s.bearers[u.login+kind] == nil {
		return
	}
	began := time.Now()
	_, err := s.call(u.login, kind, resource)
	s.note("%s's %s on %s => %s", u.login, kind, resource, outcome(err))
	s.tally[outcome(err)]++
	if s.hasApp && isMachine(kind) && !u.hasToken {
		s.checkAppsAnswer(u, err)
	}
	if err != nil {
		return
	}
	if u.blocked || u.forgotten && kind != rawToken {
		s.fail("a blocked or forgotten user was let in")
	}
	if left := u.left[resource]; left != nil {
		s.tally["leaver let in"]++
		if bound, bounded := s.bound(u, left, kind, resource); bounded && began.Sub(left.visibleAt) > bound {
			s.fail("let in %s after leaving, and the manual says %s", began.Sub(left.visibleAt), bound)
		}
	}
}

func isMachine(kind string) bool { return kind == key || kind == workflow }

func (s *simulation) checkAppsAnswer(u *truth, err error) {
	switch {
	case u.refusedBySAML && err == nil:
		s.fail("the app's answer lifted a SAML refusal")
	case u.refusedBySAML:
		s.tally["kept out after SAML"]++
	case err == nil:
		s.tally["let in by the app"]++
	}
}

// bound is the manual's table of how long access outlives membership.
func (s *simulation) bound(u *truth, left *departure, kind, resource string) (_ time.Duration, bounded bool) {
	failing := s.outage != fakegithub.OutageOff || time.Now().Before(s.silentUntil)
	// The app sees memberships, and no suspension.
	appSeesIt := s.hasApp && (!u.inOrg || resource != siteOnly && !u.inTeam)
	if s.hasApp && !u.hasToken && isMachine(kind) && !appSeesIt {
		return 0, false
	}
	switch {
	case s.hasApp && !u.hasToken && kind != rawToken && u.everSuspended:
		// The model does not tell which of the two departures was announced.
	case left.announced && s.lag > 0 && kind != rawToken && !u.hasToken:
		// A sign-in during the lag, and a sign-out, leave the webhook contradicted.
	case left.announced:
		return lagLife + slack, true
	}
	switch {
	case isMachine(kind) && !u.hasToken && resource == siteOnly && !s.hasApp:
		return 0, false
	case kind == accessToken && !u.hasToken && (!appSeesIt || failing || time.Now().Before(s.appFailsUntil)):
		return simRecheck + tokenTTL + slack, true
	case failing:
		return simRecheck + simGrace + slack, true
	}
	return simRecheck + slack, true
}

func (s *simulation) userActs(u *truth) {
	service, name := s.replica.Load(), access.Name{Name: u.login, ID: s.userIDs[u.login]}
	switch act := pick(s, "sign in", "sign in", "sign in", "sign in", "sign in", "sign out", "block", "forget"); act {
	case "sign in":
		resource := pick(s, siteOnly, "/team")
		began := time.Now()
		err := s.signIn(u.login, resource)
		s.note("%s signs in to %s => %s", u.login, resource, outcome(err))
		if err != nil {
			return
		}
		if left := u.left[resource]; u.blocked || left != nil && began.After(left.visibleAt) {
			s.fail("a sign-in passed that had no right to")
		}
		u.hasToken, u.forgotten, u.refusedBySAML = true, false, false
	case "sign out":
		s.note("%s signs out => %s", u.login, outcome(service.SignOut(s.t.Context(), name.ID)))
		u.hasToken = false
	case "block":
		command := service.Unblock
		u.blocked = !u.blocked && s.random.IntN(3) == 0
		if u.blocked {
			command = service.Block
		}
		s.note("%s blocked: %t => %s", u.login, u.blocked, outcome(command(s.t.Context(), name)))
	case "forget":
		s.note("%s is forgotten => %s", u.login, outcome(service.Forget(s.t.Context(), name)))
		u.hasToken, u.forgotten = false, true
	}
}

func (s *simulation) membershipChanges(u *truth) {
	group, announced := pick(s, "acme", team), false
	switch {
	case u.suspended || s.random.IntN(8) == 0:
		u.suspended, u.everSuspended = !u.suspended, true
		s.fake.SetSuspended(u.login, u.suspended)
	case !u.inOrg || group == team && !u.inTeam:
		// The newcomer signs in, which is how the manual has a webhook's word cleared.
		u.inOrg, u.inTeam = true, group == team
		s.add(u.login, group)
	default:
		u.inOrg, u.inTeam, announced = group == team, false, s.webhooks
		// The model must know first, since the webhook is acted on at once.
		s.updateRights(u, announced)
		if announced {
			u.announcedAt = time.Now()
		}
		_ = s.remove(u.login, group)
	}
	s.updateRights(u, announced)
	s.note("%s: in the org %t, in the team %t, suspended %t, announced %t", u.login, u.inOrg, u.inTeam, u.suspended, announced)
}

func (s *simulation) updateRights(u *truth, announced bool) {
	for resource, has := range map[string]bool{siteOnly: u.inOrg && !u.suspended, "/team": u.inTeam && !u.suspended} {
		switch {
		case has:
			delete(u.left, resource)
		case u.left[resource] == nil:
			u.left[resource] = &departure{time.Now().Add(s.lag), announced}
			u.everLeft[resource] = true
		case !u.suspended && s.lag > 0:
			// The end of a suspension can bring a lagging membership into view.
			u.left[resource] = &departure{time.Now().Add(s.lag), false}
		}
	}
}

func (s *simulation) somethingGoesWrong(u *truth) {
	fault := pick(s, "outage", "outage", "outage", "slowness", "stray 401", "SAML", "clock", "typo", "revoked token", "restart", "lag", "app", "team edited", "renamed")
	s.note("%s, for %s", fault, u.login)
	tryAll := func() {
		for _, kind := range []string{accessToken, key} {
			s.request(u, kind, pick(s, siteOnly, "/team"))
		}
	}
	switch fault {
	case "outage":
		if s.outage == fakegithub.OutageOff {
			s.outage = pick(s, fakegithub.OutageUnavailable, fakegithub.OutageHang, fakegithub.OutageNonsense)
		} else {
			s.outage, s.silentUntil = fakegithub.OutageOff, time.Now().Add(35*time.Second)
		}
		s.fake.SetOutage(s.outage)
	case "slowness":
		s.fake.SetFault("/api/", fakegithub.Fault{Delay: pick(s, 0, 220*time.Millisecond, 900*time.Millisecond)})
	case "stray 401":
		if s.outage == fakegithub.OutageOff {
			s.wait(simRecheck)
			s.fake.SetFault("/user", fakegithub.Fault{Status: http.StatusUnauthorized, Message: "Bad credentials"})
			s.request(u, key, siteOnly)
			s.fake.SetFault("/user", fakegithub.Fault{})
			s.wait(15 * time.Second)
		}
	case "SAML":
		s.fake.SetSAMLPending("acme", u.login, true)
		s.wait(simRecheck + time.Second)
		tryAll()
		if s.hasApp && u.hasToken {
			s.signOutUnderSAML(u)
		}
		s.fake.SetSAMLPending("acme", u.login, false)
	case "app":
		if s.hasApp {
			s.breakTheApp(tryAll)
		}
	case "team edited":
		_ = s.changeTeam("platform", false)
	case "renamed":
		// For a moment the user's login is the outsider's.
		s.fake.RenameUser(u.login, "renamed")
		s.fake.RenameUser("outsider", u.login)
		if s.hasApp && !u.hasToken {
			s.wait(simRecheck + time.Second)
			tryAll()
		}
		s.fake.RenameUser(u.login, "outsider")
		s.fake.RenameUser("renamed", u.login)
	case "clock":
		s.skew.Add(int64(pick(s, -time.Hour, -simRecheck+time.Second, -10*time.Second, simRecheck, time.Hour)))
		s.wait(membership.TickInterval)
	case "typo":
		s.reconfigure("-typo")
		for _, kind := range []string{rawToken, key} {
			_, _ = s.call(u.login, kind, siteOnly)
		}
		s.reconfigure("")
	case "revoked token":
		u.everRevoked = true
		s.fake.RevokeAppTokens(u.login)
	case "restart":
		s.wait(time.Minute) // What the old process still had under way ends.
		s.restart()
		s.wait(membership.TickInterval)
	case "lag":
		s.lag = 8 * time.Second
		s.fake.SetAPILag(s.lag)
	}
}

func (s *simulation) signOutUnderSAML(u *truth) {
	_, err := s.call(u.login, key, siteOnly)
	if outcome(err) == "403 saml_required" {
		s.note("%s signs out => %s", u.login, outcome(s.replica.Load().SignOut(s.t.Context(), s.userIDs[u.login])))
		u.hasToken, u.refusedBySAML = false, true
	}
}

// breakTheApp lets a sweep and some requests meet a fault, which must revoke nothing.
func (s *simulation) breakTheApp(tryAll func()) {
	suspended := s.random.IntN(2) == 0
	s.fake.SetAppSuspended("acme", suspended)
	s.fake.SetAppReadsMembers("acme", suspended)
	s.appFailsUntil = time.Now().Add(time.Hour)
	s.wait(simRecheck + time.Second)
	tryAll()
	s.fake.SetAppSuspended("acme", false)
	s.fake.SetAppReadsMembers("acme", true)
	s.appFailsUntil = time.Now().Add(35 * time.Second)
}

// checkIdleLeaversAreFound follows checkMembersGetBackIn, which gave everybody a grant.
func (s *simulation) checkIdleLeaversAreFound() {
	if !s.hasApp {
		return
	}
	s.webhooks = false
	for _, u := range s.users {
		expect.NoError(s.t, s.remove(u.login, "acme"))
	}
	s.wait(simRecheck + time.Minute)
	for _, u := range s.users {
		if grants := s.grantsOf(u.login); len(grants) > 0 {
			s.fail("the sweep left %s with grants for %v", u.login, grants)
		}
	}
}

// checkRevocations holds each revocation and each lost token against the truth.
func (s *simulation) checkRevocations() {
	for _, entry := range s.logs.TakeAll() {
		fields := entry.ContextMap()
		i := slices.IndexFunc(s.users, func(u *truth) bool { return fmt.Sprint(s.userIDs[u.login]) == fields["user_id"] })
		s.tally[entry.Message]++
		switch {
		case entry.Message == "revocation" && fields["reason"] != "admin" && !s.users[i].everLeft[fields["resource"].(string)]:
			s.fail("a grant was revoked that its user had every right to: %v", fields)
		case entry.Message == "token_lost" && !s.users[i].everRevoked:
			s.fail("a token was given up that GitHub still takes: %v", fields)
		}
	}
	// Once nothing of theirs is left that an old departure could end, it excuses no more.
	// But a yes just after a webhook may be the API's lag, so a sign-out then goes by the webhook.
	for _, u := range s.users {
		for resource := range u.everLeft {
			if u.left[resource] == nil && !slices.Contains(s.grantsOf(u.login), resource) && time.Since(u.announcedAt) > access.APILag {
				delete(u.everLeft, resource)
			}
		}
	}
}

// checkMembersGetBackIn ends every fault. Whatever has happened, a member can then
// sign in and use each kind of bearer.
func (s *simulation) checkMembersGetBackIn() {
	s.fake.SetOutage(fakegithub.OutageOff)
	for _, u := range s.users {
		s.fake.SetSuspended(u.login, false)
		s.add(u.login, team)
		expect.NoError(s.t, s.replica.Load().Unblock(s.t.Context(), access.Name{ID: s.userIDs[u.login]}))
	}
	s.wait(simRecheck + slack)
	for _, u := range s.users {
		err := s.signIn(u.login, "/team")
		for _, kind := range []string{accessToken, webSession, key, workflow, rawToken} {
			if err == nil {
				_, err = s.call(u.login, kind, "/team")
			}
			if err != nil {
				s.fail("%s's %s is locked out: %v", u.login, kind, err)
			}
		}
	}
}
