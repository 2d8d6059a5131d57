package secrets

import (
	"context"
	"net/http"
	"sync"
	"sync/atomic"
	"time"
)

const (
	leaseCheck = 250 * time.Millisecond
	// loginPause spaces logins out, so that a policy that denies every call does
	// not mint a token for each.
	loginPause = time.Second
	renewPause = 5 * time.Second
)

// vaultSession keeps a working token: it renews it at half of its life, and logs
// in again when it is refused or can be renewed no further.
type vaultSession struct {
	client *vaultClient
	login  VaultLogin
	lease  atomic.Pointer[vaultLease]

	// turn is a lock that can be waited for with a context. It guards the two
	// fields below it.
	turn     chan struct{}
	loginAt  time.Time
	loginErr error

	stop   context.CancelFunc
	worker sync.WaitGroup
}

func startVaultSession(ctx context.Context, client *vaultClient, login VaultLogin) (*vaultSession, error) {
	lease, err := login.logIn(ctx, client)
	if err != nil {
		client.transport.CloseIdleConnections()
		return nil, err
	}
	s := &vaultSession{client: client, login: login, turn: make(chan struct{}, 1)}
	s.lease.Store(lease)
	ctx, s.stop = context.WithCancel(context.Background())
	s.worker.Go(func() { s.keepAlive(ctx) })
	return s, nil
}

// call is vaultClient.send with the session's token.
func (s *vaultSession) call(ctx context.Context, method, route string, body any, hidden ...string) (vaultReply, error) {
	token := s.lease.Load().token
	reply, err := s.client.send(ctx, token, method, route, body, hidden...)
	if err != nil || reply.status != http.StatusForbidden || s.login.Token != "" {
		return reply, err
	}
	if err := s.replace(ctx, token); err != nil {
		return reply, err
	}
	return s.client.send(ctx, s.lease.Load().token, method, route, body, hidden...)
}

// replace logs in again, unless another caller has replaced that token already.
func (s *vaultSession) replace(ctx context.Context, token string) error {
	select {
	case s.turn <- struct{}{}:
		defer func() { <-s.turn }()
	case <-ctx.Done():
		return ctx.Err()
	}
	if s.lease.Load().token != token {
		return nil
	}
	if time.Since(s.loginAt) < loginPause {
		return s.loginErr
	}
	lease, err := s.login.logIn(ctx, s.client)
	s.loginAt, s.loginErr = time.Now(), err
	if err == nil {
		s.lease.Store(lease)
	}
	return err
}

func (s *vaultSession) keepAlive(ctx context.Context) {
	ticker := time.NewTicker(leaseCheck)
	defer ticker.Stop()
	var notBefore time.Time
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
		// The error is dropped here. If it lasts, calls fail and give the reason.
		if err := s.extend(ctx, lease); err != nil {
			notBefore = time.Now().Add(min(renewPause, lease.ttl/8))
		}
	}
}

func (s *vaultSession) extend(ctx context.Context, old *vaultLease) error {
	ctx, cancel := context.WithTimeout(ctx, timeout)
	defer cancel()
	fixed := s.login.Token != ""
	if old.renewable {
		renewed, err := old.renew(ctx, s.client)
		switch {
		case err != nil && fixed:
			return err
		// A shorter lease than before means that the token is near its max_ttl.
		case err == nil && (fixed || renewed.ttl >= old.ttl):
			s.lease.CompareAndSwap(old, renewed)
			return nil
		}
	}
	return s.replace(ctx, old.token)
}

// Close leaves the token to expire.
func (s *vaultSession) Close() error {
	s.stop()
	s.worker.Wait()
	s.client.transport.CloseIdleConnections()
	return nil
}
