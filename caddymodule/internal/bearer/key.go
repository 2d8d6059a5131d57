package bearer

import (
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"strings"

	"github.com/orglatch/orglatch/caddymodule/internal/access"
	"github.com/orglatch/orglatch/caddymodule/internal/token"
)

const (
	minKeyLength = 32
	hashPrefix   = "sha256:"
)

// Key is a machine's bearer, which acts as a user.
type Key struct {
	Name string
	User access.Name
}

// NewKey returns a new automation key, and the form of it for the config.
func NewKey() (key, hashed string) {
	key = "olk_" + token.NewSecret()
	return key, KeyHash(digest(key))
}

// KeyHash writes a key's digest as the config takes it.
func KeyHash(sum [sha256.Size]byte) string { return hashPrefix + hex.EncodeToString(sum[:]) }

// KeyDigest reads a key as the config has it. Its errors do not quote the key.
func KeyDigest(text string) (sum [sha256.Size]byte, err error) {
	const fix = `make one with "orglatch key new <name> <login>"`
	if hexed, ok := strings.CutPrefix(text, hashPrefix); ok {
		raw, err := hex.DecodeString(hexed)
		if err != nil || len(raw) != sha256.Size {
			return sum, errors.New("sha256: must be followed by 64 hex digits: " + fix)
		}
		return [sha256.Size]byte(raw), nil
	}
	if len(text) < minKeyLength {
		return sum, fmt.Errorf("the key is too short: it has %d characters and needs at least %d; %s", len(text), minKeyLength, fix)
	}
	if len(text) > token.MaxLength || strings.ContainsFunc(text, func(r rune) bool { return r <= ' ' || r > '~' }) {
		return sum, errors.New("the key has spaces or characters that a bearer cannot carry: " + fix)
	}
	return digest(text), nil
}
