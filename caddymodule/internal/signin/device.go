package signin

import (
	"context"
	"errors"
	"net/http"
	"strconv"
	"time"

	"github.com/orglatch/orglatch/caddymodule/internal/membership"
	"github.com/orglatch/orglatch/caddymodule/internal/refusal"
	"github.com/orglatch/orglatch/caddymodule/internal/store"
)

// deviceFlow is a user's one pending device flow.
type deviceFlow struct {
	// SealedCode is the device code, encrypted, since it can be traded for a token.
	SealedCode      string        `json:"sealed_code"`
	UserCode        string        `json:"user_code"`
	VerificationURI string        `json:"verification_uri"`
	Interval        time.Duration `json:"interval"`
	// These are in Unix milliseconds, by the store's clock.
	Started  int64 `json:"started"`
	Expires  int64 `json:"expires"`
	NextPoll int64 `json:"next_poll"`
}

func deviceTicket(userID int64) store.Ticket {
	return store.Ticket{Kind: store.DeviceFlow, ID: strconv.FormatInt(userID, 10)}
}

// nextPollIn returns the flow with its next poll that far ahead, rounded up.
func (f deviceFlow) nextPollIn(now time.Time, wait time.Duration) deviceFlow {
	f.NextPoll = now.Add(wait).UnixMilli() + 1
	return f
}

// StartDevice starts a device flow for the caller, or returns the pending one:
// GitHub takes only 50 codes an hour from all of an app's users.
func (s *Server) StartDevice(w http.ResponseWriter, r *http.Request, caller *membership.Caller) error {
	ticket := deviceTicket(caller.UserID)
	flow, err := s.readDeviceFlow(r.Context(), ticket)
	if errors.Is(err, store.ErrNotFound) {
		flow, err = s.newDeviceFlow(r.Context(), ticket)
	}
	if err != nil {
		return err
	}
	secondsLeft := (flow.Expires - s.Store.Now().UnixMilli() + 999) / 1000 // Rounded up.
	refusal.WriteJSON(w, http.StatusOK, map[string]any{"user_code": flow.UserCode, "verification_uri": flow.VerificationURI,
		"expires_in": secondsLeft, "interval": flow.Interval / time.Second})
	return nil
}

// readDeviceFlow takes a flow from before the clock was set back for expired. Its next
// poll would not come until the clock had caught up.
func (s *Server) readDeviceFlow(ctx context.Context, ticket store.Ticket) (flow deviceFlow, err error) {
	err = s.Store.ReadTicket(ctx, ticket, &flow)
	if err == nil && flow.Started > s.Store.Now().Add(time.Minute).UnixMilli() {
		return flow, store.ErrNotFound
	}
	return flow, err
}

func (s *Server) newDeviceFlow(ctx context.Context, ticket store.Ticket) (deviceFlow, error) {
	d, err := s.GitHub.StartDevice(ctx, s.Scopes)
	if err != nil {
		return deviceFlow{}, explainGitHub(err)
	}
	now := s.Store.Now()
	flow := deviceFlow{SealedCode: s.Keyring.Seal("device code", d.Code), UserCode: d.UserCode, VerificationURI: d.VerificationURI,
		Interval: d.Interval, Started: now.UnixMilli(), Expires: d.Expires.Add(s.Store.ClockOffset()).UnixMilli(), NextPoll: now.Add(d.Interval).UnixMilli()}
	err = s.Store.ClaimTicket(ctx, ticket, flow, d.Expires)
	if errors.Is(err, store.ErrConflict) { // Another request of this user was first, so its flow counts.
		err = s.Store.ReadTicket(ctx, ticket, &flow)
	}
	return flow, err
}
