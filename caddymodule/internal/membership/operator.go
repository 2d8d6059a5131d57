package membership

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strconv"

	"go.uber.org/zap"

	"github.com/orglatch/orglatch/caddymodule/internal/access"
	"github.com/orglatch/orglatch/caddymodule/internal/github"
	"github.com/orglatch/orglatch/caddymodule/internal/refusal"
	"github.com/orglatch/orglatch/caddymodule/internal/store"
)

// LoadNames reads the bindings on record, so that a renamed user is recognised
// from the first request.
func (s *Service) LoadNames(ctx context.Context) error {
	for _, n := range s.names.all {
		if _, err := s.names.load(ctx, n); err != nil {
			return err
		}
	}
	return nil
}

// BindNames binds the config's logins and orgs to their IDs now, before a name can
// change hands. A team, or a name that GitHub will not show, is bound when it is first met.
func (s *Service) BindNames(ctx context.Context) {
	for _, n := range s.names.all {
		if n.kind == teamName {
			continue
		}
		if _, err := s.names.resolve(ctx, n); err != nil && ctx.Err() == nil {
			s.opts.Log.Warn("could not look up a name from the config, so it will be bound to its ID when it is first met. Check its spelling, or write it as name:id",
				zap.Stringer("name", n), zap.Error(err))
		}
	}
}

// UserID returns the ID that a configured login is bound to, or github.ErrNoSuchName.
func (s *Service) UserID(ctx context.Context, n access.Name) (int64, error) {
	if n.ID != 0 {
		return n.ID, nil
	}
	return s.names.resolve(ctx, name{userName, n.Name})
}

// FindUser returns the user whom an operator means by a login, a numeric ID or
// "login:id". The login in the result is "" if it is not known.
func (s *Service) FindUser(ctx context.Context, text string) (access.Name, error) {
	n, err := access.ParseName(text)
	if err != nil || n.ID != 0 {
		return n, err
	}
	users, err := s.opts.Store.FindUsers(ctx, n.Name)
	if err != nil {
		return n, err
	}
	if id, err := strconv.ParseInt(n.Name, 10, 64); err == nil && id > 0 {
		if len(users) == 0 {
			return access.Name{Name: s.LoginOf(ctx, id), ID: id}, nil
		}
		users = append(users, access.Record{ID: id}) // A login can be all digits.
	}
	if len(users) > 1 {
		return n, fmt.Errorf("%s could mean more than one account: write %[1]s:%d or %[1]s:%[3]d", n.Name, users[0].ID, users[1].ID)
	}
	if len(users) == 1 {
		return access.Name{Name: n.Name, ID: users[0].ID}, nil
	}

	// The users of keys and raw tokens need never have signed in.
	if slices.Contains(s.names.all, name{userName, n.Name}) {
		n.ID, err = s.UserID(ctx, n)
	} else {
		var account github.Account
		account, err = s.opts.GitHub.LookUpUser(ctx, n.Name)
		n.ID = account.ID
	}
	if errors.Is(err, github.ErrNoSuchName) {
		err = fmt.Errorf("neither the gateway nor GitHub knows the login %s: check its spelling, or give the numeric ID", n.Name)
	}
	return n, err
}

// Block refuses a user for every kind of bearer.
func (s *Service) Block(ctx context.Context, user access.Name) error {
	_, err := s.apply(ctx, user.ID, Blocked{user.Name})
	return err
}

// Unblock lifts a block.
func (s *Service) Unblock(ctx context.Context, user access.Name) error {
	_, err := s.apply(ctx, user.ID, Unblocked{})
	return err
}

// EndAccess revokes all of a user's grants and web sessions, for the operator.
func (s *Service) EndAccess(ctx context.Context, userID int64) ([]store.Grant, error) {
	if _, err := s.apply(ctx, userID, AccessEnded{}); err != nil {
		return nil, err
	}
	return s.Revoke(ctx, store.Filter{UserID: userID}, "admin")
}

// Forget ends a user's access, and then revokes and erases their GitHub token. If
// GitHub cannot revoke it, it is kept for the next attempt, and used for nothing.
func (s *Service) Forget(ctx context.Context, user access.Name) error {
	ctx = context.WithoutCancel(ctx)
	if _, err := s.apply(ctx, user.ID, Forgotten{user.Name}); err != nil {
		return err
	}
	if _, err := s.Revoke(ctx, store.Filter{UserID: user.ID}, "admin"); err != nil {
		return err
	}
	err := s.opts.Custody.EraseUnlinked(ctx, user.ID, func(token string) error { return s.opts.GitHub.Revoke(ctx, token) })
	if err != nil {
		return refusal.New(refusal.Unavailable, "token_not_erased", "their access has ended, but their GitHub token could not be revoked and erased (%v): run the command again", refusal.Cause(err))
	}
	return nil
}
