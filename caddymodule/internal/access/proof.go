package access

// Times in this file are Unix milliseconds, and the JSON form is the stored one.

// Standing is what is known of a user and a group.
type Standing string

// The standings.
const (
	Member    Standing = "member"
	NotMember Standing = "not_member"
	// Unproven means that GitHub would not say, as without SAML authorization.
	Unproven Standing = "unproven"
	// Doubted means that a webhook contradicted the last answer.
	Doubted Standing = "doubted"
)

// Fact is what is known of a user and one org or team.
type Fact struct {
	Group    string   `json:"group"`
	Standing Standing `json:"standing"`
	// At is when GitHub was asked, and Revision was the user's at that time.
	At       int64  `json:"at"`
	Revision int64  `json:"revision,omitempty"`
	ETag     string `json:"etag,omitempty"`
	// OrgID and TeamID say which org and team the answer was about.
	OrgID  int64 `json:"org_id,omitempty"`
	TeamID int64 `json:"team_id,omitempty"`
	// Cause and Remedy explain a standing where there is more to say.
	Cause  string `json:"cause,omitempty"`
	Remedy string `json:"remedy,omitempty"`

	// Last is the last yes or no that came before an Unproven or Doubted standing.
	// Beside Member, a no is a webhook's, which GitHub's API has not confirmed.
	Last Standing `json:"last,omitempty"`
	// WasMember says that GitHub's own last yes or no before such a standing was yes.
	WasMember bool `json:"was_member,omitempty"`
	// EarlierRefusal is the SignOnRefusal of the fact that this one replaced. Only a yes
	// to the user's own token clears it.
	EarlierRefusal string `json:"earlier_refusal,omitempty"`
	// NoticedAt is when a webhook came that GitHub's API may not have caught up with.
	NoticedAt int64 `json:"noticed_at,omitempty"`
}

// LastSeen returns the last Member or NotMember, however much doubt has come
// since, or "". The fact may be nil.
func (f *Fact) LastSeen() Standing {
	switch {
	case f == nil:
		return ""
	case f.Standing == Member, f.Standing == NotMember:
		return f.Standing
	}
	return f.Last
}

// Proof is what GitHub has said to one token: a user's stored one, or a raw one.
type Proof struct {
	Login     string `json:"login"`
	AvatarURL string `json:"avatar_url,omitempty"`
	ETag      string `json:"etag,omitempty"`
	// At is when GitHub was asked whose token it is.
	At        int64 `json:"at"`
	Suspended bool  `json:"suspended,omitempty"`
	// Revision counts the user's bad news: webhooks, departures and suspensions. It
	// tells an answer from before such news from one after, whatever the clocks say.
	Revision int64  `json:"revision,omitempty"`
	Facts    []Fact `json:"facts,omitempty"`

	Token TokenState `json:"token,omitzero"`
	// Departure is set until the grants that depended on it have been revoked.
	Departure *Departure `json:"departure,omitempty"`
	// App is what GitHub has said to the app while the user had no stored token.
	App *Proof `json:"app,omitempty"`
}

// Fact returns the fact about a group, or nil.
func (p *Proof) Fact(group string) *Fact {
	for i := range p.Facts {
		if p.Facts[i].Group == group {
			return &p.Facts[i]
		}
	}
	return nil
}

// TokenState is what is known of a user's stored GitHub token.
type TokenState struct {
	// Scopes is the comma-separated list of those granted, AnyScope, or "" if unknown.
	Scopes string `json:"scopes,omitempty"`
	// Version is that of the newest token, and SavedAt when it was sent to the
	// secrets store. A read that yields an older one is out of date.
	Version int64 `json:"version,omitempty"`
	SavedAt int64 `json:"saved_at,omitempty"`
	// RejectedAt is when GitHub first refused it, if it has not taken it since.
	RejectedAt int64 `json:"rejected_at,omitempty"`
	// ReportedRevoked says that a webhook told of the user's revoking the app.
	ReportedRevoked bool `json:"reported_revoked,omitempty"`
}

// Departure is a set of memberships that were seen to end.
type Departure struct {
	Groups []string `json:"groups"`
	At     int64    `json:"at"`
	// Rules identifies the allow rules that were in force then.
	Rules string `json:"rules"`
}
