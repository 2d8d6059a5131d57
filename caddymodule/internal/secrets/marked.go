package secrets

import (
	"context"
	"errors"
	"fmt"
)

const markerName = "store--marker"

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

func (m marked) Get(ctx context.Context, name string) ([]byte, error) {
	value, err := m.Backend.Get(ctx, name)
	if !errors.Is(err, ErrNotFound) {
		return value, err
	}
	_, err = m.Backend.Get(ctx, markerName)
	switch {
	case errors.Is(err, ErrNotFound):
		return nil, fmt.Errorf("the secret %s is gone too, so the store has been emptied or replaced: restore it", markerName)
	case err != nil:
		return nil, err
	}
	return nil, ErrNotFound
}
