package membership

import (
	"cmp"
	"time"

	"github.com/orglatch/orglatch/caddymodule/internal/access"
	"github.com/orglatch/orglatch/caddymodule/internal/github"
)

// The events.
type (
	// SignedIn brings a new token of that version, and what GitHub said to it.
	SignedIn struct {
		Answer  access.Proof
		Version int64
	}
	// Answered brings what GitHub said to the stored token. It may cover only some groups.
	Answered struct{ Answer access.Proof }
	// AccountSuspended is GitHub's answer for a suspended account.
	AccountSuspended struct{}
	// Notified brings a webhook.
	Notified struct{ Notice }

	// AppAnswered brings what GitHub said to the app, about groups of one org.
	AppAnswered struct{ Answer access.Proof }
	// TeamChanged brings the webhook of a team that was deleted or may have been moved.
	// It names no user, so it comes to each user of a key or workflow.
	TeamChanged struct{ Notice }

	// TokenRefreshed says that the stored token has a successor of that version.
	TokenRefreshed struct{ Version int64 }
	// TokenRejected says that GitHub refused the token of that version.
	TokenRejected struct{ Version int64 }
	// SignedOut is the user's giving their token up.
	SignedOut struct{}

	// Blocked is the operator's block. Login is for a user who has no record yet.
	Blocked struct{ Login string }
	// Unblocked lifts it.
	Unblocked struct{}
	// Forgotten is the operator's erasing of the user's token. Login is as in Blocked.
	Forgotten struct{ Login string }
	// AccessEnded is the operator's ending of the user's web sessions.
	AccessEnded struct{}

	// ConfigChanged says that the allow lines are not those of the last event.
	ConfigChanged struct{}
	// TimePassed is the clock's tick. SteppedBack is how far it was set back, if it was.
	TimePassed struct{ SteppedBack time.Duration }
	// GrantsRevoked says that a RevokeGrants has been carried out.
	GrantsRevoked struct{}
)

// The effects.
type (
	// AskNow asks GitHub afresh about the account and these groups, and waits.
	AskNow struct{ Groups []string }
	// AskLater is AskNow in the background, after a pause.
	AskLater struct {
		Groups []string
		After  time.Duration
	}
	// AskApp asks GitHub as the app about these groups. With no pause, it waits.
	AskApp struct {
		Groups []string
		After  time.Duration
	}
	// RevokeGrants ends all of the user's grants, or those for these resources.
	RevokeGrants struct {
		All       bool
		Resources []string
		Reason    string
	}
	// EraseToken deletes a token that GitHub no longer takes.
	EraseToken struct{}
	// Audit writes an event about the user to the audit log.
	Audit struct{ Event, Reason string }
)

// Notice is a webhook's claim that a user has lost something.
type Notice struct {
	// User is blank when the notice is about a whole team.
	User github.Account
	// Org is blank when the user has revoked the app.
	Org github.Account
	// OfTeam means that the user has left a team, not the org. GitHub leaves the
	// slug out for a deleted one.
	OfTeam   bool
	TeamID   int64
	TeamSlug string
	Repeat   Repeat
}

// Repeat says whether a delivery has been seen before. GitHub signs neither a
// time nor the delivery's ID, so a repeat can be a replay or a second removal.
type Repeat int

// The kinds of repeat.
const (
	FirstSeen Repeat = iota
	SameBody
	SameDelivery
)

// A block revokes nothing, so that unblocking restores what the user had.
func (e Blocked) apply(t *transition) {
	t.Blocked = true
	t.Proof.Login = cmp.Or(t.Proof.Login, e.Login)
}

func (Unblocked) apply(t *transition) { t.Blocked = false }

func (AccessEnded) apply(t *transition) { t.SessionEpoch++ }

// A clock that is set back would make old facts young again, so their dates go back
// with it. One that is still in the future must never become current by waiting.
func (e TimePassed) apply(t *transition) {
	correct := func(at *int64) {
		if *at > t.now-t.rules.ProofLife.Milliseconds() {
			*at -= e.SteppedBack.Milliseconds()
		}
		if *at > t.now+access.ClockSkew.Milliseconds() {
			*at = 0
		}
	}
	for p := &t.Proof; p != nil; p = p.App {
		correct(&p.At)
		for i := range p.Facts {
			correct(&p.Facts[i].At)
		}
	}
}
