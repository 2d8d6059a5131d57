package signin

import (
	"cmp"
	"encoding/json"
	"net/http"
	"net/url"
	"time"

	"github.com/orglatch/orglatch/caddymodule/internal/access"
	"github.com/orglatch/orglatch/caddymodule/internal/github"
	"github.com/orglatch/orglatch/caddymodule/internal/pages"
	"github.com/orglatch/orglatch/caddymodule/internal/refusal"
	"github.com/orglatch/orglatch/caddymodule/internal/store"
)

// AccountPath is the page of a user's connected clients.
const AccountPath = "/auth/account"

const (
	accountCookie = "account"
	accountTTL    = 15 * time.Minute
)

// accountVisit is sealed into a cookie that only this page reads. No bearer
// opens the page, so a client cannot see or disconnect the others.
type accountVisit struct {
	visitor
	Expires time.Time `json:"expires"`
}

// Account shows the user's connected clients, after a sign-in if need be.
func (s *Server) Account(w http.ResponseWriter, r *http.Request) {
	// Sealed, so that nobody can put their own words on our page with a link.
	if reason, ok := s.Keyring.Unseal("account error", r.URL.Query().Get("error")); ok {
		s.Pages.AccountError(w, reason)
		return
	}
	u, cookie, err := s.accountHolder(r)
	if err == nil && u == nil {
		s.beginOwn(w, r, flowAccount)
		return
	}
	var grants []store.Grant
	if err == nil {
		_ = s.Store.SaveUse(r.Context()) // Without it, a last use is a minute old.
		grants, err = s.Store.Grants(r.Context(), store.Filter{UserID: u.ID}, time.Now())
	}
	if err != nil {
		s.Pages.Error(w, err)
		return
	}
	page := pages.Account{Login: u.Proof.Login, AvatarURL: u.Proof.AvatarURL, CSRF: s.Keyring.MAC("account form", cookie)}
	for _, g := range grants {
		page.Connections = append(page.Connections, pages.Connection{GrantID: g.ID, Name: cmp.Or(g.ClientName, "Unnamed application"),
			Resource: g.Resource, FirstUse: g.Created.UTC(), LastUse: g.Used.UTC()})
	}
	s.Pages.Account(w, page)
}

// accountHolder returns a nil user for a browser that must sign in.
func (s *Server) accountHolder(r *http.Request) (u *store.User, cookie string, err error) {
	cookie = s.Pages.Cookie(r, accountCookie)
	var visit accountVisit
	text, ok := s.Keyring.Unseal("account", cookie)
	if ok = ok && json.Unmarshal([]byte(text), &visit) == nil; !ok || time.Now().After(visit.Expires) {
		return nil, "", nil
	}
	if u, err = s.Store.ReloadUser(r.Context(), visit.UserID); err != nil || u.Blocked || u.SessionEpoch != visit.Epoch {
		return nil, "", err
	}
	return u, cookie, nil
}

func (s *Server) finishAccount(w http.ResponseWriter, r *http.Request, granted github.Token) (next string, err error) {
	u, err := s.Access.Admit(r.Context(), access.SignIn{Token: granted, Policy: s.Access.Site(), Flow: flowAccount})
	if err != nil {
		return "", err
	}
	visit, err := json.Marshal(accountVisit{visitor{u.ID, u.SessionEpoch}, time.Now().Add(accountTTL)})
	if err != nil {
		return "", err
	}
	s.Pages.SetCookie(w, accountCookie, s.Keyring.Seal("account", string(visit)), accountTTL)
	return AccountPath, nil
}

func (s *Server) failAccount(w http.ResponseWriter, r *http.Request, err error) {
	pages.Redirect(w, r, AccountPath+"?error="+s.Keyring.Seal("account error", refusal.From(err).Description))
}

// Disconnect revokes one of the user's grants, or all of them.
func (s *Server) Disconnect(w http.ResponseWriter, r *http.Request) {
	if err := s.disconnect(w, r); err != nil {
		s.Pages.Error(w, err)
		return
	}
	pages.Redirect(w, r, AccountPath)
}

func (s *Server) disconnect(w http.ResponseWriter, r *http.Request) error {
	body, err := refusal.ReadBody(w, r, maxExchange)
	if err := cmp.Or(err, s.Pages.CheckSameOrigin(r)); err != nil {
		return err
	}
	u, cookie, err := s.accountHolder(r)
	if err != nil {
		return err
	}
	form, _ := url.ParseQuery(string(body)) // What is missing is refused below.
	if u == nil || !s.Keyring.CheckMAC(form.Get("csrf"), "account form", cookie) {
		return refusal.New(refusal.Refused, "bad_account_form", "This page has expired, so nothing was disconnected. Open %s%s again.", s.Issuer, AccountPath)
	}
	if (form.Get("grant") == "") == (form.Get("all") == "") {
		return refusal.New(refusal.Malformed, "bad_account_form", "The form must name one connection, or all. Open %s%s again.", s.Issuer, AccountPath)
	}
	// With the user in the filter, somebody else's grant matches nothing.
	_, err = s.Access.Revoke(r.Context(), store.Filter{UserID: u.ID, ID: form.Get("grant")}, "user_request")
	return err
}
