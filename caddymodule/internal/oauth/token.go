package oauth

import (
	"context"
	"errors"
	"net/http"
	"strings"

	"github.com/orglatch/orglatch/caddymodule/internal/refusal"
	"github.com/orglatch/orglatch/caddymodule/internal/store"
)

// Token serves the token endpoint.
func (s *Server) Token(w http.ResponseWriter, r *http.Request) {
	var req tokenRequest
	reply, err := s.token(w, r, &req)
	if err != nil && isPollAnswer(err) {
		refusal.Write(w, err)
		return
	}
	if err != nil {
		// A client whose grant has ended must hear that, or it would never sign in again.
		_, wasOurs := s.readRefreshToken(req.get("refresh_token"))
		if !wasOurs || refusal.From(err).Code != "invalid_grant" {
			err = s.charge(r.Context(), err)
		}
		s.refuse(w, r, req.event, err)
		return
	}
	s.Audit.Record(r.Context(), req.event)
	w.Header().Set("Pragma", "no-cache") // RFC 6749 §5.1
	refusal.WriteJSON(w, http.StatusOK, reply)
}

func (s *Server) token(w http.ResponseWriter, r *http.Request, req *tokenRequest) (*tokenReply, error) {
	var err error
	req.params, err = readForm(w, r)
	if err != nil {
		return nil, err
	}
	if err := req.single("grant_type", "code", "code_verifier", "redirect_uri", "refresh_token", "device_code", "scope"); err != nil {
		return nil, err
	}
	var grant func(context.Context, *tokenRequest) (*tokenReply, error)
	switch req.get("grant_type") {
	case "authorization_code":
		grant = s.redeemCode
		err = req.require("code", "code_verifier")
	case "refresh_token":
		grant = s.refresh
		err = req.require("refresh_token")
	case deviceGrant:
		grant = s.redeemDeviceCode
		err = req.require("device_code")
		if s.Devices == nil {
			err = refusal.OAuth("unsupported_grant_type", "The grant_type is the device grant, which is off here. %s", turnOnDevices)
		}
	case jobGrant:
		return s.redeemJobToken(r.Context(), req) // It has no client.
	case "":
		err = req.require("grant_type")
	default:
		err = refusal.OAuth("unsupported_grant_type", "The grant_type must be %s. For a machine, ask the operator for an automation key.", strings.Join(s.grantTypes(), " or "))
	}
	if err != nil {
		return nil, err
	}
	// The client comes first, so that a failed authentication spends nothing.
	credentials, err := readCredentials(r, req.params)
	if err != nil {
		return nil, err
	}
	if req.get("grant_type") == "refresh_token" {
		claims, _ := s.readRefreshToken(req.get("refresh_token"))
		credentials.grantID = claims.grantID
	}
	if credentials.assertion != nil && credentials.grantID == "" {
		if err := s.limitAssertions(r.Context(), req.params); err != nil {
			return nil, err
		}
	}
	req.client, err = s.authenticate(r.Context(), credentials)
	if err != nil {
		return nil, err
	}
	req.event.Client = req.client.ID
	return grant(r.Context(), req)
}

// limitAssertions keeps anybody who publishes a key from filling the database with used
// jtis. From an address that is past its failures, only a request that can succeed goes on.
func (s *Server) limitAssertions(ctx context.Context, p params) error {
	throttled := s.Failures.Check(ctx)
	if throttled == nil || p.get("grant_type") == deviceGrant && s.isPollOnTime(p) {
		return nil
	}
	_, used, err := s.Store.Code(ctx, store.Hash(p.get("code")))
	if used || errors.Is(err, store.ErrNotFound) {
		return throttled
	}
	return err
}
