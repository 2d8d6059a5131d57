package secrets

import (
	"context"
	"fmt"
	"net/http"
	"os"
	"path"
	"strings"
	"time"
)

// VaultLogin is one way to log in: Token, or RoleID with SecretID (AppRole), or
// Role with TokenFile (Kubernetes).
type VaultLogin struct {
	Token            string
	RoleID, SecretID string
	Role, TokenFile  string
	// Mount is where the AppRole or Kubernetes method is enabled.
	Mount string
}

// vaultLease is a Vault token with its lifetime. A ttl of zero means for ever.
type vaultLease struct {
	token     string
	from      time.Time
	ttl       time.Duration
	renewable bool
}

func (l VaultLogin) logIn(ctx context.Context, c *vaultClient) (*vaultLease, error) {
	if l.Token != "" {
		return lookUp(ctx, c, l.Token)
	}
	body, credential := map[string]string{"role_id": l.RoleID, "secret_id": l.SecretID}, l.SecretID
	if l.Role != "" {
		// Read each time, since Kubernetes replaces the file before it expires.
		jwt, err := os.ReadFile(l.TokenFile)
		if err != nil {
			return nil, fmt.Errorf("reading the service account's token, which token_file names: %w", err)
		}
		credential = strings.TrimSpace(string(jwt))
		body = map[string]string{"role": l.Role, "jwt": credential}
	}
	lease, err := requestLease(ctx, c, "", path.Join("auth", l.Mount, "login"), body, credential, l.RoleID)
	if err != nil {
		return nil, fmt.Errorf("logging in: %w. Check the address, the namespace, and the login's role, credentials and mount", err)
	}
	return lease, nil
}

func lookUp(ctx context.Context, c *vaultClient, token string) (*vaultLease, error) {
	reply, err := c.send(ctx, token, http.MethodGet, "auth/token/lookup-self", nil)
	if err == nil && (reply.status != http.StatusOK || reply.Data.TTL == nil) {
		err = reply.fault()
	}
	if err != nil {
		return nil, fmt.Errorf("looking up the token: %w. Check the address and the namespace, and that the token is live and has the default policy", err)
	}
	return &vaultLease{token, time.Now(), time.Duration(*reply.Data.TTL) * time.Second, reply.Data.Renewable}, nil
}

func (l *vaultLease) renew(ctx context.Context, c *vaultClient) (*vaultLease, error) {
	return requestLease(ctx, c, l.token, "auth/token/renew-self", struct{}{})
}

func requestLease(ctx context.Context, c *vaultClient, token, route string, body any, hidden ...string) (*vaultLease, error) {
	reply, err := c.send(ctx, token, http.MethodPut, route, body, hidden...)
	if err != nil {
		return nil, err
	}
	if reply.status != http.StatusOK || reply.Auth.Token == "" {
		return nil, reply.fault()
	}
	return &vaultLease{reply.Auth.Token, time.Now(), time.Duration(reply.Auth.TTL) * time.Second, reply.Auth.Renewable}, nil
}
