package access

import "strings"

// The causes of an Unproven fact that are about the user's own way into an org.
const (
	CauseSAML = "saml_required"
	// CauseForbidden is a refusal that GitHub does not explain. It may be SAML's too.
	CauseForbidden = "github_forbids"
)

// SignOnRefusal returns the cause for which the org last kept the user's own token out,
// or "". The app has no single sign-on, so its answers say nothing of that. The fact
// may be nil.
func (f *Fact) SignOnRefusal() string {
	switch {
	case f == nil:
		return ""
	case f.Cause == CauseSAML, f.Cause == CauseForbidden:
		return f.Cause
	}
	return f.EarlierRefusal
}

// signOnRefusal returns the fact that says so of an org or one of its teams, or nil if
// there is none, or the user's own token has had a yes there since.
func (p *Proof) signOnRefusal(org string) *Fact {
	var (
		refused *Fact
		yesAt   int64
	)
	for i := range p.Facts {
		f := &p.Facts[i]
		name, _, _ := strings.Cut(f.Group, "/")
		switch {
		case name != org:
		case f.Standing == Member:
			yesAt = max(yesAt, f.At)
		case f.SignOnRefusal() != "" && (refused == nil || f.At > refused.At):
			refused = f
		}
	}
	if refused == nil || yesAt > refused.At {
		return nil
	}
	return refused
}
