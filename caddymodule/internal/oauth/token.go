package oauth

import (
	"context"
	"net/http"

	"github.com/orglatch/orglatch/caddymodule/internal/refusal"
)

// Token serves the token endpoint.
func (s *Server) Token(w http.ResponseWriter, r *http.Request) {
	var req tokenRequest
	reply, err := s.token(w, r, &req)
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
	if err := req.single("grant_type", "code", "code_verifier", "redirect_uri", "refresh_token", "scope"); err != nil {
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
	case "":
		err = req.require("grant_type")
	default:
		err = refusal.OAuth("unsupported_grant_type", "The grant_type must be authorization_code or refresh_token. For a machine, ask the operator for an automation key.")
	}
	if err != nil {
		return nil, err
	}
	// The client comes first, so that a failed authentication spends nothing.
	credentials, err := readCredentials(r, req.params)
	if err != nil {
		return nil, err
	}
	req.client, err = s.authenticate(r.Context(), credentials)
	if err != nil {
		return nil, err
	}
	req.event.Client = req.client.ID
	return grant(r.Context(), req)
}
