package oauth

import (
	"context"
	"errors"

	"github.com/orglatch/orglatch/caddymodule/internal/github"
	"github.com/orglatch/orglatch/caddymodule/internal/membership"
	"github.com/orglatch/orglatch/caddymodule/internal/refusal"
	"github.com/orglatch/orglatch/caddymodule/internal/store"
	"github.com/orglatch/orglatch/caddymodule/internal/token"
)

// deviceConsent is a user's consent to a device's request, on its way through GitHub.
type deviceConsent struct {
	Ticket   string `json:"ticket"`
	ID       string `json:"id"`
	Resource string `json:"resource"`
}

// deviceTrip is the payload that carries it.
type deviceTrip struct {
	Device *deviceConsent `json:"device"`
}

// finishDevice is Finish for a device, which learns of the end at its next poll.
func (s *Server) finishDevice(ctx context.Context, c deviceConsent, granted github.Token, failure error) (redirect string, err error) {
	ticket := store.Ticket{Kind: store.PendingDevice, ID: c.Ticket}
	request, err := s.pendingDevice(ctx, ticket)
	if err != nil {
		return "", err
	}
	if request.ID != c.ID || s.Devices == nil {
		return "", noSuchUserCode()
	}
	if failure == nil {
		failure = s.approveDevice(ctx, ticket, request, c.Resource, granted)
	}
	switch {
	case failure == nil:
		// Sealed, so that a made-up link cannot claim it.
		return DevicePagePath + "?approved=" + s.Keyring.Seal("device approved", request.ClientName), nil
	case refusal.Is(failure, refusal.Unavailable), refusal.Is(failure, refusal.Throttled):
		return "", failure // The device goes on waiting, and the user can enter its code again.
	}
	_ = s.denyDevice(ctx, ticket, request, failure) // If this fails, the device waits until its code expires.
	return "", failure
}

// approveDevice admits the user as a code does, and stores the approval among the
// codes. So whatever revokes a user's unredeemed codes revokes it too.
func (s *Server) approveDevice(ctx context.Context, ticket store.Ticket, request deviceRequest, resourceURL string, granted github.Token) error {
	res := s.Table.ByURL(resourceURL)
	if res == nil {
		return s.invalidTarget()
	}
	user, err := s.Members.Admit(ctx, membership.SignIn{Token: granted, Policy: res.Policy, Flow: "mcp_device", Client: request.ClientID, Resource: res.URL})
	if err != nil {
		return err
	}
	approved := request
	approved.GrantID = token.NewID()
	err = s.Store.CreateCode(ctx, store.Code{Hash: approvalKey(approved.GrantID), GrantID: approved.GrantID, UserID: user.ID,
		ClientID: request.ClientID, Resource: res.URL, Offline: request.Offline, Expires: s.Store.Now().Add(deviceTTL)})
	if err != nil {
		return err
	}
	return s.answerDevice(ctx, ticket, request, approved)
}

func (s *Server) denyDevice(ctx context.Context, ticket store.Ticket, request deviceRequest, reason error) error {
	denied := request
	denied.Denial = refusal.From(reason).Description
	return s.answerDevice(ctx, ticket, request, denied)
}

// answerDevice lets only the first answer to a request count.
func (s *Server) answerDevice(ctx context.Context, ticket store.Ticket, pending, answered deviceRequest) error {
	err := s.Store.SwapTicket(ctx, ticket, pending, answered)
	if errors.Is(err, store.ErrConflict) {
		return noSuchUserCode()
	}
	return err
}

// pendingDevice returns a request that still waits for its answer.
func (s *Server) pendingDevice(ctx context.Context, ticket store.Ticket) (request deviceRequest, err error) {
	err = s.Store.ReadTicket(ctx, ticket, &request)
	if errors.Is(err, store.ErrNotFound) || err == nil && !request.isPending() {
		return request, noSuchUserCode()
	}
	return request, err
}

func noSuchUserCode() error {
	return invalidGrant("No device is waiting with this code (user_code). It may be mistyped, used or expired. Check it, or start again on the device.")
}
