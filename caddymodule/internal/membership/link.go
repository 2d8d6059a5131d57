package membership

import (
	"cmp"
	"slices"
	"time"

	"github.com/orglatch/orglatch/caddymodule/internal/access"
)

// Giving a token up signs its user out, and GitHub has been known to answer 401 by
// mistake. So it takes two refusals: confirmAfter apart at least, and confirmWithin
// at most, with nothing accepted in between.
const (
	confirmAfter  = 5 * time.Second
	confirmWithin = time.Hour
)

func (e SignedIn) apply(t *transition) {
	t.Link, t.SignedOutAt, t.Proof.App = access.Linked, time.Time{}, nil
	t.TokenVersion = max(t.TokenVersion+1, e.Version)
	ended := merge(&t.Proof, e.Answer, t.now)
	t.Proof.Token = access.TokenState{Scopes: e.Answer.Token.Scopes, Version: e.Version, SavedAt: t.now}
	t.depart(ended, e.Answer.At)
}

// This comes again for as long as the secrets store does not take the token, which
// tells the other replicas to keep waiting for it.
func (e TokenRefreshed) apply(t *transition) {
	if t.Link == access.Linked && e.Version >= t.TokenVersion {
		t.TokenVersion, t.Proof.Token.Version, t.Proof.Token.SavedAt = e.Version, e.Version, t.now
	}
}

func (e TokenRejected) apply(t *transition) {
	if t.Link != access.Linked || e.Version != t.TokenVersion {
		return // A sign-in has brought another token.
	}
	switch since := time.Duration(t.now-t.Proof.Token.RejectedAt) * time.Millisecond; {
	case t.Proof.Token.ReportedRevoked, since >= confirmAfter && since <= confirmWithin:
		t.loseToken()
		t.then(EraseToken{})
	case since < 0, since > confirmWithin:
		t.Proof.Token.RejectedAt = t.now
		t.then(AskLater{After: confirmAfter})
	}
}

func (t *transition) loseToken() {
	t.unlink(access.Lost)
	t.then(Audit{Event: "token_lost", Reason: "revoked_at_github"})
}

func (SignedOut) apply(t *transition) {
	switch {
	// A key outlives a sign-out, so a sign-out must not cover up a loss.
	case t.Link == access.Linked && t.Proof.Token.RejectedAt != 0:
		t.loseToken()
	case t.Link == access.Linked:
		t.SignedOutAt = time.UnixMilli(t.now)
		t.unlink(access.SignedOut)
	case t.Link == access.NeverLinked:
		t.unlink(access.SignedOut)
	default:
		// Signing out again must not stretch what the last proof covers.
		t.unlink(t.Link)
	}
}

// A block, a suspension and each known departure stay on record.
func (e Forgotten) apply(t *transition) {
	t.Proof = access.Proof{
		Login: cmp.Or(t.Proof.Login, e.Login), Suspended: t.Proof.Suspended, Revision: t.badNews(),
		Facts: slices.DeleteFunc(t.Proof.Facts, func(f access.Fact) bool { return f.LastSeen() != access.NotMember }),
	}
	t.unlink(access.Forgotten)
}

// unlink leaves the user without a stored token, and ends their web sessions.
func (t *transition) unlink(why access.Link) {
	t.Link, t.Proof.Token = why, access.TokenState{}
	t.TokenVersion++
	t.SessionEpoch++
	t.believeWebhooks()
}
