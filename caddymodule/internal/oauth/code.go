package oauth

import (
	"context"
	"crypto/subtle"
	"errors"
	"regexp"
	"slices"
	"time"

	"golang.org/x/oauth2"

	"github.com/orglatch/orglatch/caddymodule/internal/store"
	"github.com/orglatch/orglatch/caddymodule/internal/token"
)

// codeTTL leaves a user on SSH time to carry the code to their terminal by hand. It is
// half of the most that RFC 6749 §4.1.2 recommends.
const codeTTL = 5 * time.Minute

// verifierSyntax is that of RFC 7636 §4.1, plus the padding that some clients leave on.
var verifierSyntax = regexp.MustCompile(`^[A-Za-z0-9._~-]{43,128}={0,2}$`)

// redeemCode is the authorization_code grant (RFC 6749 §4.1.3).
func (s *Server) redeemCode(ctx context.Context, req *tokenRequest) (*tokenReply, error) {
	code, used, err := s.Store.Code(ctx, store.Hash(req.get("code")))
	if errors.Is(err, store.ErrNotFound) {
		return nil, invalidGrant("The code is not known here. Sign in again.")
	}
	if err != nil {
		return nil, err
	}
	// Only an otherwise valid replay revokes: knowing the code alone must not let
	// anybody end its owner's grant.
	if err := req.checkCode(code); err != nil {
		return nil, err
	}
	req.auditGrant(store.Grant{ID: code.GrantID, UserID: code.UserID, Resource: code.Resource})
	if used {
		return nil, s.revokeReused(ctx, req, code.GrantID, "code")
	}
	if s.Store.Now().After(code.Expires) {
		return nil, invalidGrant("The code has expired: it lasts %d minutes. Sign in again.", codeTTL/time.Minute)
	}
	reply, err := s.createGrant(ctx, req, code)
	if errors.Is(err, store.ErrConflict) { // Another request redeemed it meanwhile.
		return nil, s.revokeReused(ctx, req, code.GrantID, "code")
	}
	return reply, err
}

// createGrant spends a code on its grant and first tokens. It returns store.ErrConflict
// if the code is spent or gone.
func (s *Server) createGrant(ctx context.Context, req *tokenRequest, code store.Code) (*tokenReply, error) {
	now := s.Store.Now()
	refreshToken := s.refreshToken(code.GrantID, token.NewSecret())
	g := store.Grant{ID: code.GrantID, UserID: code.UserID, ClientID: code.ClientID, ClientName: req.client.Name,
		Resource: code.Resource, Offline: code.Offline, NeedsKey: req.client.KeyUse == store.KeyRequired,
		RefreshHash: store.Hash(refreshToken), Created: now, Rotated: now}
	g.Expires = s.refreshExpiry(g)
	req.auditGrant(g)
	reply, err := s.mint(ctx, req, &g, refreshToken)
	if err != nil {
		return nil, err
	}
	err = s.Store.RedeemCode(ctx, code.Hash, g, now.Add(s.RefreshAbsolute+clientMemory))
	req.event.Name = "issuance"
	return reply, err
}

// checkCode demands the client and redirect URI of the authorization request
// (RFC 6749 §4.1.3), and the verifier of its challenge (RFC 7636 §4.6).
func (req *tokenRequest) checkCode(code store.Code) error {
	verifier, uri := req.get("code_verifier"), req.get("redirect_uri")
	// A code has no URI if its request had none. The client's only one then applied.
	sameURI := uri == code.RedirectURI || code.RedirectURI == "" && slices.Index(req.client.RedirectURIs, uri) == 0
	switch {
	case code.ClientID != req.client.ID:
		return invalidGrant("The code was issued to another client_id. Sign in again.")
	case !sameURI:
		return invalidGrant("The redirect_uri must be exactly the one of the authorization request, port included.")
	case !verifierSyntax.MatchString(verifier):
		return invalidGrant("The code_verifier must be 43 to 128 unreserved characters.")
	case subtle.ConstantTimeCompare([]byte(oauth2.S256ChallengeFromVerifier(verifier)), []byte(code.Challenge)) != 1:
		return invalidGrant("The code_verifier does not match the code_challenge. Send the one that was made for this sign-in.")
	}
	return nil
}
