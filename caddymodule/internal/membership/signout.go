package membership

import (
	"context"
	"time"

	"go.uber.org/zap"
)

// SignOut erases the user's GitHub token, revokes it, and ends their web sessions.
func (s *Service) SignOut(ctx context.Context, userID int64) error {
	ctx = context.WithoutCancel(ctx)
	s.lastLook(ctx, userID)
	erased, err := s.opts.Custody.Erase(ctx, userID, func() error {
		_, err := s.apply(ctx, userID, SignedOut{})
		return err
	})
	// The gateway has given the token up, so GitHub's outage need not fail the sign-out.
	if erased != "" {
		if err := s.opts.GitHub.Revoke(ctx, erased); err != nil {
			s.opts.Log.Warn("a GitHub token was erased at sign-out, but could not be revoked. Its user can revoke the app in GitHub's settings",
				zap.Int64("user_id", userID), zap.Error(err))
		}
	}
	return err
}

// lastLook asks GitHub once more before a token is given up, so that signing out
// cannot hide a departure that has happened already. It is the best that can be
// done: a sign-out must work while GitHub is down.
func (s *Service) lastLook(ctx context.Context, userID int64) {
	done := make(chan struct{})
	go func() {
		defer close(done)
		_ = s.askNow(ctx, storedToken{s, userID}, s.allFacts())
	}()
	select {
	case <-done:
	case <-time.After(patience):
	}
}
