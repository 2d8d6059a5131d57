package secrets

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"sync"
	"sync/atomic"
	"time"

	"go.uber.org/zap"
)

var errLimitedUses = advise(errors.New("the token is good for a limited number of calls"),
	"Set token_num_uses to 0 on the role, or create the token without a use limit")

// vaultSession keeps a working token: it renews it at half of its life, and gets
// another when it is refused or can be renewed no further.
type vaultSession struct {
	client *vaultClient
	login  VaultLogin
	log    func() *zap.Logger
	lease  atomic.Pointer[vaultLease]

	// loginPauses grows until a token works, so that a policy which denies every call
	// does not mint a token for each.
	loginPauses backoff
	// turn is a lock that can be waited for with a context. It guards the two
	// fields below it.
	turn      chan struct{}
	nextLogin time.Time
	loginErr  error

	stop   context.CancelFunc
	worker sync.WaitGroup
}

func startVaultSession(ctx context.Context, client *vaultClient, login VaultLogin, log func() *zap.Logger) (*vaultSession, error) {
	lease, err := login.logIn(ctx, client)
	if err == nil && lease.limitedUses {
		err = errLimitedUses
	}
	if err != nil {
		client.transport.CloseIdleConnections()
		return nil, err
	}
	s := &vaultSession{client: client, login: login, log: log, turn: make(chan struct{}, 1), stop: func() {}}
	s.lease.Store(lease)
	return s, nil
}

// token returns the token to send. An agent's file is read each time. While it
// cannot be read, as when it is being replaced, the last token stands.
func (s *vaultSession) token() string {
	if s.login.AgentFile != "" {
		token, err := readTokenFile(s.login.AgentFile)
		if err == nil {
			s.lease.Store(&vaultLease{token: token})
		}
	}
	return s.lease.Load().token
}

// call is vaultClient.send with the session's token. A 403 that a new token does
// not cure is an error.
func (s *vaultSession) call(ctx context.Context, method, route string, body any, hidden ...string) (vaultReply, error) {
	token := s.token()
	reply, err := s.client.send(ctx, token, method, route, body, hidden...)
	if reply.status == http.StatusForbidden && s.login.mints() {
		err = s.replace(ctx, token)
	}
	if err == nil && reply.status == http.StatusForbidden && s.token() != token {
		reply, err = s.client.send(ctx, s.token(), method, route, body, hidden...)
	}
	switch {
	case err != nil:
		return reply, err
	case reply.status == http.StatusForbidden:
		return reply, s.explainDenial(ctx, reply.fault())
	}
	s.loginPauses.reset()
	return reply, nil
}

// explainDenial tells a dead token from a gap in the policy: Vault answers 403 to both.
func (s *vaultSession) explainDenial(ctx context.Context, denial error) error {
	self, _ := s.client.send(ctx, s.token(), http.MethodGet, "auth/token/lookup-self", nil)
	switch {
	case self.status != http.StatusForbidden:
		return denial
	case s.login.None:
		return advise(denial, "The login is none, and no live token reaches Vault: check that the address is the proxy's, that it has use_auto_auth_token set, and its log")
	case s.login.AgentFile != "":
		_, err := readTokenFile(s.login.AgentFile)
		if err != nil {
			return fmt.Errorf("%w; %w", denial, err)
		}
		return advise(denial, "The token in token_file has expired or was revoked: check the agent that writes it")
	case s.login.mints():
		return advise(denial, "The token has expired or was revoked. The gateway logs in again shortly")
	}
	return advise(denial, "The token has expired or was revoked: give the gateway a new, periodic one and reload, or use token_file, approle or kubernetes")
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
	if errors.Is(s.loginErr, errSecretIDRefused) || time.Now().Before(s.nextLogin) {
		return s.loginErr
	}
	// Others share the result, so it must not depend on this caller staying.
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), timeout)
	defer cancel()
	lease, err := s.login.logIn(ctx, s.client)
	s.nextLogin, s.loginErr = time.Now().Add(s.loginPauses.next()), err
	if err == nil {
		s.lease.Store(lease)
	}
	return err
}

// Close leaves the token to expire.
func (s *vaultSession) Close() error {
	s.stop()
	s.worker.Wait()
	s.client.transport.CloseIdleConnections()
	return nil
}
