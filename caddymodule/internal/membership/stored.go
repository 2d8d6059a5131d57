package membership

import (
	"cmp"
	"context"
	"errors"
	"strconv"
	"time"

	"github.com/orglatch/orglatch/caddymodule/internal/access"
	"github.com/orglatch/orglatch/caddymodule/internal/custody"
	"github.com/orglatch/orglatch/caddymodule/internal/github"
)

// storedToken is the source for every bearer but a raw token.
type storedToken struct {
	s      *Service
	userID int64
}

func (t storedToken) key() string { return strconv.FormatInt(t.userID, 10) }

// identify waits for the confirmation if GitHub refuses the refresh token as well.
// The loss is then all but certain, and a 503 would only put off the sign-in.
func (t storedToken) identify(ctx context.Context) (*survey, error) {
	v, err := t.tryIdentify(ctx)
	if errors.Is(err, errRefreshRefused) {
		time.Sleep(confirmAfter)
		return t.tryIdentify(ctx)
	}
	return v, err
}

var errRefreshRefused = errors.New("GitHub refuses the refresh token")

func (t storedToken) tryIdentify(ctx context.Context) (*survey, error) {
	s := t.s
	u, err := s.opts.Store.ReloadUser(ctx, t.userID)
	if err != nil {
		return nil, err
	}
	if s.awaitsConfirmation(u) {
		return nil, tokenInDoubt()
	}

	var v *survey
	held, err := s.opts.Custody.Token(ctx, u)
	// One stray 401 is common enough to try again at once. After a second, a refresh
	// or another replica may have a better token.
	for attempt := 1; err == nil; attempt++ {
		v, err = s.identify(ctx, held.Access, t.userID, u.Proof)
		if !errors.Is(err, github.ErrBadToken) || attempt == 3 {
			break
		}
		err = nil
		if attempt == 2 {
			held, err = s.opts.Custody.Replace(ctx, t.userID, held.Access)
		}
	}

	switch {
	case err == nil:
		v.account.Token.Version = held.Version
		return v, nil
	case errors.Is(err, github.ErrSuspended):
		_, err = s.apply(ctx, t.userID, AccountSuspended{})
		return nil, cmp.Or(err, errSettled)
	case errors.Is(err, custody.ErrRejected) && held.Refresh != "":
		err = errors.Join(s.noteRejection(ctx, t.userID, held), errRefreshRefused)
	case errors.Is(err, github.ErrBadToken), errors.Is(err, custody.ErrRejected):
		err = s.noteRejection(ctx, t.userID, held)
	}
	if errors.Is(err, custody.ErrNoToken) {
		return nil, errSettled
	}
	return nil, err
}

func (t storedToken) record(ctx context.Context, _ *survey, answer access.Proof) error {
	_, err := t.s.apply(ctx, t.userID, Answered{answer})
	return err
}

// awaitsConfirmation reports whether a rejected token must be left alone for now.
// Sending it sooner would prove nothing, and bring GitHub's lock-out nearer.
func (s *Service) awaitsConfirmation(u *access.Record) bool {
	since := s.now().Sub(time.UnixMilli(u.Proof.Token.RejectedAt))
	return !u.Proof.Token.ReportedRevoked && since >= 0 && since < confirmAfter
}

// noteRejection returns custody.ErrNoToken if the token is lost, and else an outage.
func (s *Service) noteRejection(ctx context.Context, userID int64, held custody.Token) error {
	u, err := s.apply(ctx, userID, TokenRejected{held.Version})
	switch {
	case err != nil:
		return err
	case u.Link != access.Linked:
		return custody.ErrNoToken
	}
	return tokenInDoubt()
}

// GitHubToken returns the user's stored access token for an upstream, or "" if
// they have none. One that is in memory and current costs no call.
func (s *Service) GitHubToken(ctx context.Context, u *access.Record) (string, error) {
	if held, ok := s.opts.Custody.Cached(u); ok {
		return held.Access, nil
	}
	if s.awaitsConfirmation(u) {
		return "", tokenInDoubt()
	}
	waiting, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	held, err := s.opts.Custody.Token(waiting, u)
	if errors.Is(err, custody.ErrRejected) {
		err = s.noteRejection(ctx, u.ID, held)
	}
	switch {
	case errors.Is(err, custody.ErrNoToken):
		return "", nil
	case err != nil && ctx.Err() == nil && waiting.Err() != nil:
		return "", errOutOfPatience
	case err != nil:
		return "", err
	}
	return held.Access, nil
}
