package fakegithub

import (
	"net/http"
	"net/url"
	"time"
)

// singleSignOn is where a user stands with an org that enforces SAML.
type singleSignOn struct {
	pending    bool
	authorized int64 // the serial at which the user passed the sign-on page

	ended          int64  // the serial at which that session ended, if it has
	request        string // the authorization_request of the current link
	requestExpires time.Time
}

// SetSAMLPending says whether a user has yet to authorize single sign-on for an org.
func (s *Server) SetSAMLPending(org, login string, pending bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.mustUser(login).sso[s.mustOrg(org)] = &singleSignOn{pending: pending}
}

// EndSAMLSession ends a user's single sign-on for an org. The app's tokens are
// authorized when they are issued, so only those from later sign-ins are kept out.
func (s *Server) EndSAMLSession(org, login string) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.mustUser(login).sso[s.mustOrg(org)] = &singleSignOn{ended: s.next()}
}

// needsSSO reports whether SAML keeps t out of org. A GitHub App's tokens stay
// out until the user has revoked the app and authorized it again.
func (t *token) needsSSO(org *account) bool {
	if t == nil || !t.user.memberOf(org) {
		return false
	}
	sso := t.user.sso[org]
	if sso != nil && sso.ended != 0 && t.ofApp() && t.signIn > sso.ended && (sso.authorized == 0 || t.signIn < sso.authorized) {
		return true
	}
	return sso != nil && (sso.pending || t.kind == kindAppUser && t.user.grant.serial < sso.authorized)
}

// ssoURL returns a link that lasts an hour.
func (s *Server) ssoURL(org, user *account) string {
	sso := user.sso[org]
	if !time.Now().Before(sso.requestExpires) {
		sso.request = random(base62, 48)
		s.ssoRequests[sso.request] = user
	}
	sso.requestExpires = time.Now().Add(time.Hour)
	return s.origin + "/orgs/" + org.login + "/sso?authorization_request=" + sso.request
}

// ssoUser returns whom the link in r was made for or, without one, who is signed in.
func (s *Server) ssoUser(r *http.Request, org *account) *account {
	request := r.FormValue("authorization_request")
	if request == "" {
		return s.sessionUser(r)
	}
	user := s.ssoRequests[request]
	if user == nil {
		return nil
	}
	if sso := user.sso[org]; sso == nil || sso.request != request || !time.Now().Before(sso.requestExpires) {
		return nil
	}
	return user
}

// singleSignOn stands in for the org's identity provider: GET asks, POST authorizes.
func (s *Server) singleSignOn(w http.ResponseWriter, r *http.Request) {
	org := s.org(r.PathValue("org"))
	if org == nil {
		s.showNotFound(w, r)
		return
	}
	switch user := s.ssoUser(r, org); {
	case user == nil:
		s.showMessage(w, http.StatusNotFound, "This link is not valid", "A single sign-on link lasts an hour. Sign in to the application again to get a new one.")
	case !user.memberOf(org):
		s.showMessage(w, http.StatusForbidden, "Not a member", user.login+" is not in "+org.login+". Sign in to the application with an account that is.")
	case r.Method != http.MethodPost:
		s.render(w, http.StatusOK, "sso", page{
			Title: "Single sign-on to " + org.login, Action: r.URL.Path, User: s.choice(user),
			Hidden: url.Values{"authorization_request": {r.FormValue("authorization_request")}},
		})
	default:
		if sso := user.sso[org]; sso != nil && (sso.pending || sso.ended != 0) {
			sso.pending, sso.authorized = false, s.next()
		}
		s.showMessage(w, http.StatusOK, "Single sign-on authorized", user.login+" can now reach "+org.login+". Go back to the application and sign in again.")
	}
}
