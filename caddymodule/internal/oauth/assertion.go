package oauth

import (
	"cmp"
	"context"
	"errors"
	"time"

	"go.uber.org/zap"

	"github.com/orglatch/orglatch/caddymodule/internal/refusal"
	"github.com/orglatch/orglatch/caddymodule/internal/store"
	"github.com/orglatch/orglatch/caddymodule/internal/token"
)

const assertionType = "urn:ietf:params:oauth:client-assertion-type:jwt-bearer"

// assertion is a JWT with which a client proves that it holds its key: the method
// private_key_jwt (RFC 7523 §2.2).
type assertion struct {
	jwt *token.Foreign
	// clientID is whom it claims to be from.
	clientID string
}

// readAssertion returns nil for a request that has none.
func readAssertion(p params) (*assertion, error) {
	text, kind := p.get("client_assertion"), p.get("client_assertion_type")
	if text == "" && kind == "" {
		return nil, nil
	}
	if err := cmp.Or(p.single("client_assertion_type"), p.require("client_assertion", "client_assertion_type")); err != nil {
		return nil, err
	}
	if len(p["client_assertion"]) > 1 { // Not p.single, whose limit on length is too low for a JWT.
		return nil, refusal.OAuth("invalid_request", "The client_assertion parameter is repeated. Send it once.")
	}
	if kind != assertionType {
		return nil, refusal.New(refusal.InvalidClient, "bad_client_assertion", "The client_assertion_type must be %s.", assertionType)
	}
	jwt, err := token.ParseForeign(text)
	if err != nil {
		return nil, badAssertion(err)
	}
	claims, err := parseAssertionClaims(jwt.Unverified)
	if err != nil {
		return nil, badAssertion(err)
	}
	return &assertion{jwt: jwt, clientID: claims.Subject}, nil
}

// checkKey holds a client to what its document says of keys. The assertion may be nil.
// The grant is the one that the request is about, or "".
func (s *Server) checkKey(ctx context.Context, client store.Client, a *assertion, grantID string) error {
	switch {
	case client.KeyUse == store.NoKey, a == nil && client.KeyUse == store.KeyOptional:
		return nil
	case a == nil:
		return s.checkIssuedWithoutKey(ctx, grantID)
	}
	payload, err := s.verifySignature(ctx, client.ID, a.jwt)
	missing, keysMissing := errors.AsType[*missingKeys](err)
	switch {
	case keysMissing && client.KeyUse == store.KeyOptional:
		// It could have sent no assertion at all, so its keys' host must not lock it out.
		s.Log.Warn("a client's keys could not be had, so it counts as the public client that it also offers to be", zap.String("client", client.ID), zap.Error(err))
		return nil
	case keysMissing && missing.temporary && grantID != "": // invalid_client would make it drop its tokens.
		return refusal.Down("client_keys_down", "The host of this client's keys", err)
	case keysMissing:
		return badAssertion(err)
	case err != nil:
		return err
	}
	return s.spendAssertion(ctx, client.ID, payload)
}

// checkIssuedWithoutKey lets a grant go on that is older than its client's need of a key.
// It also passes one that has ended, so that the client hears of that.
func (s *Server) checkIssuedWithoutKey(ctx context.Context, grantID string) error {
	if grantID != "" {
		g, err := s.Store.Grant(ctx, grantID)
		if errors.Is(err, store.ErrNotFound) {
			return nil
		}
		if err != nil || !g.NeedsKey {
			return err
		}
	}
	return refusal.New(refusal.InvalidClient, "no_client_assertion", "The client_assertion is missing. This client's metadata document offers only private_key_jwt, so send one.")
}

// spendAssertion checks a verified payload, and lets its jti work once on all replicas.
func (s *Server) spendAssertion(ctx context.Context, clientID string, payload []byte) error {
	claims, err := parseAssertionClaims(payload)
	if err == nil {
		err = claims.check(clientID, s.Table.Issuer, s.Store.Now())
	}
	if err != nil {
		return badAssertion(err)
	}
	used := store.Ticket{Kind: store.UsedAssertion, ID: store.Hash(clientID + " " + claims.ID)}
	err = s.Store.ClaimTicket(ctx, used, true, time.Now().Add(maxAssertionLife+clientClockLead+time.Minute))
	if errors.Is(err, store.ErrConflict) {
		return badAssertion(errors.New("its jti was already used"))
	}
	return err
}
