package membership_test

import (
	"cmp"
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"net/http"
	"net/http/httptest"
	"net/url"
	"slices"
	"strings"
	"time"

	"github.com/orglatch/orglatch/caddymodule/internal/access"
	"github.com/orglatch/orglatch/caddymodule/internal/membership"
	"github.com/orglatch/orglatch/caddymodule/internal/refusal"
	"github.com/orglatch/orglatch/caddymodule/internal/store"
	"github.com/orglatch/orglatch/caddymodule/internal/token"
	"github.com/orglatch/orglatch/internal/expect"
)

// The kinds of bearer, as the stories name them.
const (
	accessToken = "access token"
	webSession  = "web session"
	key         = "automation key"
	workflow    = "workflow"
	rawToken    = "raw token"
)

var errRevoked = refusal.New(refusal.InvalidToken, "revoked", "The token was revoked.")

// signIn gives a user a grant for a resource, with an access token, and a web session.
func (w *world) signIn(login, resource string, scopes ...string) error {
	verifier := strings.Repeat("v", 43)
	target, query, _ := strings.Cut(w.client.AuthorizeURL(append(scopes, "read:org"), "state", verifier), "?")
	r, page := httptest.NewRequest(http.MethodPost, target, strings.NewReader(query+"&login="+login)), httptest.NewRecorder()
	r.Header.Set("Content-Type", "application/x-www-form-urlencoded")
	ctx, cancel := context.WithTimeout(w.t.Context(), 10*time.Second)
	defer cancel()
	w.fake.ServeHTTP(page, r.WithContext(ctx))
	back, err := url.Parse(page.Header().Get("Location"))
	expect.NoError(w.t, err)
	granted, err := w.client.Exchange(w.t.Context(), back.Query().Get("code"), verifier)
	if err != nil {
		return err
	}
	u, err := w.replica.Load().Admit(w.t.Context(), membership.SignIn{Token: granted, Policy: w.opts.Resources[resource]})
	if err != nil {
		return err
	}

	w.serial++
	g := store.Grant{ID: fmt.Sprint(w.serial), UserID: u.ID, Resource: resource}
	w.store.locked(func() { w.store.grants[g.ID] = g })
	w.bearers[login+accessToken+resource] = &membership.Caller{Kind: access.OAuth, UserID: u.ID, Claims: w.newClaims(g.ID)}
	w.bearers[login+webSession] = &membership.Caller{Kind: access.Session, UserID: u.ID, Claims: &token.Claims{Epoch: u.SessionEpoch}}
	return nil
}

func (w *world) newClaims(grantID string) *token.Claims {
	return &token.Claims{GrantID: grantID, IssuedAt: w.now().Unix(), Expires: w.now().Add(tokenTTL).Unix()}
}

// call makes a request as the gate would judge it.
func (w *world) call(login, kind, resource string) (access.Pass, error) {
	s, ctx, policy := w.replica.Load(), w.t.Context(), w.opts.Resources[resource]
	caller, err := w.identify(login, kind, resource)
	if errors.Is(err, errRevoked) {
		return access.Pass{}, cmp.Or(s.Departure(ctx, caller.UserID, policy), err)
	}
	if err != nil {
		return access.Pass{}, err
	}
	pass, err := s.Authorize(ctx, caller, policy, w.hostNow())
	if err == nil && policy.Scopes != nil {
		_, err = s.GitHubToken(ctx, pass.User)
	}
	return pass, err
}

func (w *world) identify(login, kind, resource string) (caller *membership.Caller, err error) {
	s, ctx := w.replica.Load(), w.t.Context()
	switch kind {
	case key:
		return &membership.Caller{Kind: access.AutomationKey, UserID: w.userIDs[login], Login: login, Client: login}, nil
	case workflow:
		return &membership.Caller{Kind: access.Workflow, UserID: w.userIDs[login], Login: login, Client: login, Claims: w.newClaims("")}, nil
	case rawToken:
		if w.bearers[login+kind] == nil {
			raw := w.fake.ClassicToken(login, "read:org")
			w.bearers[login+kind] = &membership.Caller{Bearer: raw, Digest: sha256.Sum256([]byte(raw))}
		}
		caller := *w.bearers[login+kind]
		if !s.RecallToken(&caller) {
			err = s.LookUpToken(ctx, &caller)
		}
		return &caller, err
	case webSession:
		caller = w.bearers[login+kind]
		if u, _ := w.store.User(ctx, caller.UserID); caller.Claims.Epoch < u.SessionEpoch {
			return caller, errRevoked
		}
		return caller, nil
	}

	// A client refreshes its access token when that has expired.
	caller = w.bearers[login+kind+resource]
	var live bool
	w.store.locked(func() { _, live = w.store.grants[caller.Claims.GrantID] })
	if !live {
		return caller, errRevoked
	}
	if now := w.now().Unix(); now >= caller.Claims.Expires || now < caller.Claims.IssuedAt-30 {
		if _, err := s.AuthorizeIssuance(ctx, caller.UserID, w.opts.Resources[resource]); err != nil {
			return caller, err
		}
		caller.Claims = w.newClaims(caller.Claims.GrantID)
	}
	return caller, nil
}

// grantsOf lists the resources for which a user has a grant.
func (w *world) grantsOf(login string) (resources []string) {
	w.store.locked(func() {
		for _, g := range w.store.grants {
			if g.UserID == w.userIDs[login] {
				resources = append(resources, g.Resource)
			}
		}
	})
	return slices.Compact(slices.Sorted(slices.Values(resources)))
}

func outcome(err error) string {
	if err == nil {
		return "ok"
	}
	refused := refusal.From(err)
	return fmt.Sprint(refused.Status(http.Header{}), " ", refused.Cause)
}
