package signin

import (
	"context"
	"errors"
	"net/http"
	"strconv"
	"time"

	"github.com/orglatch/orglatch/caddymodule/internal/access"
	"github.com/orglatch/orglatch/caddymodule/internal/github"
	"github.com/orglatch/orglatch/caddymodule/internal/refusal"
	"github.com/orglatch/orglatch/caddymodule/internal/store"
)

const (
	slowDownStep = 5 * time.Second // RFC 8628 §3.5
	// pollHold keeps other pollers out while one is at GitHub. It matters only if
	// that one's replica dies.
	pollHold = 30 * time.Second
)

// deviceFlow is a user's one pending device flow.
type deviceFlow struct {
	// SealedCode is the device code, encrypted, since it can be traded for a token.
	SealedCode      string        `json:"sealed_code"`
	UserCode        string        `json:"user_code"`
	VerificationURI string        `json:"verification_uri"`
	Interval        time.Duration `json:"interval"`
	// Expires and NextPoll are in Unix milliseconds.
	Expires  int64 `json:"expires"`
	NextPoll int64 `json:"next_poll"`
}

type pollReply struct {
	Status string  `json:"status"`
	Login  *string `json:"login"`
	Reason string  `json:"reason,omitempty"`
}

func deviceTicket(userID int64) store.Ticket {
	return store.Ticket{Kind: store.DeviceFlow, ID: strconv.FormatInt(userID, 10)}
}

// StartDevice starts a device flow for the caller, or returns the pending one:
// GitHub takes only 50 codes an hour from all of an app's users.
func (s *Server) StartDevice(w http.ResponseWriter, r *http.Request, caller *access.Caller) error {
	ctx, ticket := r.Context(), deviceTicket(caller.UserID)
	var flow deviceFlow
	err := s.Store.ReadTicket(ctx, ticket, &flow)
	if errors.Is(err, store.ErrNotFound) {
		var d github.Device
		if d, err = s.GitHub.StartDevice(ctx, s.Scopes); err != nil {
			return explainGitHub(err)
		}
		flow = deviceFlow{s.Keyring.Seal("device code", d.Code), d.UserCode, d.VerificationURI, d.Interval, d.Expires.UnixMilli(), time.Now().Add(d.Interval).UnixMilli()}
		if err = s.Store.ClaimTicket(ctx, ticket, flow, d.Expires); errors.Is(err, store.ErrConflict) {
			err = s.Store.ReadTicket(ctx, ticket, &flow)
		}
	}
	if err != nil {
		return err
	}
	refusal.WriteJSON(w, http.StatusOK, map[string]any{"user_code": flow.UserCode, "verification_uri": flow.VerificationURI,
		"expires_in": (flow.Expires - time.Now().UnixMilli() + 999) / 1000, "interval": flow.Interval / time.Second})
	return nil
}

// PollDevice reports on the caller's device flow. However often it is called, on
// however many replicas, GitHub is asked once per interval.
func (s *Server) PollDevice(w http.ResponseWriter, r *http.Request, caller *access.Caller) error {
	// A poll that is dropped halfway could lose the token that GitHub hands out once.
	reply, err := s.poll(context.WithoutCancel(r.Context()), caller)
	if err == nil {
		refusal.WriteJSON(w, http.StatusOK, reply)
	}
	return err
}

func (s *Server) poll(ctx context.Context, caller *access.Caller) (pollReply, error) {
	pending, ticket := pollReply{Status: "pending"}, deviceTicket(caller.UserID)
	var flow deviceFlow
	err := s.Store.ReadTicket(ctx, ticket, &flow)
	if errors.Is(err, store.ErrNotFound) {
		return pollReply{Status: "expired", Reason: "The code has expired, or no sign-in is under way. Start a new one."}, nil
	}
	if err != nil || time.Now().UnixMilli() < flow.NextPoll {
		return pending, err
	}
	held := flow
	held.NextPoll = time.Now().Add(flow.Interval + pollHold).UnixMilli()
	if err := s.Store.SwapTicket(ctx, ticket, flow, held); errors.Is(err, store.ErrConflict) {
		return pending, nil
	} else if err != nil {
		return pending, err
	}

	code, _ := s.Keyring.Unseal("device code", flow.SealedCode) // GitHub refuses an empty one.
	granted, interval, err := s.GitHub.PollDevice(ctx, code)
	answer, answered := errors.AsType[github.OAuthError](err)
	if err == nil || answered && answer != "authorization_pending" && answer != "slow_down" {
		defer func() { _ = s.Store.ReleaseTicket(ctx, ticket, held) }() // If this fails, the next poll finds the code spent.
		return s.endDevice(ctx, caller, granted, answer)
	}
	if answer == "slow_down" {
		flow.Interval = max(flow.Interval+slowDownStep, interval)
	}
	wait := flow.Interval
	if answered {
		err = nil
	} else {
		wait = max(wait, refusal.From(err).RetryAfter)
	}
	flow.NextPoll = time.Now().Add(wait).UnixMilli() + 1
	return pending, errors.Join(err, s.Store.SwapTicket(ctx, ticket, held, flow))
}

func (s *Server) endDevice(ctx context.Context, caller *access.Caller, granted github.Token, answer github.OAuthError) (pollReply, error) {
	if answer == "expired_token" || answer == "token_expired" || answer == "incorrect_device_code" {
		return pollReply{Status: "expired", Reason: "The code expired before it was approved. Start a new sign-in."}, nil
	}
	if answer != "" {
		failure := explainGitHub(answer)
		s.Audit.Record(ctx, caller.Event("sign_in", failure))
		return pollReply{Status: "denied", Reason: refusal.From(failure).Description}, nil
	}
	u, err := s.Access.Admit(ctx, access.SignIn{Token: granted, Policy: s.Access.Site(), OnlyUserID: caller.UserID, Flow: "device", Client: caller.Client})
	switch {
	case err == nil:
		return pollReply{Status: "success", Login: &u.Proof.Login}, nil
	case refusal.Is(err, refusal.Unavailable):
		return pollReply{}, err
	}
	return pollReply{Status: "denied", Reason: refusal.From(err).Description}, nil
}
