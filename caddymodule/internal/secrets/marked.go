package secrets

import (
	"context"
	"errors"
	"fmt"
)

const markerName = "store--marker"

var errNoMarker = fmt.Errorf("the secret %s is gone too, so the store has been emptied or replaced: restore it", markerName)

// marked is a Backend for a store that says "no such secret" in the same words
// when the whole place has been swapped for an empty one. It believes an absence
// only while a marker that it left there is present.
type marked struct{ Backend }

// mark leaves the marker in b. With ReadOnly it only looks, and returns
// ErrNotFound if no gateway has used the place.
func mark(ctx context.Context, b Backend, mode Mode) (Backend, error) {
	_, err := b.Get(ctx, markerName)
	if errors.Is(err, ErrNotFound) && mode == ReadWrite {
		err = b.Put(ctx, markerName, []byte("orglatch keeps its secrets here. Do not delete this one."))
	}
	return marked{b}, err
}

// Get is patient with a missing marker, which may have been written a moment ago.
func (m marked) Get(ctx context.Context, name string) (value []byte, err error) {
	AwaitWrite(ctx, func() bool {
		value, err = m.get(ctx, name)
		return !errors.Is(err, errNoMarker)
	})
	return value, err
}

func (m marked) get(ctx context.Context, name string) ([]byte, error) {
	value, err := m.Backend.Get(ctx, name)
	if !errors.Is(err, ErrNotFound) {
		return value, err
	}
	_, err = m.Backend.Get(ctx, markerName)
	switch {
	case errors.Is(err, ErrNotFound):
		return nil, errNoMarker
	case err != nil:
		return nil, err
	}
	return nil, ErrNotFound
}
