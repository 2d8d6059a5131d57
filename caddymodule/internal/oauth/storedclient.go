package oauth

import (
	"context"
	"errors"

	"github.com/orglatch/orglatch/caddymodule/internal/refusal"
	"github.com/orglatch/orglatch/caddymodule/internal/store"
)

func (s *Server) storedClient(ctx context.Context, id string) (store.Client, error) {
	// No ID has other characters. PostgreSQL fails on some, which would look like an outage.
	if !isVisibleASCII(id) {
		return store.Client{}, unknownClient()
	}
	client, err := s.Store.Client(ctx, id)
	if errors.Is(err, store.ErrNotFound) {
		return store.Client{}, unknownClient()
	}
	return client, err
}

func unknownClient() error {
	return refusal.New(refusal.InvalidClient, "unknown_client", "This client_id is not known here. Remove the server from your application and add it again, so that it registers anew.")
}
