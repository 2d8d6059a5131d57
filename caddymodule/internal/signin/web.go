package signin

import (
	"encoding/json"
	"errors"
	"net/http"
	"time"

	"github.com/orglatch/orglatch/caddymodule/internal/access"
	"github.com/orglatch/orglatch/caddymodule/internal/audit"
	"github.com/orglatch/orglatch/caddymodule/internal/github"
	"github.com/orglatch/orglatch/caddymodule/internal/membership"
	"github.com/orglatch/orglatch/caddymodule/internal/refusal"
	"github.com/orglatch/orglatch/caddymodule/internal/store"
	"github.com/orglatch/orglatch/caddymodule/internal/token"
)

const webCodeTTL = 60 * time.Second

// visitor is who signed in, with their session epoch at that time. A sign-out raises
// the epoch, so a code or cookie from before it no longer matches.
type visitor struct {
	UserID int64 `json:"user_id"`
	Epoch  int64 `json:"epoch"`
}

// BeginWeb starts a web app's sign-in.
func (s *Server) BeginWeb(w http.ResponseWriter, r *http.Request) { s.beginOwn(w, r, flowWeb) }

// finishWeb sends the web app a one-time code. The code is in a URL, where it can
// leak, so it works only together with a cookie of this browser.
func (s *Server) finishWeb(w http.ResponseWriter, r *http.Request, granted github.Token) (next string, err error) {
	u, err := s.Members.Admit(r.Context(), membership.SignIn{Token: granted, Policy: s.Members.Site(), Flow: flowWeb})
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

// Exchange trades the one-time code for a web session.
func (s *Server) Exchange(w http.ResponseWriter, r *http.Request) {
	session, login, err := s.redeemWebCode(w, r)
	if err != nil {
		s.Audit.Record(r.Context(), audit.Event{Name: "refusal", Bearer: string(access.Session), Err: err})
		refusal.Write(w, err)
		return
	}
	refusal.WriteJSON(w, http.StatusOK, map[string]string{"session_token": session, "login": login})
}

func (s *Server) redeemWebCode(w http.ResponseWriter, r *http.Request) (session, login string, err error) {
	v, err := s.takeWebCode(w, r)
	if err != nil {
		return "", "", err
	}
	pass, err := s.Members.AuthorizeIssuance(r.Context(), v.UserID, s.Members.Site())
	if refusal.Is(err, refusal.SignedOut) {
		return "", "", invalidWebCode()
	}
	if err != nil {
		return "", "", err
	}
	if pass.User.SessionEpoch != v.Epoch {
		return "", "", invalidWebCode()
	}
	session, err = s.Keyring.Mint(token.Claims{Type: token.Session, Issuer: s.Issuer, Audience: s.Issuer + token.SessionPath,
		UserID: v.UserID, Login: pass.Login, Org: pass.Org, Epoch: v.Epoch}, s.Store.Now(), s.SessionTTL)
	if err != nil {
		return "", "", err
	}
	s.Audit.Record(r.Context(), audit.Event{Name: "issuance", UserID: v.UserID, Login: pass.Login, Bearer: string(access.Session)})
	return session, pass.Login, nil
}

// takeWebCode spends the code in the request, if it belongs to this browser.
func (s *Server) takeWebCode(w http.ResponseWriter, r *http.Request) (visitor, error) {
	body, err := refusal.ReadBody(w, r, maxBody)
	if err != nil {
		return visitor{}, err
	}
	var sent struct{ Code string }
	err = json.Unmarshal(body, &sent)
	if err != nil || s.Pages.CheckSameOrigin(r) != nil {
		return visitor{}, s.Failures.Charge(r.Context(), invalidWebCode())
	}
	cookieName := cookieFor("code", sent.Code)
	var v visitor
	err = s.takeTicket(r.Context(), boundTicket(store.WebCode, sent.Code, s.Pages.Cookie(r, cookieName)), &v)
	if errors.Is(err, store.ErrNotFound) {
		return visitor{}, s.Failures.Charge(r.Context(), invalidWebCode())
	}
	if err != nil {
		return visitor{}, err
	}
	s.Pages.DeleteCookie(w, cookieName)
	return v, nil
}

func invalidWebCode() error {
	return refusal.OAuth("invalid_code", "The code is missing, has expired, was already used, or belongs to another browser. Sign in again.")
}
