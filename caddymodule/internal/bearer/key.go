package bearer

import (
	"context"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/orglatch/orglatch/caddymodule/internal/access"
	"github.com/orglatch/orglatch/caddymodule/internal/github"
	"github.com/orglatch/orglatch/caddymodule/internal/membership"
	"github.com/orglatch/orglatch/caddymodule/internal/refusal"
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

// automationKey looks keys up by digest, so timing tells nothing about them.
func (c *Chain) automationKey(ctx context.Context, caller *membership.Caller, _ time.Time) (err error) {
	key, ok := c.Keys[caller.Digest]
	if !ok {
		return errNext
	}
	caller.Kind, caller.Login, caller.Client = access.AutomationKey, key.User.Name, key.Name
	caller.UserID, err = c.Members.UserID(ctx, key.User)
	if errors.Is(err, github.ErrNoSuchName) {
		return refusal.New(refusal.Unproven, "unknown_login", "This key acts as %s, and GitHub shows no such login. Ask the operator to correct it, or to write it as %[1]s:<numeric ID>.", key.User.Name)
	}
	return err
}
