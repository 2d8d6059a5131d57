package oauth

import (
	"context"
	"errors"
	"slices"
	"time"

	"github.com/orglatch/orglatch/caddymodule/internal/refusal"
	"github.com/orglatch/orglatch/caddymodule/internal/store"
)

// redeemDeviceCode is the device_code grant (RFC 8628 §3.4, §3.5).
func (s *Server) redeemDeviceCode(ctx context.Context, req *tokenRequest) (*tokenReply, error) {
	code, ok := s.unsealDeviceCode(req.get("device_code"))
	if !ok {
		return nil, invalidGrant("The device_code is not known here. Start the sign-in again.")
	}
	now := time.Now()
	due := s.Devices.isDue(code.ID, now)
	if due {
		s.Devices.notePoll(code.ID, now)
	} else {
		_ = s.Failures.Take(ctx) // An early poll counts as a failure, but is still answered.
	}
	var request deviceRequest
	err := s.Store.ReadTicket(ctx, s.deviceTicket(code.UserCode), &request)
	switch {
	case err != nil && !errors.Is(err, store.ErrNotFound):
		return nil, err
	case request.ID != code.ID || s.Store.Now().Unix() > code.Expires:
		return nil, refusal.OAuth("expired_token", "The device_code has expired: it lasts %d minutes at most. Start the sign-in again.", deviceTTL/time.Minute)
	case request.ClientID != req.client.ID:
		return nil, invalidGrant("The device_code was issued to another client_id. Start the sign-in again.")
	case request.Denial != "":
		return nil, refusal.OAuth("access_denied", "%s", request.Denial)
	case request.GrantID != "":
		return s.redeemApproval(ctx, req, request.GrantID)
	case !due:
		return nil, refusal.OAuth("slow_down", "This device_code was polled too soon. Add 5 seconds to the interval.")
	}
	return nil, refusal.OAuth("authorization_pending", "Nobody has approved this device_code yet. Poll again after the interval.")
}

// redeemApproval creates the grant, once. Unlike a code's, a second use revokes nothing:
// a device code never passes through a browser, and a device's polls may overlap.
func (s *Server) redeemApproval(ctx context.Context, req *tokenRequest, grantID string) (*tokenReply, error) {
	approval, used, err := s.Store.Code(ctx, approvalKey(grantID))
	if errors.Is(err, store.ErrNotFound) {
		return nil, refusal.OAuth("access_denied", "The user's access was revoked after they approved this device_code. Start the sign-in again.")
	}
	if err != nil {
		return nil, err
	}
	spent := invalidGrant("This device_code was already used. Start the sign-in again.")
	if used {
		return nil, spent
	}
	reply, err := s.createGrant(ctx, req, approval)
	if errors.Is(err, store.ErrConflict) {
		return nil, spent
	}
	return reply, err
}

// isPollAnswer reports whether err is an ordinary answer to a device. No rate limit
// replaces one, since devices give up on any other error.
func isPollAnswer(err error) bool {
	return slices.Contains([]string{"authorization_pending", "slow_down", "access_denied", "expired_token"}, refusal.From(err).Code)
}

// isPollOnTime reports whether a device polls with a live code, and no sooner than told.
func (s *Server) isPollOnTime(p params) bool {
	code, ok := s.unsealDeviceCode(p.get("device_code"))
	return ok && s.Devices != nil && s.Devices.isDue(code.ID, time.Now()) && s.Store.Now().Before(time.Unix(code.Expires, 0).Add(deviceTTL))
}
