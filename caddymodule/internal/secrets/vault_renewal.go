package secrets

import (
	"context"
	"errors"
	"time"

	"go.uber.org/zap"
)

const leaseCheck = 250 * time.Millisecond

var errTokenEnds = advise(errors.New("the token is not renewable, or is near its max_ttl"),
	"Give the gateway a periodic token and reload, or use token_file, approle or kubernetes")

// startRenewing starts the work that Close ends, if there is a token to look after.
func (s *vaultSession) startRenewing() {
	if !s.login.mints() && s.lease.Load().ttl == 0 {
		return
	}
	ctx, cancel := context.WithCancel(context.Background())
	s.stop = cancel
	s.worker.Go(func() { s.keepAlive(ctx) })
}

// keepAlive extends the token from half of its life on. It warns at the first
// failure of a series, while there is still time to act.
func (s *vaultSession) keepAlive(ctx context.Context) {
	ticker := time.NewTicker(leaseCheck)
	defer ticker.Stop()
	var (
		pauses    backoff
		notBefore time.Time
		failing   bool
	)
	for {
		select {
		case <-ticker.C:
		case <-ctx.Done():
			return
		}
		lease := s.lease.Load()
		if lease.ttl == 0 || time.Since(lease.from) < lease.ttl/2 || time.Now().Before(notBefore) {
			continue
		}
		err := s.extend(ctx, lease)
		expires := s.lease.Load().expires()
		switch {
		case ctx.Err() != nil:
			return
		case err != nil && !failing:
			s.log().Warn("the Vault token cannot be extended, and the secrets store is out of reach once it expires", zap.Time("expires", expires), zap.Error(err))
		case err == nil && failing:
			s.log().Info("the Vault token is extended again")
		}
		failing = err != nil
		if failing {
			notBefore = time.Now().Add(renewalPause(pauses.next(), time.Until(expires)))
		} else {
			pauses.reset()
		}
	}
}

// renewalPause shortens a pause that would sleep through the rest of the token's life.
func renewalPause(pause, left time.Duration) time.Duration {
	if left <= 0 {
		return pause
	}
	return min(pause, max(left/2, firstPause))
}

func (s *vaultSession) extend(ctx context.Context, old *vaultLease) error {
	ctx, cancel := context.WithTimeout(ctx, timeout)
	defer cancel()
	err := s.renew(ctx, old)
	if err == nil || !s.login.mints() {
		return err
	}
	err = s.replace(ctx, old.token)
	if err == nil {
		s.loginPauses.reset()
	}
	return err
}

func (s *vaultSession) renew(ctx context.Context, old *vaultLease) error {
	if !old.renewable {
		return errTokenEnds
	}
	renewed, err := old.renew(ctx, s.client)
	if err != nil {
		return advise(err, "Check that the token is live, and has the default policy")
	}
	// A shorter lease than before means that the token is near its max_ttl.
	nearEnd := renewed.ttl < old.ttl || renewed.ttl <= time.Second
	// A login that mints keeps the old lease, which stays due until it is replaced.
	if !nearEnd || !s.login.mints() {
		s.lease.CompareAndSwap(old, renewed)
	}
	if nearEnd {
		return errTokenEnds
	}
	return nil
}
