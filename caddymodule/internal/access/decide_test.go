package access_test

import (
	"cmp"
	"fmt"
	"net/http"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/orglatch/orglatch/caddymodule/internal/access"
	"github.com/orglatch/orglatch/internal/expect"
)

var now = time.Date(2026, 3, 1, 12, 0, 0, 0, time.UTC)

func ago(d time.Duration) int64 { return now.Add(-d).UnixMilli() }

// rule reads lines such as "acme", "acme/web", "user:ada" and "anyone".
func rule(lines ...string) *access.Rule {
	r := &access.Rule{}
	for _, line := range lines {
		login, isUser := strings.CutPrefix(line, "user:")
		switch {
		case line == "anyone":
			r.Anyone = true
		case isUser:
			name, _ := access.ParseName(login)
			r.Users = append(r.Users, name)
		case strings.Contains(line, "/"):
			team, _ := access.ParseTeam(line)
			r.Groups = append(r.Groups, team)
		default:
			org, _ := access.ParseOrg(line)
			r.Groups = append(r.Groups, org)
		}
	}
	return r
}

// change alters the usual question: a minute ago GitHub said that "member", who
// has an access token and a stored GitHub token, is in acme, which the site allows.
type change func(*access.Question)

func usualQuestion() access.Question {
	return access.Question{
		Record: &access.Record{ID: 1001, Link: access.Linked, Proof: access.Proof{Login: "member", At: ago(time.Minute), Token: access.TokenState{Scopes: "read:org"},
			Facts: []access.Fact{{Group: "acme", Standing: access.Member, At: ago(time.Minute), OrgID: 100}}}},
		Bearer: access.Bearer{Kind: access.OAuth, IssuedAt: now.Unix() - 600, Expires: now.Unix() + 300},
		Policy: access.Policy{Site: rule("acme")},
		Terms: &access.Terms{Recheck: 5 * time.Minute, OutageGrace: time.Hour, IDs: access.IDs{
			Users: map[string]int64{"member": 1001, "other": 1002}, Groups: map[string]int64{"acme": 100, "acme/web": 7}}},
		Now: now,
	}
}

func site(lines ...string) change { return func(q *access.Question) { q.Policy.Site = rule(lines...) } }

func narrower(lines ...string) change {
	return func(q *access.Question) { q.Policy = q.Policy.Narrow(rule(lines...)) }
}

func kind(k access.Kind) change { return func(q *access.Question) { q.Bearer.Kind = k } }

func link(l access.Link) change {
	return func(q *access.Question) { q.Record.Link, q.Record.SignedOutAt = l, now }
}

// fact changes the record's fact about a group, which is a minute old if it is new.
func fact(group string, standing access.Standing, more ...func(*access.Fact)) change {
	return func(q *access.Question) {
		p := &q.Record.Proof
		if p.Fact(group) == nil {
			p.Facts = append(p.Facts, access.Fact{Group: group, At: ago(time.Minute)})
		}
		p.Fact(group).Standing = standing
		for _, alter := range more {
			alter(p.Fact(group))
		}
	}
}

func later(d time.Duration) change { return func(q *access.Question) { q.Now = q.Now.Add(d) } }

// raw makes the bearer a raw token that has proven what the record holds so far.
func raw(q *access.Question) {
	proof := q.Record.Proof
	proof.Facts = slices.Clone(proof.Facts)
	q.Bearer = access.Bearer{Kind: access.GitHubToken, Proof: &proof}
}

func blocked(q *access.Question)    { q.Record.Blocked = true }
func silent(q *access.Question)     { q.GitHubSilent = true }
func noFacts(q *access.Question)    { q.Record.Proof.Facts = nil }
func unbound(q *access.Question)    { q.Terms.IDs.Users = nil }
func needsRepo(q *access.Question)  { q.Policy.Scopes = []string{"read:org", "public_repo", "made-up"} }
func needsToken(q *access.Question) { q.Policy.NeedsToken = true }
func suspended(q *access.Question)  { q.Record.Proof.Suspended, q.Record.Proof.Revision = true, 1 }
func scopes(list string) change {
	return func(q *access.Question) { q.Record.Proof.Token.Scopes = list }
}
func saml(f *access.Fact)                { f.At, f.Cause, f.Remedy = ago(time.Second), "saml_required", "Authorize." }
func afterWebhook(f *access.Fact)        { f.At, f.NoticedAt = ago(time.Second), ago(2*time.Second) }
func lastSeenGone(f *access.Fact)        { f.Last = access.NotMember }
func newerRevision(f *access.Fact)       { f.Revision = 1 }
func teamID(id int64) func(*access.Fact) { return func(f *access.Fact) { f.TeamID = id } }

func withApp(q *access.Question) { q.Terms.AsksApp = true }

// appSaid adds an answer to the app's proof, a minute before the question is put.
func appSaid(group string, standing access.Standing) change {
	return func(q *access.Question) {
		withApp(q)
		p := &q.Record.Proof
		p.App = cmp.Or(p.App, &access.Proof{})
		p.App.Facts = append(p.App.Facts, access.Fact{Group: group, Standing: standing, At: q.Now.Add(-time.Minute).UnixMilli()})
	}
}

func describe(d access.Decision) string {
	switch d.Outcome {
	case access.Refused:
		return fmt.Sprint(d.Refusal.Status(http.Header{}), " ", d.Refusal.Cause)
	case access.Undecided:
		return strings.TrimSpace("ask " + strings.Join(d.Missing, " ") + " " + d.UnboundLogin)
	}
	text := strings.TrimSpace("pass " + d.Pass.Groups)
	if d.Pass.Unchecked {
		text += " unchecked"
	}
	if len(d.Missing) > 0 {
		return text + ", after asking " + strings.Join(d.Missing, " ")
	}
	if d.Aging {
		text += ", aging"
	}
	return text
}

func TestDecide(t *testing.T) {
	const member, notMember, unproven, doubted = access.Member, access.NotMember, access.Unproven, access.Doubted
	key, newToken := kind(access.AutomationKey), kind(access.NewToken)
	workflow, never, out, yes := kind(access.Workflow), link(access.NeverLinked), link(access.SignedOut), appSaid("acme", member)
	longToken := func(q *access.Question) { q.Bearer.Expires += 600 }
	type with = []change

	for _, test := range []struct {
		name    string
		changes with
		want    string
	}{
		{"a member passes", nil, "pass acme"},
		{"a proof past half its life is renewed", with{later(2 * time.Minute)}, "pass acme, aging"},
		{"a proof counts until recheck", with{later(4 * time.Minute)}, "pass acme, aging"},
		{"and no longer", with{later(4*time.Minute + time.Millisecond)}, "ask acme"},
		{"nothing known", with{noFacts}, "ask acme"},
		{"a non-member", with{fact("acme", notMember)}, "403 not_member"},
		{"an old no is asked again", with{fact("acme", notMember), later(time.Hour)}, "ask acme"},
		{"a no with a remedy", with{fact("acme", notMember, func(f *access.Fact) { f.Cause, f.Remedy = "invitation_pending", "Accept." })}, "403 invitation_pending"},
		{"doubt lets nobody in", with{fact("acme", unproven, saml)}, "403 saml_required"},
		{"and is asked about again soon", with{fact("acme", unproven, saml), later(5 * time.Second)}, "ask acme"},
		{"a webhook's doubt", with{fact("acme", doubted)}, "ask acme"},
		{"an answer that was waited for counts", with{later(time.Hour), func(q *access.Question) { q.WaitingSince = now.Add(-time.Minute) }}, "pass acme"},

		{"a server that needs the user's token", with{needsToken}, "pass acme"},
		{"sends a user without one to sign in", with{site("user:member"), needsToken, func(q *access.Question) { q.Record.Link = access.SignedOut }}, "401 signed_out"},
		{"and takes no unchecked key", with{key, needsToken, func(q *access.Question) { q.Record.Link = access.NeverLinked }}, "403 no_github_token"},

		{"one match is enough", with{site("beta", "acme")}, "pass acme, aging"},
		{"a no leaves the other line open", with{site("beta", "acme"), fact("acme", notMember)}, "ask beta"},
		{"every rule must hold", with{narrower("acme/web"), fact("acme/web", notMember)}, "403 not_member"},
		{"all proven groups are named", with{narrower("acme/web"), fact("acme/web", member)}, "pass acme,acme/web"},
		{"what all rules miss is asked at once", with{narrower("acme/web"), noFacts}, "ask acme acme/web"},
		{"the site's refusal comes first", with{narrower("acme/web"), fact("acme", notMember)}, "403 not_member"},
		{"a user line", with{site("user:member"), noFacts}, "pass"},
		{"another user's line", with{site("user:other")}, "403 not_member"},
		{"a user line finds a suspension", with{site("user:member"), later(time.Hour)}, "pass, after asking @account"},
		{"groups beside anyone are waited for", with{site("anyone", "acme"), noFacts}, "pass, after asking acme"},

		{"a login is not an identity", with{site("user:member:5")}, "403 not_member"},
		{"an unbound login is looked up", with{site("user:member"), unbound}, "ask  member"},
		{"once", with{site("user:member"), unbound, func(q *access.Question) { q.LoginLookedUp = true }}, "403 not_member"},
		{"a fact about another org", with{site("acme:999")}, "ask acme"},
		{"a fact about another team", with{site("acme/web"), fact("acme/web", member, teamID(8))}, "ask acme/web"},
		{"a fact that names no team ID", with{site("acme/web:7"), fact("acme/web", member)}, "ask acme/web"},
		{"a fact about the team", with{site("acme/web:7"), fact("acme/web", member, teamID(7))}, "pass acme/web"},

		{"a fact from the future is stale", with{later(-time.Hour)}, "ask acme"},
		{"but for a replica's small skew", with{later(-time.Minute - time.Second)}, "pass acme"},
		{"a yes just after a webhook counts", with{fact("acme", member, afterWebhook)}, "pass acme"},
		{"for seconds only", with{fact("acme", member, afterWebhook), later(5 * time.Second)}, "ask acme"},

		{"the grace covers an outage", with{silent, later(time.Hour)}, "pass acme, aging"},
		{"from the proof's own date", with{silent, later(time.Hour + 5*time.Minute)}, "ask acme"},
		{"for a raw token too", with{raw, silent, later(time.Hour)}, "pass acme, aging"},
		{"not against a webhook", with{silent, fact("acme", doubted)}, "ask acme"},
		{"nor one that the API lags behind", with{silent, fact("acme", member, afterWebhook), later(time.Minute)}, "ask acme"},
		{"nor against a block", with{silent, blocked}, "403 blocked"},
		{"nor after a 401", with{silent, later(time.Hour), func(q *access.Question) { q.Record.Proof.Token.RejectedAt = 1 }}, "ask acme"},

		{"a block stops a token", with{blocked}, "403 blocked"},
		{"a block stops a key", with{blocked, key, link(access.NeverLinked)}, "403 blocked"},
		{"a block stops a raw token", with{blocked, raw}, "403 blocked"},
		{"a suspension holds under any rule", with{suspended, site("anyone")}, "403 suspended"},
		{"is asked about again", with{suspended, site("anyone"), later(time.Hour)}, "ask @account"},
		{"outlasts a sign-out", with{suspended, site("anyone"), key, link(access.SignedOut)}, "403 suspended"},
		{"and overtakes a raw token's proof", with{raw, suspended}, "ask @account"},

		{"a raw token passes on its own proof", with{raw, noFacts, link(access.NeverLinked)}, "pass acme"},
		{"gains nothing from its user's", with{noFacts, raw, fact("acme", member)}, "ask acme"},
		{"loses to bad news of its user", with{raw, fact("acme", notMember, newerRevision)}, "ask acme"},
		{"is checked under any rule", with{raw, site("anyone"), later(time.Hour)}, "ask @account"},
		{"needs no scopes", with{raw, needsRepo}, "pass acme"},

		{"a token that lacks a scope", with{needsRepo}, "401 missing_scope"},
		{"a key cannot sign in for it", with{needsRepo, key}, "403 missing_scope"},
		{"a wider scope will do", with{needsRepo, scopes("admin:org,repo")}, "pass acme"},
		{"an app's token has none", with{needsRepo, scopes(access.AnyScope)}, "pass acme"},
		{"unknown scopes are asked for", with{needsRepo, scopes("")}, "pass acme, after asking @account"},

		{"a sign-out leaves the tokens in hand", with{link(access.SignedOut), later(299 * time.Second)}, "pass acme"},
		{"until they expire", with{link(access.SignedOut), later(300 * time.Second)}, "401 signed_out"},
		{"or a webhook comes", with{link(access.SignedOut), fact("acme", notMember)}, "403 not_member"},
		{"and no later token", with{link(access.SignedOut), func(q *access.Question) { q.Bearer.IssuedAt = now.Unix() + 1 }}, "401 signed_out"},
		{"no new token after a sign-out", with{link(access.SignedOut), newToken}, "401 signed_out"},
		{"unless no membership is needed", with{link(access.SignedOut), newToken, site("anyone")}, "pass"},
		{"a lost token leaves no proof", with{link(access.Lost)}, "401 signed_out"},
		{"and no new token under any rule", with{link(access.Lost), newToken, site("anyone")}, "401 signed_out"},
		{"a forgotten user has nothing", with{link(access.Forgotten), site("anyone")}, "401 signed_out"},
		{"a token of a user with no record", with{link(access.NeverLinked)}, "401 signed_out"},

		{"a key is judged as its user is", with{key, fact("acme", notMember)}, "403 not_member"},
		{"with no token it passes unchecked", with{key, link(access.NeverLinked), noFacts}, "pass unchecked"},
		{"also after a sign-out", with{key, link(access.SignedOut), later(1000 * time.Hour)}, "pass unchecked"},
		{"but no narrower group rule", with{key, link(access.SignedOut), narrower("acme/web"), fact("acme/web", member)}, "403 no_github_token"},
		{"only a narrower user rule", with{key, link(access.SignedOut), narrower("user:member")}, "pass unchecked"},
		{"a known departure stops it for good", with{key, link(access.SignedOut), fact("acme", notMember), later(1000 * time.Hour)}, "403 not_member"},
		{"whatever doubt came since", with{key, link(access.SignedOut), fact("acme", doubted, lastSeenGone)}, "403 not_member"},
		{"under a rule for one of that org's teams too", with{key, link(access.SignedOut), fact("acme", notMember), site("acme/web")}, "403 not_member"},
		{"unless another group speaks for the user", with{key, link(access.SignedOut), site("beta", "acme"), fact("beta", notMember)}, "pass unchecked"},
		{"or a user line", with{key, link(access.SignedOut), site("acme", "user:member"), fact("acme", notMember)}, "pass unchecked"},
		{"which may need a look-up", with{key, link(access.SignedOut), site("acme", "user:member"), fact("acme", notMember), unbound}, "ask  member"},
		{"a sign-out does not clear a refusal", with{key, link(access.SignedOut), fact("acme", unproven, saml)}, "403 not_member"},
		{"a lost token stops a key under any rule", with{key, link(access.Lost), site("anyone")}, "403 github_token_lost"},
		{"and a departure is still named", with{key, link(access.Lost), fact("acme", notMember)}, "403 not_member"},
		{"forgetting its user stops a key", with{key, link(access.Forgotten), site("anyone")}, "403 forgotten"},

		{"a workflow is judged as a key is", with{workflow, fact("acme", notMember)}, "403 not_member"},
		{"with no token too", with{workflow, never, noFacts}, "pass unchecked"},
		{"and cannot sign in for a scope", with{workflow, needsRepo}, "403 missing_scope"},
		{"or for a token", with{workflow, never, needsToken}, "403 no_github_token"},

		{"with the app, no key passes unchecked", with{key, never, noFacts, withApp}, "ask acme"},
		{"nor on its user's old proof", with{key, out, withApp}, "ask acme"},
		{"the app's yes admits a key", with{key, never, noFacts, yes}, "pass acme"},
		{"and a workflow", with{workflow, never, noFacts, yes}, "pass acme"},
		{"to a team too", with{key, never, yes, narrower("acme/web"), appSaid("acme/web", member)}, "pass acme,acme/web"},
		{"is renewed at half its life", with{key, never, yes, later(2 * time.Minute)}, "pass acme, aging"},
		{"counts until recheck", with{key, never, yes, later(4*time.Minute + time.Millisecond)}, "ask acme"},
		{"or through the grace", with{key, never, yes, silent, later(time.Hour)}, "pass acme, aging"},
		{"loses to a later webhook", with{key, never, yes, fact("acme", doubted, newerRevision)}, "ask acme"},
		{"and follows a rejoin", with{key, out, fact("acme", notMember), yes}, "pass acme"},
		{"the app's no", with{key, never, appSaid("acme", notMember)}, "403 not_member"},
		{"is not renewed for nothing", with{key, never, site("beta", "acme"), appSaid("beta", notMember), later(3 * time.Minute), yes}, "pass acme"},
		{"a user line needs no app", with{key, never, withApp, site("user:member")}, "pass"},
		{"the app names groups beside anyone", with{key, never, withApp, site("anyone", "acme")}, "pass, after asking acme"},
		{"its yes admits no new token", with{newToken, out, yes}, "401 signed_out"},
		{"no session", with{kind(access.Session), never, yes}, "401 signed_out"},
		{"no raw token", with{noFacts, raw, never, yes}, "ask acme"},
		{"no key whose user has a token", with{key, noFacts, yes}, "ask acme"},
		{"lifts no block", with{key, never, yes, blocked}, "403 blocked"},
		{"no suspension", with{key, out, yes, suspended}, "403 suspended"},
		{"no lost token", with{key, link(access.Lost), yes}, "403 github_token_lost"},
		{"no forgetting", with{key, link(access.Forgotten), yes}, "403 forgotten"},
		{"no SAML refusal", with{key, out, yes, fact("acme", unproven, saml), later(time.Minute)}, "403 saml_required"},
		{"wherever in the org it was met", with{key, out, yes, fact("acme/web", doubted, saml)}, "403 saml_required"},
		{"unless the user has got past it since", with{key, out, yes, fact("acme/web", unproven, saml), fact("acme", member, func(f *access.Fact) { f.At = ago(0) })}, "pass acme"},
		{"another org's refusal is no bar", with{key, out, yes, site("beta", "acme"), fact("beta", unproven, saml)}, "pass acme"},
		{"a token in hand needs no app within recheck", with{out, withApp}, "pass acme"},
		{"waits for it after that", with{out, withApp, longToken, later(5 * time.Minute)}, "pass acme, after asking acme"},
		{"once per recheck", with{out, longToken, later(5 * time.Minute), yes}, "pass acme"},
		{"and gains no time from it", with{out, later(5 * time.Minute), yes}, "401 signed_out"},
	} {
		q := usualQuestion()
		for _, alter := range test.changes {
			alter(&q)
		}
		for _, r := range q.Policy.Rules() {
			q.Terms.Groups = append(q.Terms.Groups, r.Groups...)
		}
		expect.Equal(t, test.name, describe(access.Decide(q)), test.want)
	}
}
