package membership

import (
	"cmp"
	"context"
	"time"

	"github.com/orglatch/orglatch/caddymodule/internal/access"
	"github.com/orglatch/orglatch/caddymodule/internal/audit"
	"github.com/orglatch/orglatch/caddymodule/internal/github"
	"github.com/orglatch/orglatch/caddymodule/internal/store"
)

// apply is the one place where a record changes. It stores what Next makes of an
// event, and carries the effects out, also if the caller leaves.
func (s *Service) apply(ctx context.Context, userID int64, e Event) (*access.Record, error) {
	ctx = context.WithoutCancel(ctx)
	var effects []Effect
	u, err := s.opts.Store.UpdateUser(ctx, userID, func(u *access.Record) {
		*u, effects = Next(*u, e, s.rules(), s.now())
	})
	if err != nil {
		return nil, err
	}
	for _, effect := range effects {
		err = cmp.Or(err, s.carryOut(ctx, u, effect))
	}
	return u, err
}

func (s *Service) carryOut(ctx context.Context, u *access.Record, effect Effect) error {
	switch e := effect.(type) {
	case AskNow:
		return s.askNow(ctx, storedToken{s, u.ID}, e.Groups)
	case AskLater:
		// If this fails too, the user's next request asks.
		time.AfterFunc(e.After, func() { _ = s.askNow(ctx, storedToken{s, u.ID}, e.Groups) })
	case AskApp:
		if e.After == 0 {
			return s.askApp(ctx, u.ID, e.Groups, github.Urgent)
		}
		time.AfterFunc(e.After, func() { _ = s.askApp(ctx, u.ID, e.Groups, github.Urgent) })
	case RevokeGrants:
		return s.revokeLostGrants(ctx, u, e)
	case EraseToken:
		// A dead token that stays behind does no harm.
		_ = s.opts.Custody.EraseUnlinked(ctx, u.ID, func(string) error { return nil })
	case Audit:
		s.opts.Audit.Record(ctx, audit.Event{Name: e.Event, UserID: u.ID, Login: u.Proof.Login, Reason: e.Reason})
	}
	return nil
}

func (s *Service) revokeLostGrants(ctx context.Context, u *access.Record, e RevokeGrants) error {
	filters := []store.Filter{{UserID: u.ID}}
	if !e.All {
		filters = nil
		for _, url := range e.Resources {
			filters = append(filters, store.Filter{UserID: u.ID, Resource: url})
		}
	}
	for _, f := range filters {
		if _, err := s.Revoke(ctx, f, e.Reason); err != nil {
			return err
		}
	}
	if u.Proof.Departure == nil {
		return nil
	}
	_, err := s.apply(ctx, u.ID, GrantsRevoked{})
	return err
}

// Revoke ends the grants that f selects, and puts each in the audit log. It
// carries on if the caller leaves.
func (s *Service) Revoke(ctx context.Context, f store.Filter, reason string) ([]store.Grant, error) {
	ctx = context.WithoutCancel(ctx)
	ended, err := s.opts.Store.RevokeGrants(ctx, f)
	for _, g := range ended {
		s.opts.Audit.Record(ctx, audit.Event{Name: "revocation", UserID: g.UserID, Login: s.LoginOf(ctx, g.UserID),
			Client: g.ClientID, Grant: g.ID, Resource: g.Resource, Reason: reason})
	}
	return ended, err
}

// LoginOf returns a user's last known login, for display, or "".
func (s *Service) LoginOf(ctx context.Context, userID int64) string {
	u, err := s.opts.Store.User(ctx, userID)
	if err != nil {
		return ""
	}
	return u.Proof.Login
}

// HandleWebhook acts on a notice.
func (s *Service) HandleWebhook(ctx context.Context, n Notice) error {
	if n.Org.ID != 0 && len(n.touchedGroups(s.rules())) == 0 {
		return nil
	}
	if n.User.ID == 0 {
		return s.handleTeamChange(ctx, n)
	}
	_, err := s.apply(ctx, n.User.ID, Notified{n})
	return err
}

func (s *Service) handleTeamChange(ctx context.Context, n Notice) error {
	told := map[int64]bool{}
	for _, user := range s.opts.KeyUsers {
		id, err := s.names.load(ctx, name{userName, user.Name})
		id = cmp.Or(user.ID, id)
		if err == nil && id != 0 && !told[id] {
			told[id] = true
			_, err = s.apply(ctx, id, TeamChanged{n})
		}
		if err != nil {
			return err
		}
	}
	return nil
}
