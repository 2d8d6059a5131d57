package secrets

import (
	"context"
	"errors"
	"fmt"

	"github.com/zalando/go-keyring"
)

// Keyring is one service's entries in the operating system's credential store.
type Keyring struct{ Service string }

func (k Keyring) String() string { return "the keyring (" + k.Service + ")" }

// Open implements Place.
func (k Keyring) Open(ctx context.Context, mode Mode) (Backend, error) {
	b, err := mark(ctx, keyringBackend{k.Service, make(chan struct{}, 1)}, mode)
	if err != nil {
		return nil, fmt.Errorf("%w. The gateway's user needs an unlocked keyring (on Linux, a Secret Service on its session bus); where there is none, use secrets file", err)
	}
	return b, nil
}

type keyringBackend struct {
	service string
	// turn is held while a call runs.
	turn chan struct{}
}

func (k keyringBackend) Get(ctx context.Context, name string) ([]byte, error) {
	var value string
	err := k.run(ctx, func() (err error) {
		value, err = keyring.Get(k.service, name)
		return err
	})
	if errors.Is(err, keyring.ErrNotFound) {
		return nil, ErrNotFound
	}
	if err != nil {
		return nil, err
	}
	return []byte(value), nil
}

func (k keyringBackend) Put(ctx context.Context, name string, value []byte) error {
	text := string(value)
	return k.run(ctx, func() error { return keyring.Set(k.service, name, text) })
}

func (k keyringBackend) Delete(ctx context.Context, name string) error {
	err := k.run(ctx, func() error { return keyring.Delete(k.service, name) })
	if errors.Is(err, keyring.ErrNotFound) {
		return nil
	}
	return err
}

func (keyringBackend) Close() error { return nil }

// run gives up on a call that cannot be cancelled, as when the keyring waits for
// a password. The call keeps its turn, so that calls do not pile up and a late
// write cannot overtake a newer one.
func (k keyringBackend) run(ctx context.Context, call func() error) error {
	select {
	case k.turn <- struct{}{}:
	case <-ctx.Done():
		return ctx.Err()
	}
	done := make(chan error, 1)
	go func() {
		defer func() { <-k.turn }()
		done <- call()
	}()
	select {
	case err := <-done:
		return err
	case <-ctx.Done():
		return ctx.Err()
	}
}
