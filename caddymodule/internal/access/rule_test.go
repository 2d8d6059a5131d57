package access_test

import (
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/orglatch/orglatch/caddymodule/internal/access"
)

func wantParsed[T any](t *testing.T, parse func(string) (T, error), want T, texts ...string) {
	t.Helper()
	for _, text := range texts {
		got, err := parse(text)
		if diff := cmp.Diff(want, got); err != nil || diff != "" {
			t.Errorf("%q: error %v (-want +got):\n%s", text, err, diff)
		}
	}
}

func wantRefused[T any](t *testing.T, parse func(string) (T, error), advice string, texts ...string) {
	t.Helper()
	for _, text := range texts {
		if got, err := parse(text); err == nil || !strings.Contains(err.Error(), advice) {
			t.Errorf("%q: got %+v, %v; want an error with %q", text, got, err, advice)
		}
	}
}

func TestParseName(t *testing.T) {
	wantParsed(t, access.ParseName, access.Name{Name: "some-one"}, "some-one", "Some-ONE", "@some-one", "github.com/some-one", "https://github.com/Some-One/?tab=stars")
	wantParsed(t, access.ParseName, access.Name{Name: "managed_acme"}, "managed_acme")
	wantParsed(t, access.ParseName, access.Name{Name: "member", ID: 1 << 40}, "Member:1099511627776")
	wantRefused(t, access.ParseName, "not a GitHub name", "", "*", "-a", ":1", "a b", "a,b", "a/b", "..", "a@example.com", "mémber", strings.Repeat("a", 65))
	wantRefused(t, access.ParseName, "numeric ID", "a:", "a:0", "a:-1", "a:b", "a:1:2", "a:99999999999999999999")
}

func TestParseOrg(t *testing.T) {
	wantParsed(t, access.ParseOrg, access.Group{Org: access.Name{Name: "acme"}, Key: "acme"}, "acme", "@ACME", "https://github.com/acme", "https://github.com/orgs/acme/")
	wantParsed(t, access.ParseOrg, access.Group{Org: access.Name{Name: "acme", ID: 100}, Key: "acme"}, "acme:100")
	// Read as the org, any of these would let more people in than was meant.
	wantRefused(t, access.ParseOrg, "allow team", "acme/platform", "https://github.com/orgs/acme/teams/platform", "https://github.com/acme/website")
}

func TestParseTeam(t *testing.T) {
	wantParsed(t, access.ParseTeam, access.Group{Org: access.Name{Name: "acme"}, Team: "platform", Key: "acme/platform"},
		"acme/platform", "@Acme/Platform", "https://github.com/orgs/acme/teams/platform")
	wantParsed(t, access.ParseTeam, access.Group{Org: access.Name{Name: "acme", ID: 100}, Team: "web_v2.0", Key: "acme/web_v2.0"}, "acme:100/web_v2.0")
	wantParsed(t, access.ParseTeam, access.Group{Org: access.Name{Name: "acme", ID: 100}, Team: "web", TeamID: 7, Key: "acme/web"}, "acme:100/web:7")
	wantRefused(t, access.ParseTeam, "numeric ID", "acme/web:", "acme/web:0", "acme/web:x", "acme/web:7:8")
	wantRefused(t, access.ParseTeam, "<org>/<slug>", "", "platform", "acme/", "/platform", "acme/a/b", "acme/Platform Team", "acme/*", "acme/..",
		"acme:x/platform", "https://github.com/acme/website")
}

func TestATeamBesideItsOwnOrgIsAnError(t *testing.T) {
	acme, _ := access.ParseOrg("ACME:100")
	beta, _ := access.ParseOrg("beta")
	team, _ := access.ParseTeam("acme/platform")
	users := []access.Name{{Name: "member"}}
	for name, test := range map[string]struct {
		rule  access.Rule
		wrong bool
	}{
		"anyone":               {access.Rule{Anyone: true}, false},
		"team and another org": {access.Rule{Groups: []access.Group{team, beta}, Users: users}, false},
		"team after its org":   {access.Rule{Groups: []access.Group{acme, team}}, true},
		"team before its org":  {access.Rule{Groups: []access.Group{team, beta, acme}}, true},
		"anyone and an org":    {access.Rule{Anyone: true, Groups: []access.Group{acme}}, false},
	} {
		if err := test.rule.Check(); (err != nil) != test.wrong {
			t.Errorf("%s: got error %v, want one: %t", name, err, test.wrong)
		}
	}
}

func TestANameHasOneIDInAConfig(t *testing.T) {
	for pair, wrong := range map[[2]string]bool{
		{"acme:1/a", "acme:2/b"}: true,
		{"acme/a:1", "acme/a:2"}: true,
		{"acme/a:1", "acme/b:2"}: false,
		{"acme:1/a:1", "acme/a"}: false,
	} {
		first, second := rule(pair[0]), rule(pair[1])
		if err := second.CheckIDs([]*access.Rule{first}); (err != nil) != wrong {
			t.Errorf("%v: got error %v, want one: %t", pair, err, wrong)
		}
	}
}

func TestNarrowLeavesSiblingsAlone(t *testing.T) {
	site, first, second := &access.Rule{}, &access.Rule{}, &access.Rule{}
	outer := access.Policy{Site: site, Narrower: make([]*access.Rule, 0, 4)}
	a, b := outer.Narrow(first).Rules(), outer.Narrow(second).Rules()
	if len(a) != 2 || a[0] != site || a[1] != first || len(b) != 2 || b[1] != second {
		t.Errorf("got %v and %v, want the site's rule followed by each one's own", a, b)
	}
	if got := outer.Narrow(nil).Rules(); len(got) != 1 {
		t.Errorf("a block without rules has %d, want the site's", len(got))
	}
}
