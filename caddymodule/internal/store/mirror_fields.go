package store

import (
	"github.com/orglatch/orglatch/caddymodule/internal/access"
	"github.com/orglatch/orglatch/caddymodule/internal/packed"
)

// cachedFields lists what the mirror keeps of a record: all but the avatar and the
// ETags, which no request reads. A test checks that no other field is left out.
func cachedFields(c *packed.Coder, u *access.Record) {
	c.Int(&u.ID)
	c.String((*string)(&u.Link))
	c.Int(&u.TokenVersion)
	c.Time(&u.SignedOutAt)
	c.Int(&u.SessionEpoch)
	c.Bool(&u.Blocked)
	c.Int(&u.Seq)
	proofFields(c, &u.Proof)
}

func proofFields(c *packed.Coder, p *access.Proof) {
	c.String(&p.Login)
	c.Int(&p.At)
	c.Bool(&p.Suspended)
	c.Int(&p.Revision)
	packed.Slice(c, &p.Facts, factFields)
	c.String(&p.Token.Scopes)
	c.Int(&p.Token.Version)
	c.Int(&p.Token.SavedAt)
	c.Int(&p.Token.RejectedAt)
	c.Bool(&p.Token.ReportedRevoked)
	packed.Pointer(c, &p.Departure, departureFields)
	packed.Pointer(c, &p.App, proofFields)
}

func factFields(c *packed.Coder, f *access.Fact) {
	c.String(&f.Group)
	c.String((*string)(&f.Standing))
	c.Int(&f.At)
	c.Int(&f.Revision)
	c.Int(&f.OrgID)
	c.Int(&f.TeamID)
	c.String(&f.Cause)
	c.String(&f.Remedy)
	c.String((*string)(&f.Last))
	c.Bool(&f.WasMember)
	c.String(&f.EarlierRefusal)
	c.Int(&f.NoticedAt)
}

func departureFields(c *packed.Coder, d *access.Departure) {
	packed.Slice(c, &d.Groups, (*packed.Coder).String)
	c.Int(&d.At)
	c.String(&d.Rules)
}
