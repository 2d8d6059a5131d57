package signin

import (
	"context"
	"errors"
	"testing"

	"github.com/orglatch/orglatch/caddymodule/internal/access"
	"github.com/orglatch/orglatch/caddymodule/internal/pages"
	"github.com/orglatch/orglatch/caddymodule/internal/refusal"
	"github.com/orglatch/orglatch/internal/expect"
	"github.com/orglatch/orglatch/internal/recipes"
)

// verdicts is Members with an answer for each site rule.
type verdicts struct {
	Members
	byRule map[*access.Rule]error
}

func (v verdicts) AuthorizeIssuance(_ context.Context, _ int64, p access.Policy) (access.Pass, error) {
	return access.Pass{}, v.byRule[p.Site]
}

func TestAServerIsListedOnlyForAUserWhoPassesItsRules(t *testing.T) {
	for name, c := range map[string]struct {
		verdict    error
		listed     int
		incomplete bool
	}{
		"passes":    {nil, 2, false},
		"refused":   {refusal.New(refusal.Refused, "test", "No."), 1, false},
		"unproven":  {refusal.New(refusal.Unproven, "test", "Unknown."), 1, true},
		"an outage": {errors.New("down"), 1, true},
	} {
		rule := &access.Rule{}
		s := &Server{Members: verdicts{byRule: map[*access.Rule]error{rule: c.verdict}}, Listings: []Listing{
			{Policy: access.Policy{Site: rule}},
			{Server: pages.Server{Server: recipes.Server{Name: "for all"}}},
		}}
		usable, incomplete := s.usableServers(t.Context(), memberID)
		expect.Equal(t, name, []any{len(usable), usable[len(usable)-1].Name, incomplete}, []any{c.listed, "for all", c.incomplete})
	}
}
