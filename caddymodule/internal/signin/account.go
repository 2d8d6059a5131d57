package signin

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"net/http"
	"net/url"
	"time"

	"github.com/orglatch/orglatch/caddymodule/internal/access"
	"github.com/orglatch/orglatch/caddymodule/internal/github"
	"github.com/orglatch/orglatch/caddymodule/internal/membership"
	"github.com/orglatch/orglatch/caddymodule/internal/pages"
	"github.com/orglatch/orglatch/caddymodule/internal/refusal"
	"github.com/orglatch/orglatch/caddymodule/internal/store"
)

const (
	accountCookie = "account"
	accountTTL    = 15 * time.Minute
)

var errNoVisit = errors.New("the browser must sign in to the account page")

// accountVisit is sealed into a cookie that only this page reads. No bearer
// opens the page, so a client cannot see or disconnect the others.
type accountVisit struct {
	visitor
	Expires time.Time `json:"expires"`
}

// Account shows the user's connected clients and their servers, after a sign-in if need be.
func (s *Server) Account(w http.ResponseWriter, r *http.Request) {
	if reason, ok := s.Keyring.Unseal("account error", r.URL.Query().Get("error")); ok {
		s.Pages.AccountError(w, reason)
		return
	}
	cookie := s.Pages.Cookie(r, accountCookie)
	u, err := s.accountHolder(r.Context(), cookie)
	if errors.Is(err, errNoVisit) || r.URL.Query().Has("sign_in") {
		s.beginOwn(w, r, flowAccount)
		return
	}
	if err != nil {
		s.Pages.Error(w, err)
		return
	}
	_ = s.Store.SaveUse(r.Context()) // If this fails, the times of last use are up to a minute old.
	grants, err := s.Store.Grants(r.Context(), store.Filter{UserID: u.ID}, s.Store.Now())
	if err != nil {
		s.Pages.Error(w, err)
		return
	}
	page := pages.Account{Login: u.Proof.Login, AvatarURL: u.Proof.AvatarURL, CSRF: s.Keyring.MAC("account form", cookie)}
	page.Servers, page.ServersInDoubt = s.usableServers(r.Context(), u.ID)
	for _, g := range grants {
		page.Connections = append(page.Connections, pages.Connection{GrantID: g.ID, Name: cmp.Or(g.ClientName, "Unnamed application"),
			Resource: g.Resource, FirstUse: g.Created.UTC(), LastUse: g.Used.UTC()})
	}
	s.Pages.Account(w, page)
}

// accountHolder returns the user whom the page's cookie stands for, or errNoVisit.
func (s *Server) accountHolder(ctx context.Context, cookie string) (*access.Record, error) {
	text, ok := s.Keyring.Unseal("account", cookie)
	if !ok {
		return nil, errNoVisit
	}
	var visit accountVisit
	err := json.Unmarshal([]byte(text), &visit)
	if err != nil || !visit.isCurrent(s.Store.Now()) {
		return nil, errNoVisit
	}
	u, err := s.Store.ReloadUser(ctx, visit.UserID)
	if err != nil {
		return nil, err
	}
	if u.Blocked || u.SessionEpoch != visit.Epoch {
		return nil, errNoVisit
	}
	return u, nil
}

// isCurrent is false too for a visit that began in the future, before the clock was set back.
func (v accountVisit) isCurrent(now time.Time) bool {
	left := v.Expires.Sub(now)
	return left >= 0 && left <= accountTTL+time.Minute
}

func (s *Server) finishAccount(w http.ResponseWriter, r *http.Request, granted github.Token) (next string, err error) {
	u, err := s.Members.Admit(r.Context(), membership.SignIn{Token: granted, Policy: s.Members.Site(), Flow: flowAccount})
	if err != nil {
		return "", err
	}
	visit, err := json.Marshal(accountVisit{visitor{u.ID, u.SessionEpoch}, s.Store.Now().Add(accountTTL)})
	if err != nil {
		return "", err
	}
	s.Pages.SetCookie(w, accountCookie, s.Keyring.Seal("account", string(visit)), accountTTL)
	return AccountPath, nil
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
	body, err := refusal.ReadBody(w, r, maxBody)
	if err != nil {
		return err
	}
	if err := s.Pages.CheckSameOrigin(r); err != nil {
		return err
	}
	cookie := s.Pages.Cookie(r, accountCookie)
	u, err := s.accountHolder(r.Context(), cookie)
	if err != nil && !errors.Is(err, errNoVisit) {
		return err
	}
	form, _ := url.ParseQuery(string(body)) // What is missing is refused below.
	if errors.Is(err, errNoVisit) || !s.Keyring.CheckMAC(form.Get("csrf"), "account form", cookie) {
		return refusal.New(refusal.Refused, "bad_account_form", "This page has expired, so nothing was disconnected. Open %s%s again.", s.Issuer, AccountPath)
	}
	one, all := form.Get("grant") != "", form.Get("all") != ""
	if one && all || !one && !all {
		return refusal.New(refusal.Malformed, "bad_account_form", "The form must name one connection, or all. Open %s%s again.", s.Issuer, AccountPath)
	}
	// With the user in the filter, somebody else's grant matches nothing.
	_, err = s.Members.Revoke(r.Context(), store.Filter{UserID: u.ID, ID: form.Get("grant")}, "user_request")
	return err
}
