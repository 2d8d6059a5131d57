package secrets

import (
	"context"
	"errors"
	"fmt"
	"path"

	"go.uber.org/zap"
)

// Vault is a folder in a KV version 2 engine of Vault or OpenBao.
type Vault struct {
	Address, Namespace string
	Mount, Path        string
	// CAFile, if set, replaces the system's roots.
	CAFile string
	Login  VaultLogin
}

func (v Vault) String() string {
	return fmt.Sprintf("Vault at %s (%s)", v.Address, path.Join(v.Namespace, v.Mount, v.Path))
}

// Open implements Place.
func (v Vault) Open(ctx context.Context, mode Mode) (Backend, error) {
	return loggedVault{v, zap.NewNop}.Open(ctx, mode)
}

// WithLog gives a place a log for the trouble that it meets between calls. Only a
// Vault has any: a token that cannot be renewed.
func WithLog(place Place, log func() *zap.Logger) Place {
	if vault, ok := place.(Vault); ok {
		return loggedVault{vault, log}
	}
	return place
}

type loggedVault struct {
	Vault
	log func() *zap.Logger
}

func (v loggedVault) Open(ctx context.Context, mode Mode) (Backend, error) {
	client, err := newVaultClient(v.Address, v.Namespace, v.CAFile)
	if err != nil {
		return nil, err
	}
	session, err := startVaultSession(ctx, client, v.Login, v.log)
	if err != nil {
		return nil, err
	}
	session.startRenewing()
	kv := vaultBackend{session, v.Mount, v.Path}
	if mode == ReadWrite {
		if err := kv.probe(ctx); err != nil {
			return nil, errors.Join(err, kv.Close())
		}
	}
	b, err := mark(ctx, kv, mode)
	if err != nil {
		return nil, errors.Join(err, kv.Close())
	}
	return b, nil
}
