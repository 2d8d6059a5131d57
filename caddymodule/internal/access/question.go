package access

import (
	"cmp"
	"time"

	"github.com/orglatch/orglatch/caddymodule/internal/refusal"
)

// Kind is the kind of a bearer, as X-Forwarded-Auth names it.
type Kind string

// The kinds of bearer.
const (
	OAuth         Kind = "oauth"
	Session       Kind = "session"
	AutomationKey Kind = "automation_key"
	// Workflow is the access token of a GitHub Actions job.
	Workflow    Kind = "workflow"
	GitHubToken Kind = "github_token"
	// NewToken is no bearer yet: a user asks to be issued one.
	NewToken Kind = "new_token"
)

// IsMachine reports whether the config, and no sign-in, says whom the bearer acts as.
func (k Kind) IsMachine() bool { return k == AutomationKey || k == Workflow }

// Bearer is what the decision needs to know of a credential that is genuine.
type Bearer struct {
	Kind Kind
	// Login is the one that came with the bearer, for a user who has no record.
	Login string
	// IssuedAt and Expires are those of our JWTs, in Unix seconds.
	IssuedAt, Expires int64
	// Proof is what a raw GitHub token has proven by itself. A weak token gains
	// nothing from its user's stored one.
	Proof *Proof
}

// Terms is the part of a config that holds for every policy.
type Terms struct {
	Recheck, OutageGrace time.Duration
	// Groups are all that the config names, once each.
	Groups []Group
	IDs    IDs
	// AsksApp says that GitHub can be asked as the app, about users with no stored token.
	AsksApp bool
}

// IDs holds the ID that each name of the config is bound to: a login, an org or an
// org/team. A freed name can be claimed by anybody, so only IDs are compared.
type IDs struct {
	Users, Groups map[string]int64
}

// User returns the ID of a login, or 0 if it is not bound yet.
func (ids IDs) User(n Name) int64 { return cmp.Or(n.ID, ids.Users[n.Name]) }

// Org returns the ID of a group's org, or 0 if it is not bound yet.
func (ids IDs) Org(g Group) int64 { return cmp.Or(g.Org.ID, ids.Groups[g.Org.Name]) }

// Team returns the ID of a team, or 0 for an org or if it is not bound yet.
func (ids IDs) Team(g Group) int64 {
	if g.Team == "" {
		return 0
	}
	return cmp.Or(g.TeamID, ids.Groups[g.Key])
}

// Question is all that a decision depends on.
type Question struct {
	Record *Record
	Bearer Bearer
	Policy Policy
	Terms  *Terms
	Now    time.Time

	// The rest says what has been tried, when a question is put again.

	// WaitingSince is when the caller began to wait for GitHub. An answer that was
	// asked for since then is current, however long it took.
	WaitingSince time.Time
	// GitHubSilent says that GitHub gave no answer, or a 5xx, about what is missing.
	GitHubSilent bool
	// LoginLookedUp says that a Decision's UnboundLogin has been looked up.
	LoginLookedUp bool
}

// Outcome is the kind of a Decision.
type Outcome int

// The outcomes.
const (
	// Undecided means that facts are missing. It lets nobody in.
	Undecided Outcome = iota
	Refused
	Passed
)

// Account names, among the missing facts, whose token it is and whether the
// account is in good standing. No group can have this name.
const Account = "@account"

// Decision is the answer to a Question.
type Decision struct {
	Outcome Outcome
	Refusal *refusal.Error
	Pass    Pass

	// Missing lists what GitHub should be asked: Account, and groups. With Passed,
	// the answers are worth waiting for, but the pass holds if none come.
	Missing []string
	// UnboundLogin is a login of the policy whose ID would decide.
	UnboundLogin string
	// Aging says that a pass rests on facts that are past half their life. Asking
	// again now, in the background, means that an active user never waits.
	Aging bool
}

// Pass is what is known of a caller who was let in.
type Pass struct {
	Login string
	// Groups are the configured groups that were proven, comma-separated.
	Groups string
	// Org is the first org that was proven.
	Org string
	// Unchecked marks a key or workflow that passed with no proof of membership.
	Unchecked bool
	// User is the caller's record.
	User *Record
}

func refuse(err *refusal.Error) Decision { return Decision{Outcome: Refused, Refusal: err} }
