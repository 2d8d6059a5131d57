package signin

import (
	"context"
	"errors"
	"net/http"
	"time"

	"github.com/orglatch/orglatch/caddymodule/internal/github"
	"github.com/orglatch/orglatch/caddymodule/internal/membership"
	"github.com/orglatch/orglatch/caddymodule/internal/refusal"
	"github.com/orglatch/orglatch/caddymodule/internal/store"
)

const (
	slowDownStep = 5 * time.Second // RFC 8628 §3.5
	// pollHold keeps other pollers out while one is at GitHub. It runs out only if
	// that one's replica dies.
	pollHold = 30 * time.Second
)

type pollReply struct {
	Status string  `json:"status"`
	Login  *string `json:"login"`
	Reason string  `json:"reason,omitempty"`
}

// PollDevice reports on the caller's device flow. However often it is called, on
// however many replicas, GitHub is asked once per interval (RFC 8628 §3.5).
func (s *Server) PollDevice(w http.ResponseWriter, r *http.Request, caller *membership.Caller) error {
	// A poll that is dropped halfway could lose the token that GitHub hands out once.
	reply, err := s.poll(context.WithoutCancel(r.Context()), caller)
	if err != nil {
		return err
	}
	refusal.WriteJSON(w, http.StatusOK, reply)
	return nil
}

func (s *Server) poll(ctx context.Context, caller *membership.Caller) (pollReply, error) {
	pending, ticket := pollReply{Status: "pending"}, deviceTicket(caller.UserID)
	flow, err := s.readDeviceFlow(ctx, ticket)
	if errors.Is(err, store.ErrNotFound) {
		return pollReply{Status: "expired", Reason: "The code has expired, or no sign-in is under way. Start a new one."}, nil
	}
	if err != nil {
		return pollReply{}, err
	}
	if s.Store.Now().UnixMilli() < flow.NextPoll {
		return pending, nil
	}
	// Whoever moves NextPoll on is the one who asks GitHub.
	held := flow
	held.NextPoll = s.Store.Now().Add(flow.Interval + pollHold).UnixMilli()
	err = s.Store.SwapTicket(ctx, ticket, flow, held)
	if errors.Is(err, store.ErrConflict) {
		return pending, nil
	}
	if err != nil {
		return pollReply{}, err
	}

	code, _ := s.Keyring.Unseal("device code", flow.SealedCode) // A failure gives "", which GitHub refuses.
	granted, interval, err := s.GitHub.PollDevice(ctx, code)
	answer, answered := errors.AsType[github.OAuthError](err)
	switch {
	case answer == "slow_down":
		flow.Interval = slowedDown(flow.Interval, interval)
		return pending, s.Store.SwapTicket(ctx, ticket, held, flow.nextPollIn(s.Store.Now(), flow.Interval))
	case answer == "authorization_pending":
		return pending, s.Store.SwapTicket(ctx, ticket, held, flow.nextPollIn(s.Store.Now(), flow.Interval))
	case err != nil && !answered: // GitHub is down, or has asked for a pause.
		wait := max(flow.Interval, refusal.From(err).RetryAfter)
		return pollReply{}, errors.Join(err, s.Store.SwapTicket(ctx, ticket, held, flow.nextPollIn(s.Store.Now(), wait)))
	}
	// The flow is over. If the ticket cannot be deleted, the next poll finds the code spent.
	defer func() { _ = s.Store.ReleaseTicket(ctx, ticket, held) }()
	if answered {
		return s.deviceFailed(ctx, caller, answer), nil
	}
	return s.admitDevice(ctx, caller, granted)
}

// slowedDown is the interval after a slow_down, which may name a longer one.
func slowedDown(interval, named time.Duration) time.Duration {
	return max(interval+slowDownStep, named)
}

func (s *Server) deviceFailed(ctx context.Context, caller *membership.Caller, answer github.OAuthError) pollReply {
	if answer == "expired_token" || answer == "token_expired" || answer == "incorrect_device_code" {
		return pollReply{Status: "expired", Reason: "The code expired before it was approved. Start a new sign-in."}
	}
	failure := explainGitHub(answer)
	s.Audit.Record(ctx, caller.Event("sign_in", failure))
	return pollReply{Status: "denied", Reason: refusal.From(failure).Description}
}

// admitDevice takes the token only from the caller's own GitHub account, so that
// nobody gains by tricking another into entering their code (RFC 8628 §5.4).
func (s *Server) admitDevice(ctx context.Context, caller *membership.Caller, granted github.Token) (pollReply, error) {
	u, err := s.Members.Admit(ctx, membership.SignIn{Token: granted, Policy: s.Members.Site(), OnlyUserID: caller.UserID, Flow: "device", Client: caller.Client})
	switch {
	case err == nil:
		return pollReply{Status: "success", Login: &u.Proof.Login}, nil
	case refusal.Is(err, refusal.Unavailable):
		return pollReply{}, err
	}
	return pollReply{Status: "denied", Reason: refusal.From(err).Description}, nil
}
