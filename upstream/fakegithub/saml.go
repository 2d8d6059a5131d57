package fakegithub

import "time"

// singleSignOn is where a user stands with an org that enforces SAML.
type singleSignOn struct {
	pending    bool
	authorized int64 // the serial at which the user passed the sign-on page

	request        string // the authorization_request of the current link
	requestExpires time.Time
}

// SetSAMLPending says whether a user has yet to authorize single sign-on for an org.
func (s *Server) SetSAMLPending(org, login string, pending bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.mustUser(login).sso[s.mustOrg(org)] = &singleSignOn{pending: pending}
}
