package secrets

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"time"

	"github.com/orglatch/orglatch/caddymodule/internal/refusal"
)

const (
	formatVersion = 1
	timeout       = 4 * time.Second
)

// ErrNotFound means that the store answered, and has no such secret.
var ErrNotFound = errors.New("no such secret")

// Backend is a place for secrets. Names are lower-case letters, digits and
// hyphens, 127 at most; values are text of 2,000 bytes at most. Methods are
// safe for concurrent use, and no error holds a value.
type Backend interface {
	// Get returns ErrNotFound only when the secret is known to be absent.
	Get(ctx context.Context, name string) ([]byte, error)
	// Put creates or replaces a secret, wholly or not at all.
	Put(ctx context.Context, name string, value []byte) error
	// Delete erases a secret. An absent one is no error, and the name can be
	// used again at once.
	Delete(ctx context.Context, name string) error
	// Close stops background work.
	Close() error
}

// Store keeps versioned JSON values in a Backend. Every error but ErrNotFound
// is an Unavailable refusal.
type Store struct {
	Backend Backend
	// Observe, if set, is told how long each operation took.
	Observe func(op string, took time.Duration)
}

type envelope struct {
	Version int             `json:"version"`
	Value   json.RawMessage `json:"value"`
}

// Get reads the secret into value.
func (s *Store) Get(ctx context.Context, name string, value any) error {
	return s.do(ctx, "get", name, func(ctx context.Context) error {
		raw, err := s.Backend.Get(ctx, name)
		if err != nil {
			return err
		}
		// The JSON errors are dropped because they can quote the secret.
		var e envelope
		readable := json.Unmarshal(raw, &e) == nil
		if readable && e.Version > formatVersion {
			return fmt.Errorf("it has format %d, and this release knows up to %d: run a newer orglatch", e.Version, formatVersion)
		}
		if !readable || e.Version < 1 || json.Unmarshal(e.Value, value) != nil {
			return errors.New("it is damaged and was left as it is: restore it from a backup")
		}
		return nil
	})
}

// Put writes value as the secret.
func (s *Store) Put(ctx context.Context, name string, value any) error {
	return s.do(ctx, "put", name, func(ctx context.Context) error {
		inner, err := json.Marshal(value)
		if err != nil {
			return err
		}
		raw, err := json.Marshal(envelope{formatVersion, inner})
		if err != nil {
			return err
		}
		return s.Backend.Put(ctx, name, raw)
	})
}

// Delete erases the secret.
func (s *Store) Delete(ctx context.Context, name string) error {
	return s.do(ctx, "delete", name, func(ctx context.Context) error { return s.Backend.Delete(ctx, name) })
}

func (s *Store) do(ctx context.Context, op, name string, work func(context.Context) error) error {
	ctx, cancel := context.WithTimeout(ctx, timeout)
	defer cancel()
	start := time.Now()
	err := work(ctx)
	if s.Observe != nil {
		s.Observe(op, time.Since(start))
	}
	if err == nil || errors.Is(err, ErrNotFound) {
		return err
	}
	return refusal.Down("secrets_down", "The gateway's secrets store", fmt.Errorf("%s %s: %w", op, name, err))
}
