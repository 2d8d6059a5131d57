package store

import "slices"

// Standing is what GitHub said about a user and a group.
type Standing string

// The standings.
const (
	Member    Standing = "member"
	NotMember Standing = "not_member"
	// Unproven means that GitHub would not say.
	Unproven Standing = "unproven"
	// Doubted means that a webhook contradicted the last answer.
	Doubted Standing = "doubted"
)

// Fact is one answer about an org or an org/team.
type Fact struct {
	Group    string   `json:"group"`
	Standing Standing `json:"standing"`
	// At is when GitHub was asked, in Unix milliseconds.
	At   int64  `json:"at"`
	ETag string `json:"etag,omitempty"`
	// OrgID is the org that the answer was about.
	OrgID int64 `json:"org_id,omitempty"`
	// Cause and Remedy explain a standing where there is more to say.
	Cause  string `json:"cause,omitempty"`
	Remedy string `json:"remedy,omitempty"`
	// Last is the last yes or no behind a standing that is neither.
	Last Standing `json:"last,omitempty"`
	// WasMember says that an earlier answer was Member.
	WasMember bool `json:"was_member,omitempty"`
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

// Ended reports whether a membership was seen, and is gone. The fact may be nil.
func (f *Fact) Ended() bool { return f != nil && f.WasMember && f.Standing == NotMember }

// Proof is what GitHub last said about an account.
type Proof struct {
	Login     string `json:"login"`
	AvatarURL string `json:"avatar_url,omitempty"`
	ETag      string `json:"etag,omitempty"`
	// At is when GitHub was asked who this is, in Unix milliseconds.
	At    int64  `json:"at"`
	Facts []Fact `json:"facts,omitempty"`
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

// Merge returns p updated with whatever is newer in news. An answer that was
// on its way while a webhook came in therefore cannot undo the webhook.
func (p Proof) Merge(news Proof) Proof {
	p.Facts = slices.Clone(p.Facts)
	if news.At >= p.At && news.Login != "" {
		p.Login, p.AvatarURL, p.ETag, p.At = news.Login, news.AvatarURL, news.ETag, news.At
	}
	for _, fact := range news.Facts {
		switch old := p.Fact(fact.Group); {
		case old == nil:
			p.Facts = append(p.Facts, fact)
		case fact.At >= old.At:
			fact.WasMember = old.WasMember || old.Standing == Member
			if fact.LastSeen() == "" {
				fact.Last = old.LastSeen()
			}
			*old = fact
		}
	}
	return p
}
