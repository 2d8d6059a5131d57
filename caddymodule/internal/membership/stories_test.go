package membership_test

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/orglatch/orglatch/caddymodule/internal/access"
	"github.com/orglatch/orglatch/caddymodule/internal/github"
	"github.com/orglatch/orglatch/caddymodule/internal/membership"
	"github.com/orglatch/orglatch/caddymodule/internal/refusal"
	"github.com/orglatch/orglatch/internal/expect"
	"github.com/orglatch/orglatch/upstream/fakegithub"
)

// TestStories plays each file in testdata. Its README says how to read them.
func TestStories(t *testing.T) {
	files, err := filepath.Glob("testdata/*/*.txt")
	if err != nil || len(files) == 0 {
		t.Fatalf("found %d stories: %v", len(files), err)
	}
	for _, file := range files {
		t.Run(strings.TrimSuffix(filepath.Base(file), ".txt"), func(t *testing.T) {
			text, err := os.ReadFile(file)
			expect.NoError(t, err)
			synctest.Test(t, func(t *testing.T) { play(t, file, string(text)) })
		})
	}
}

func play(t *testing.T, file, text string) {
	isApp := strings.Contains(text, "\nthe app is a GitHub App")
	s := &story{world: newWorld(t, fakegithub.Options{GitHubApp: isApp, HidesNonMembers: isApp, HidesSecretTeams: true})}
	phrases := slices.Concat(s.atTheGateway(), s.atGitHub(), s.aboutTheApp(), s.observations())
	for i, line := range strings.Split(text, "\n") {
		line, _, _ = strings.Cut(line, "#")
		action, want, _ := strings.Cut(line, "=>")
		action, want = strings.TrimSpace(action), cmp.Or(strings.TrimSpace(want), "ok")
		if action == "" {
			continue
		}
		n := slices.IndexFunc(phrases, func(p phrase) bool { return p.pattern.MatchString(action) })
		if n < 0 {
			t.Fatalf("%s:%d: no such phrase: %s", file, i+1, action)
		}
		got := phrases[n].do(phrases[n].pattern.FindStringSubmatch(action))
		synctest.Wait()
		if got != want {
			t.Fatalf("%s:%d: %s => %s, want %s", file, i+1, action, got, want)
		}
	}
}

type story struct {
	*world
	// refused, pass and took are of the last request.
	refused error
	pass    access.Pass
	took    time.Duration
	backup  map[string][]byte
}

type phrase struct {
	pattern *regexp.Regexp
	do      func(m []string) string
}

// patterns spares each story the compiling.
var patterns sync.Map

func asks(pattern string, do func(m []string) string) phrase {
	compiled, ok := patterns.Load(pattern)
	if !ok {
		compiled = regexp.MustCompile("^" + strings.ReplaceAll(pattern, "_", `(\S+)`) + "$")
		patterns.Store(pattern, compiled)
	}
	return phrase{compiled.(*regexp.Regexp), do}
}

func tries(pattern string, do func(m []string) error) phrase {
	return asks(pattern, func(m []string) string { return outcome(do(m)) })
}

func does(pattern string, do func(m []string)) phrase {
	return tries(pattern, func(m []string) error { do(m); return nil })
}

func (s *story) request(login, kind, resource string) error {
	began := time.Now()
	s.pass, s.refused = s.call(login, kind, cmp.Or(resource, siteOnly))
	s.took = time.Since(began)
	return s.refused
}

func (s *story) atTheGateway() []phrase {
	ctx := s.t.Context()
	return []phrase{
		does(`config: (.*)`, func(m []string) { s.configure(m[1]) }),
		does(`webhooks are on`, func([]string) { s.webhooks = true }),
		does(`wait _`, func(m []string) { s.wait(s.duration(m[1])) }),
		does(`the clock is set by _`, func(m []string) { s.skew.Add(int64(s.duration(m[1]))) }),
		does(`its clock is ahead of the database's by _`, func(m []string) { s.store.hostAhead.Store(int64(s.duration(m[1]))) }),
		does(`requests go to the _ replica`, func(m []string) { s.useReplica(m[1]) }),
		does(`the gateway restarts`, func([]string) { s.restart() }),
		does(`the secrets store is (read-only|writable)`, func(m []string) { s.store.locked(func() { s.store.readOnly = m[1] == "read-only" }) }),
		does(`the secrets store is backed up`, func([]string) { s.store.locked(func() { s.backup = maps.Clone(s.store.secrets) }) }),
		does(`the secrets store is swapped with its backup`, func([]string) { s.store.locked(func() { s.store.secrets, s.backup = s.backup, s.store.secrets }) }),
		tries(`_ signs in(?: to _)?(?: granting _)?`, func(m []string) error {
			s.refused = s.signIn(m[1], cmp.Or(m[2], siteOnly), m[3])
			return s.refused
		}),
		tries(`_ signs out`, func(m []string) error { return s.replica.Load().SignOut(ctx, s.userIDs[m[1]]) }),
		tries(`_'s (access token|web session|automation key|workflow|raw token)(?: on _)?`, func(m []string) error { return s.request(m[1], m[2], m[3]) }),
		tries(`_'s (access token|automation key) calls all through _`, func(m []string) (err error) {
			for end := time.Now().Add(s.duration(m[3])); time.Now().Before(end); s.wait(250 * time.Millisecond) {
				err = cmp.Or(err, s.request(m[1], m[2], ""))
			}
			return err
		}),
		asks(`the operator (blocks|unblocks|forgets|revokes the grants of) _`, func(m []string) string {
			service := s.replica.Load()
			user, err := service.FindUser(ctx, m[2])
			if err != nil {
				return "error"
			}
			endAccess := func(ctx context.Context, n access.Name) error { _, err := service.EndAccess(ctx, n.ID); return err }
			commands := map[string]func(context.Context, access.Name) error{"blocks": service.Block, "unblocks": service.Unblock, "forgets": service.Forget, "revokes the grants of": endAccess}
			return outcome(commands[m[1]](ctx, user))
		}),
	}
}

func (s *story) atGitHub() []phrase {
	gh := s.fake
	messages := map[string]string{"401": "Bad credentials", "403": "Forbidden for 203.0.113.7 by policy", "429": "Rate limit"}
	return []phrase{
		does(`the app is a GitHub App`, func([]string) {}),
		tries(`GitHub removes _ from _`, func(m []string) error { return s.remove(m[1], m[2]) }),
		does(`GitHub adds _ to _`, func(m []string) { s.add(m[1], m[2]) }),
		does(`GitHub (suspends|restores) _`, func(m []string) { gh.SetSuspended(m[2], m[1] == "suspends") }),
		tries(`GitHub revokes _'s stored token`, func(m []string) error {
			gh.RevokeAppTokens(m[1])
			return s.deliver(membership.Notice{User: github.Account{ID: s.userIDs[m[1]]}})
		}),
		does(`GitHub revokes _'s raw token`, func(m []string) { gh.RevokeToken(s.bearers[m[1]+rawToken].Bearer) }),
		tries(`the last webhook is replayed`, func([]string) error { s.last.Repeat = membership.SameDelivery; return s.deliver(s.last) }),
		does(`GitHub is (down|hanging|talking nonsense|up)`, func(m []string) {
			gh.SetOutage(map[string]fakegithub.Outage{"down": fakegithub.OutageUnavailable, "hanging": fakegithub.OutageHang, "talking nonsense": fakegithub.OutageNonsense}[m[1]])
		}),
		does(`GitHub answers (\d+|normally) to _`, func(m []string) {
			status, _ := strconv.Atoi(m[1])
			gh.SetFault(s.pathOf(m[2]), fakegithub.Fault{Status: status, Message: cmp.Or(messages[m[1]], "Server Error")})
		}),
		does(`GitHub takes _ over _`, func(m []string) { gh.SetFault(s.pathOf(m[2]), fakegithub.Fault{Delay: s.duration(m[1])}) }),
		does(`GitHub's API lags by _`, func(m []string) { gh.SetAPILag(s.duration(m[1])) }),
		does(`the client secret is (deleted|restored)`, func(m []string) {
			gh.SetClientSecret(map[string]string{"deleted": "another", "restored": "secret"}[m[1]])
		}),
		does(`_ (needs|has) a SAML session for _`, func(m []string) { gh.SetSAMLPending(m[3], m[1], m[2] == "needs") }),
		does(`the next token of _ lacks SAML for _`, func(m []string) { gh.EndSAMLSession(m[2], m[1]) }),
		does(`_ (shuts the app out|lets the app in)`, func(m []string) { gh.SetAppRestricted(m[1], m[2] == "shuts the app out") }),
		does(`an org _ is made`, func(m []string) { gh.AddOrg(m[1]) }),
		does(`a user _ is made`, func(m []string) { s.userIDs[m[1]] = gh.AddUser(m[1]) }),
		does(`a team acme/_ is made(?: under acme/_)?`, func(m []string) {
			s.teamIDs[m[1]] = gh.AddTeam("acme", fakegithub.Team{Slug: m[1], Parent: m[2]})
			s.teamIDs["new"] = s.teamIDs[m[1]]
		}),
		tries(`the team acme/_ (is deleted|leaves its parent)`, func(m []string) error { return s.changeTeam(m[1], m[2] == "is deleted") }),
		does(`the team acme/_ is renamed _`, func(m []string) { gh.RenameTeam("acme", m[1], m[2]) }),
		does(`the org _ is renamed _`, func(m []string) { gh.RenameOrg(m[1], m[2]) }),
		does(`the user _ is renamed _`, func(m []string) {
			gh.RenameUser(m[1], m[2])
			s.userIDs[m[2]], s.bearers[m[2]+accessToken+siteOnly] = s.userIDs[m[1]], s.bearers[m[1]+accessToken+siteOnly]
		}),
	}
}

func (s *story) aboutTheApp() []phrase {
	gh := s.fake
	return []phrase{
		does(`the app is uninstalled from _`, func(m []string) { gh.UninstallApp(m[1]) }),
		does(`the app is installed on _`, func(m []string) { gh.InstallApp(m[1]) }),
		does(`the app is (suspended|unsuspended) on _`, func(m []string) { gh.SetAppSuspended(m[2], m[1] == "suspended") }),
		does(`the app (loses|gets) its permission on _`, func(m []string) { gh.SetAppReadsMembers(m[2], m[1] == "gets") }),
		does(`the app's key is deleted`, func([]string) { gh.SetAppKey(nil) }),
		does(`another program makes (\d+) calls as the app`, func(m []string) {
			calls, _ := strconv.Atoi(m[1])
			gh.SpendInstallationQuota("acme", calls)
		}),
		does(`a secret team acme/_ is made`, func(m []string) { s.teamIDs[m[1]] = gh.AddTeam("acme", fakegithub.Team{Slug: m[1], Secret: true}) }),
		does(`GitHub removes _ from _ again, with the same (body|delivery)`, func(m []string) {
			s.webhooks = false
			expect.NoError(s.t, s.remove(m[1], m[2]))
			s.webhooks, s.last.Repeat = true, map[string]membership.Repeat{"body": membership.SameBody, "delivery": membership.SameDelivery}[m[3]]
			expect.NoError(s.t, s.deliver(s.last))
		}),
		does(`in _, _ gives up their login to _`, func(m []string) {
			time.AfterFunc(s.duration(m[1]), func() {
				gh.RenameUser(m[2], m[2]+"-old")
				gh.RenameUser(m[3], m[2])
			})
		}),
		asks(`the app's metric`, func([]string) string { return map[bool]string{true: "failing", false: "fine"}[s.appFailing.Load()] }),
	}
}

// pathOf returns what is in the paths of the calls that a story names.
func (s *story) pathOf(calls string) string {
	if slug, ok := strings.CutPrefix(calls, "acme/"); ok {
		return fmt.Sprintf("/team/%d/", s.teamIDs[slug])
	}
	return map[string]string{"everything": "/api/", "refreshes": "/access_token", "teams": "/team/", "orgs": "/orgs/acme/memberships/"}[calls]
}

func (s *story) observations() []phrase {
	yesNo := map[bool]string{true: "yes", false: "no"}
	list := func(items []string) string { return cmp.Or(strings.Join(items, " "), "none") }
	return []phrase{
		asks(`_'s grants`, func(m []string) string { return list(s.grantsOf(m[1])) }),
		asks(`_'s live tokens at GitHub`, func(m []string) string { return fmt.Sprint(len(s.fake.AppTokens(m[1]))) }),
		asks(`tokens in the secrets store`, func([]string) string {
			n := 0
			s.store.locked(func() {
				n = len(slices.DeleteFunc(slices.Collect(maps.Values(s.store.secrets)), func(v []byte) bool { return v == nil }))
			})
			return fmt.Sprint(n)
		}),
		asks(`the upstream is told`, func([]string) string { return strings.TrimSpace(s.pass.Login + " " + s.pass.Groups) }),
		asks(`the refusal mentions "(.*)"`, func(m []string) string { return yesNo[strings.Contains(refusal.From(s.refused).Description, m[1])] }),
		asks(`it took less than _`, func(m []string) string { return yesNo[s.took < s.duration(m[1])] }),
		asks(`lines in the log with "(.*)"`, func(m []string) string { return fmt.Sprint(s.logs.FilterMessageSnippet(m[1]).Len()) }),
		does(`GitHub starts counting calls`, func([]string) { s.fake.ResetRequests() }),
		asks(`at most (\d+) calls were about _`, func(m []string) string {
			most, _ := strconv.Atoi(m[1])
			calls := slices.DeleteFunc(s.fake.Requests(), func(r fakegithub.Request) bool { return !strings.Contains(r.Path, s.pathOf(m[2])) })
			if len(calls) > most {
				return fmt.Sprint("no, ", len(calls))
			}
			return "yes"
		}),
	}
}
