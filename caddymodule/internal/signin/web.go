package signin

import (
	"encoding/json"
	"errors"
	"net/http"
	"net/url"
	"time"

	"github.com/orglatch/orglatch/caddymodule/internal/access"
	"github.com/orglatch/orglatch/caddymodule/internal/audit"
	"github.com/orglatch/orglatch/caddymodule/internal/github"
	"github.com/orglatch/orglatch/caddymodule/internal/pages"
	"github.com/orglatch/orglatch/caddymodule/internal/refusal"
	"github.com/orglatch/orglatch/caddymodule/internal/store"
	"github.com/orglatch/orglatch/caddymodule/internal/token"
)

const (
	webCodeTTL  = 60 * time.Second
	maxExchange = 4 << 10
)

// visitor is who signed in, and in which epoch, so that a sign-out in between
// ends what the sign-in would have led to.
type visitor struct {
	UserID int64 `json:"user_id"`
	Epoch  int64 `json:"epoch"`
}

// BeginWeb starts a web app's sign-in.
func (s *Server) BeginWeb(w http.ResponseWriter, r *http.Request) { s.beginOwn(w, r, flowWeb) }

// finishWeb sends the web app a one-time code. The code is in a URL, where it can
// leak, so it works only together with a cookie of this browser.
func (s *Server) finishWeb(w http.ResponseWriter, r *http.Request, granted github.Token) (next string, err error) {
	u, err := s.Access.Admit(r.Context(), access.SignIn{Token: granted, Policy: s.Access.Site(), Flow: flowWeb})
	if err != nil {
		return "", err
	}
	code, browser := token.NewSecret(), token.NewSecret()
	if err := s.Store.PutTicket(r.Context(), boundTicket(store.WebCode, code, browser), visitor{u.ID, u.SessionEpoch}, time.Now().Add(webCodeTTL)); err != nil {
		return "", err
	}
	s.Pages.SetCookie(w, cookieFor("code", code), browser, webCodeTTL)
	return "/?auth=success&code=" + code, nil
}

func failWeb(w http.ResponseWriter, r *http.Request, err error) {
	pages.Redirect(w, r, "/?auth=error&reason="+url.QueryEscape(refusal.From(err).Description))
}

// Exchange trades the one-time code for a web session.
func (s *Server) Exchange(w http.ResponseWriter, r *http.Request) {
	session, login, err := s.exchangeCode(w, r)
	if err != nil {
		s.Audit.Record(r.Context(), audit.Event{Name: "refusal", Bearer: string(access.Session), Err: err})
		refusal.Write(w, err)
		return
	}
	refusal.WriteJSON(w, http.StatusOK, map[string]string{"session_token": session, "login": login})
}

func (s *Server) exchangeCode(w http.ResponseWriter, r *http.Request) (session, login string, err error) {
	ctx := r.Context()
	if err := s.Limiter.Take(ctx); err != nil {
		return "", "", err
	}
	body, err := refusal.ReadBody(w, r, maxExchange)
	if err != nil {
		return "", "", err
	}
	invalid := refusal.OAuth("invalid_code", "The code is missing, has expired, was already used, or belongs to another browser. Sign in again.")
	var sent struct{ Code string }
	if json.Unmarshal(body, &sent) != nil || s.Pages.CheckSameOrigin(r) != nil {
		return "", "", invalid
	}
	var v visitor
	err = s.Store.TakeTicket(ctx, boundTicket(store.WebCode, sent.Code, s.Pages.Cookie(r, cookieFor("code", sent.Code))), &v)
	if errors.Is(err, store.ErrNotFound) {
		return "", "", invalid
	}
	if err != nil {
		return "", "", err
	}
	s.Limiter.Refund(ctx)
	s.Pages.DeleteCookie(w, cookieFor("code", sent.Code))

	pass, err := s.Access.AuthorizeIssuance(ctx, v.UserID, s.Access.Site())
	if refusal.Is(err, refusal.SignedOut) || err == nil && pass.User.SessionEpoch != v.Epoch {
		return "", "", invalid
	}
	if err != nil {
		return "", "", err
	}
	session, err = s.Keyring.Mint(token.Claims{Type: token.Session, Issuer: s.Issuer, Audience: s.Issuer + token.SessionPath,
		UserID: v.UserID, Login: pass.Login, Org: pass.Org, Epoch: v.Epoch}, time.Now(), s.SessionTTL)
	if err == nil {
		s.Audit.Record(ctx, audit.Event{Name: "issuance", UserID: v.UserID, Login: pass.Login, Bearer: string(access.Session)})
	}
	return session, pass.Login, err
}
