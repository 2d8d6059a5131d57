package workflow

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/orglatch/orglatch/caddymodule/internal/token"
	"github.com/orglatch/orglatch/internal/expect"
)

func TestEachConditionThatIsGivenMustHold(t *testing.T) {
	const main = "refs/heads/main"
	for _, c := range []struct {
		glob, environment string
		job               token.Job
		unmet             string
	}{
		{main, "", token.Job{Event: "push", Ref: main, Environment: "any"}, ""},
		{main, "", token.Job{Event: "push", Ref: main + "2"}, "ref (refs/heads/main2)"},
		{main, "", token.Job{Event: "push", Ref: "refs/heads/Main"}, "ref (refs/heads/Main)"},
		{main, "", token.Job{Event: "push", Ref: "refs/tags/" + main}, "ref (refs/tags/refs/heads/main)"},
		{main, "", token.Job{Event: "pull_request_target", Ref: main}, "event (pull_request_target)"},
		{main, "", token.Job{Event: "workflow_run", Ref: main}, "event (workflow_run)"},
		{main, "", token.Job{Event: "pull_request", Ref: "refs/pull/1/merge"}, "event (pull_request), ref (refs/pull/1/merge)"},
		{"refs/tags/v?.*", "", token.Job{Event: "release", Ref: "refs/tags/v1.20"}, ""},
		{"refs/tags/v?.*", "", token.Job{Event: "release", Ref: "refs/tags/v120"}, "ref (refs/tags/v120)"},
		{"refs/heads/release-*", "", token.Job{Event: "push", Ref: "refs/heads/release-1/mine"}, "ref (refs/heads/release-1/mine)"},
		{"refs/heads/**", "", token.Job{Event: "push", Ref: "refs/heads/a/b"}, ""},
		{"**", "", token.Job{Event: "push"}, "ref (none)"},
		{"", "prod", token.Job{Event: "schedule", Environment: "PROD"}, ""},
		{main, "prod", token.Job{Event: "push", Ref: main}, "environment (none)"},
		{main, "prod", token.Job{Event: "push", Ref: "refs/heads/x", Environment: "prod"}, "ref (refs/heads/x)"},
	} {
		rule := Rule{Events: DefaultEvents(), Environments: strings.Fields(c.environment)}
		if c.glob != "" {
			expect.NoError(t, rule.AddRef(c.glob))
		}
		expect.Equal(t, c.glob+" on "+c.job.Ref, strings.Join(rule.unmet(&c.job), ", "), c.unmet)
	}
}

func TestAssertionsClaims(t *testing.T) {
	now := time.Unix(1_800_000_000, 0)
	for _, c := range []struct {
		change func(*Assertion)
		cause  string
	}{
		{func(*Assertion) {}, ""},
		{func(a *Assertion) { a.Audience = []any{audience} }, ""},
		{func(a *Assertion) { a.Audience = []any{audience, "other"} }, "wrong_audience"},
		{func(a *Assertion) { a.Audience = audience + "/mcp" }, "wrong_audience"},
		{func(a *Assertion) { a.Audience = nil }, "wrong_audience"},
		{func(a *Assertion) { a.ID = "" }, "bad_assertion"},
		{func(a *Assertion) { a.RepositoryID = 0 }, "bad_assertion"},
		{func(a *Assertion) { a.Expires = now.Unix() - 29 }, ""},
		{func(a *Assertion) { a.Expires = now.Unix() - 30 }, "expired"},
		{func(a *Assertion) { a.Expires = now.Unix() + 3601 }, "not_yet_valid"},
		{func(a *Assertion) { a.NotBefore = now.Unix() + 31 }, "not_yet_valid"},
	} {
		a := Assertion{Job: token.Job{RepositoryID: 1, OwnerID: 1}, Audience: audience, ID: "id", NotBefore: now.Unix() - 600, Expires: now.Unix() + 300}
		c.change(&a)
		expect.Equal(t, fmt.Sprintf("%+v", a), causeOf(a.check(audience, now)), c.cause)
	}
}
