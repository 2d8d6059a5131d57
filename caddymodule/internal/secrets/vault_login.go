package secrets

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"os"
	"path"
	"strings"
	"time"
)

// VaultLogin is one way to log in: Token, RoleID with SecretID (AppRole), Role with
// TokenFile (Kubernetes), AgentFile, or None.
type VaultLogin struct {
	Token            string
	RoleID, SecretID string
	Role, TokenFile  string
	// Mount is where the AppRole or Kubernetes method is enabled.
	Mount string
	// AgentFile holds a token that another program, such as Vault Agent, keeps fresh.
	AgentFile string
	// None sends no token, for a proxy that adds one.
	None bool
}

var errSecretIDRefused = errors.New("the role ID or secret ID is refused")

// vaultLease is a Vault token with its lifetime. A ttl of zero means that there is
// nothing to renew: the token lasts for ever, or another program looks after it.
type vaultLease struct {
	token     string
	from      time.Time
	ttl       time.Duration
	renewable bool
	// limitedUses says that Vault ends the token after a number of calls.
	limitedUses bool
}

func (l *vaultLease) expires() time.Time { return l.from.Add(l.ttl) }

// mints reports whether logging in again brings a new token.
func (l VaultLogin) mints() bool { return l.RoleID != "" || l.Role != "" }

func (l VaultLogin) logIn(ctx context.Context, c *vaultClient) (*vaultLease, error) {
	switch {
	case l.None:
		return &vaultLease{}, nil
	case l.AgentFile != "":
		return l.adoptAgentToken(ctx, c)
	case l.Role != "":
		return l.logInAsPod(ctx, c)
	case l.RoleID != "":
		return l.logInByAppRole(ctx, c)
	}
	return lookUp(ctx, c, l.Token)
}

func (l VaultLogin) logInByAppRole(ctx context.Context, c *vaultClient) (*vaultLease, error) {
	body := map[string]string{"role_id": l.RoleID, "secret_id": l.SecretID}
	reply, err := c.send(ctx, "", http.MethodPut, path.Join("auth", l.Mount, "login"), body, l.SecretID, l.RoleID)
	switch {
	case err != nil:
		return nil, fmt.Errorf("logging in: %w", err)
	case reply.says("invalid role") || reply.says("invalid secret"):
		return nil, advise(fmt.Errorf("%w: %w", errSecretIDRefused, reply.fault()),
			"The secret ID may be destroyed, or past its secret_id_ttl or secret_id_num_uses. It is not sent again, since a few failures start Vault's user lockout for every replica: put a new one in the approle line, and reload")
	case reply.status == http.StatusForbidden:
		return nil, advise(fmt.Errorf("logging in: %w", reply.fault()),
			"Check the namespace and the login's mount. After failed logins, Vault's user lockout also refuses a good secret ID, by default for 15 minutes: see sys/locked-users")
	}
	lease, err := reply.lease()
	return lease, advise(err, "Check the address, the namespace, and the login's role, credentials and mount")
}

func (l VaultLogin) logInAsPod(ctx context.Context, c *vaultClient) (*vaultLease, error) {
	// Read each time, since Kubernetes replaces the file before it expires.
	jwt, err := readTokenFile(l.TokenFile)
	if err != nil {
		return nil, err
	}
	reply, err := c.send(ctx, "", http.MethodPut, path.Join("auth", l.Mount, "login"), map[string]string{"role": l.Role, "jwt": jwt}, jwt)
	if err != nil {
		return nil, fmt.Errorf("logging in: %w", err)
	}
	lease, err := reply.lease()
	return lease, advise(err, "Check the address, the namespace, and the login's role, service account and mount")
}

func (l VaultLogin) adoptAgentToken(ctx context.Context, c *vaultClient) (*vaultLease, error) {
	token, err := readTokenFile(l.AgentFile)
	if err != nil {
		return nil, err
	}
	found, err := lookUp(ctx, c, token)
	if err != nil {
		return nil, err
	}
	return &vaultLease{token: token, limitedUses: found.limitedUses}, nil
}

func readTokenFile(name string) (string, error) {
	content, err := os.ReadFile(name)
	token := strings.TrimSpace(strings.TrimPrefix(string(content), "\ufeff"))
	switch {
	case err != nil:
		return "", advise(fmt.Errorf("reading token_file: %w", err), "Check that it is written before the gateway starts, and that the gateway's user may read it")
	case token == "":
		return "", advise(fmt.Errorf("the token_file %s is empty", name), "Check the program that writes it")
	case strings.ContainsAny(token, "{ \r\n"):
		return "", advise(fmt.Errorf("the token_file %s holds more than a token", name), "If it is Vault Agent's sink, remove wrap_ttl and dh_type")
	}
	return token, nil
}

func lookUp(ctx context.Context, c *vaultClient, token string) (*vaultLease, error) {
	reply, err := c.send(ctx, token, http.MethodGet, "auth/token/lookup-self", nil)
	if err == nil && (reply.status != http.StatusOK || reply.Data.TTL == nil) {
		err = reply.fault()
	}
	if err != nil {
		return nil, advise(fmt.Errorf("looking up the token: %w", err), "Check the address and the namespace, and that the token is live and has the default policy")
	}
	found := reply.Data
	return &vaultLease{token: token, from: time.Now(), ttl: time.Duration(*found.TTL) * time.Second, renewable: found.Renewable, limitedUses: found.NumUses != 0}, nil
}

func (l *vaultLease) renew(ctx context.Context, c *vaultClient) (*vaultLease, error) {
	reply, err := c.send(ctx, l.token, http.MethodPut, "auth/token/renew-self", struct{}{})
	if err != nil {
		return nil, err
	}
	renewed, err := reply.lease()
	if err != nil {
		return nil, err
	}
	// In its last second a token has a lease of 0, which would read as for ever.
	renewed.ttl = max(renewed.ttl, time.Second)
	return renewed, nil
}

// lease reads the reply to a login or a renewal.
func (r vaultReply) lease() (*vaultLease, error) {
	if r.status != http.StatusOK || r.Auth.Token == "" {
		return nil, r.fault()
	}
	auth := r.Auth
	return &vaultLease{token: auth.Token, from: time.Now(), ttl: time.Duration(auth.TTL) * time.Second, renewable: auth.Renewable, limitedUses: auth.NumUses != 0}, nil
}
