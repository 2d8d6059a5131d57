package access

import "time"

// Link says whether the gateway holds a GitHub token of the user, with which it
// can ask GitHub about them, and if not, why.
type Link string

// The states of a Link. A sign-in leads from each of them to Linked.
const (
	NeverLinked Link = ""
	Linked      Link = "signed_in"
	// SignedOut is the user's own doing.
	SignedOut Link = "signed_out"
	// Lost means that GitHub took the token away.
	Lost Link = "lost"
	// Forgotten is the operator's doing.
	Forgotten Link = "forgotten"
)

// Record is what the gateway knows of one GitHub account. Records are shared
// between requests, and only package membership makes changed ones.
type Record struct {
	ID    int64
	Proof Proof
	Link  Link
	// TokenVersion rises whenever the stored GitHub token changes or goes.
	TokenVersion int64
	SignedOutAt  time.Time
	// SessionEpoch rises to end every web session started before.
	SessionEpoch int64
	Blocked      bool
	// Seq rises each time that the record is stored. It is 0 for a stranger.
	Seq int64
}

// IsTokenlessByChoice reports whether the user never signed in, or signed out. Nobody
// has then taken a token from them, so their keys may still work.
func (r *Record) IsTokenlessByChoice() bool { return r.Link == NeverLinked || r.Link == SignedOut }
