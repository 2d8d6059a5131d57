package fakegithub

import (
	"cmp"
	"maps"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"time"
)

const codeTTL = 10 * time.Minute

// authCode is a web-flow code that waits to be exchanged.
type authCode struct {
	approval
	redirectURI string
	challenge   string
	expires     time.Time
}

func (s *Server) showAuthorize(w http.ResponseWriter, r *http.Request) {
	params := r.URL.Query()
	if !s.checkAuthorize(w, r, params) {
		return
	}
	if user := s.sessionUser(r); s.passesThrough(user, params) {
		s.redirectWithCode(w, r, user, params)
		return
	}
	// These two names belong to the buttons.
	params.Del("login")
	params.Del("cancel")
	scopes, _ := s.parseScopes(params.Get("scope"))
	s.render(w, http.StatusOK, "choose", page{
		Title: "Choose an account", Action: "/login/oauth/authorize",
		Hidden: params, Scopes: scopes, Accounts: s.choices(),
	})
}

func (s *Server) submitAuthorize(w http.ResponseWriter, r *http.Request) {
	if err := r.ParseForm(); err != nil {
		s.showMessage(w, http.StatusBadRequest, "That form is unreadable", "Go back to the application and sign in again.")
		return
	}
	params := r.Form
	if !s.checkAuthorize(w, r, params) {
		return
	}
	if params.Get("cancel") != "" {
		s.redirectWithError(w, r, s.redirectURI(params), params, "access_denied")
		return
	}
	if user := s.signIn(w, r); user != nil {
		s.redirectWithCode(w, r, user, params)
	}
}

// checkAuthorize reports whether a request may go on; if not, it has answered.
func (s *Server) checkAuthorize(w http.ResponseWriter, r *http.Request, params url.Values) bool {
	challenge, method := params.Get("code_challenge"), params.Get("code_challenge_method")
	switch {
	case params.Get("client_id") != s.opts.ClientID:
		s.showMessage(w, http.StatusNotFound, "No such application", "Give the application the client ID that this stand-in was started with.")
	case s.opts.CallbackURL == "":
		s.showMessage(w, http.StatusBadRequest, "No callback URL", "Start this stand-in with the application's callback URL.")
	case s.opts.Suspended:
		s.redirectWithError(w, r, s.opts.CallbackURL, params, "application_suspended")
	case !s.allowsRedirect(s.redirectURI(params)):
		s.redirectWithError(w, r, s.opts.CallbackURL, params, "redirect_uri_mismatch")
	case (challenge != "" || method != "") && (len(challenge) != 43 || method != "S256"):
		s.redirectWithError(w, r, s.redirectURI(params), params, "invalid_request")
	default:
		return true
	}
	return false
}

// passesThrough reports whether user is a returning one, who sees no page.
func (s *Server) passesThrough(user *account, params url.Values) bool {
	if user == nil || user.grant == nil || params.Get("prompt") == "select_account" {
		return false
	}
	if hint := params.Get("login"); hint != "" && !strings.EqualFold(hint, user.login) {
		return false
	}
	scopes, _ := s.parseScopes(params.Get("scope"))
	wantsMore := slices.ContainsFunc(scopes, func(scope string) bool { return !hasScope(user.grant.scopes, scope) })
	return !wantsMore && user.grant.created.current(time.Hour).used < maxTokensPerScope
}

func (s *Server) redirectURI(params url.Values) string {
	return cmp.Or(params.Get("redirect_uri"), s.opts.CallbackURL)
}

func (s *Server) redirectWithCode(w http.ResponseWriter, r *http.Request, user *account, params url.Values) {
	code := s.secret(random(hexDigits, 20))
	s.codes[code] = &authCode{
		approval:    s.approve(user, params.Get("scope")),
		redirectURI: s.redirectURI(params),
		challenge:   params.Get("code_challenge"),
		expires:     time.Now().Add(codeTTL),
	}
	s.redirect(w, r, s.redirectURI(params), params, object{"code": code, "iss": s.origin + "/login/oauth"})
}

func (s *Server) redirectWithError(w http.ResponseWriter, r *http.Request, to string, params url.Values, code string) {
	s.redirect(w, r, to, params, oauthError(code).fields)
}

func (s *Server) redirect(w http.ResponseWriter, r *http.Request, to string, params url.Values, fields object) {
	target, err := url.Parse(to)
	if err != nil {
		s.showMessage(w, http.StatusBadRequest, "The callback URL is malformed", "Start this stand-in with the application's callback URL.")
		return
	}
	query := target.Query()
	maps.Copy(query, formValues(fields))
	if state := params.Get("state"); state != "" {
		query.Set("state", state)
	}
	target.RawQuery = query.Encode()
	http.Redirect(w, r, target.String(), http.StatusFound)
}
