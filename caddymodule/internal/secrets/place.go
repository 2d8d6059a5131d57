package secrets

import "context"

// probeName is the secret with which a Place tests its access.
const probeName = "store--probe"

// Place is where secrets are kept: a Directory, Keyring, Vault or Azure. Places
// are comparable, and making one touches nothing.
type Place interface {
	// Open checks that the place works. With ReadOnly, it returns ErrNotFound if
	// it can tell that no gateway has used the place.
	Open(ctx context.Context, mode Mode) (Backend, error)
	// String names the place, and holds no credential.
	String() string
}

// Mode says what a Place may do to get ready.
type Mode int

const (
	// ReadWrite sets the place up, and cleans up what a crash left.
	ReadWrite Mode = iota
	// ReadOnly creates, changes and removes nothing.
	ReadOnly
)
