package access

import (
	"context"
	"errors"
	"fmt"
	"strconv"

	"github.com/orglatch/orglatch/caddymodule/internal/github"
	"github.com/orglatch/orglatch/caddymodule/internal/store"
)

// FindUser returns the user whom an operator means by a login, a numeric ID or
// "login:id". The login in the result is "" if it is not known.
func (c *Checker) FindUser(ctx context.Context, text string) (Name, error) {
	n, err := ParseName(text)
	if err != nil || n.ID != 0 {
		return n, err
	}
	users, err := c.opts.Store.FindUsers(ctx, n.Name)
	if err != nil {
		return n, err
	}
	if id, err := strconv.ParseInt(n.Name, 10, 64); err == nil && id > 0 {
		if len(users) == 0 {
			return Name{c.LoginOf(ctx, id), id}, nil
		}
		users = append(users, store.User{ID: id}) // A login can be all digits.
	}
	if len(users) > 1 {
		return n, fmt.Errorf("%s could mean more than one account: write %[1]s:%d or %[1]s:%[3]d", n.Name, users[0].ID, users[1].ID)
	}
	if len(users) == 1 {
		return Name{n.Name, users[0].ID}, nil
	}
	// The users of keys and raw tokens need never have signed in.
	if c.names.all[nameKey{userName, n.Name}] != nil {
		n.ID, err = c.UserID(ctx, n)
	} else {
		var account github.Account
		account, err = c.opts.GitHub.Lookup(ctx, n.Name, false)
		n.ID = account.ID
	}
	if errors.Is(err, github.ErrNoSuchName) {
		err = fmt.Errorf("neither the gateway nor GitHub knows the login %s: check its spelling, or give the numeric ID", n.Name)
	}
	return n, err
}

// SetBlocked blocks or unblocks a user for every kind of bearer. It revokes
// nothing, so unblocking restores what the user had.
func (c *Checker) SetBlocked(ctx context.Context, user Name, blocked bool) error {
	_, err := c.opts.Store.UpdateUser(ctx, user.ID, func(u *store.User) {
		// A login with no time gives way to any that GitHub has told us.
		u.Blocked, u.Proof = blocked, u.Proof.Merge(store.Proof{Login: user.Name})
	})
	return err
}
