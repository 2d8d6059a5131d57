package oauth

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/orglatch/orglatch/caddymodule/internal/refusal"
	"github.com/orglatch/orglatch/caddymodule/internal/store"
	"github.com/orglatch/orglatch/caddymodule/internal/token"
)

// keyFetchPause keeps forged assertions from turning into as many fetches.
const keyFetchPause = 5 * time.Second

// heldKeys is the copy of a client's key set that replicas share.
type heldKeys struct {
	Set                 string
	Fetched, FreshUntil time.Time
	// Missed is when an assertion that these keys did not verify last caused a fetch.
	Missed time.Time
	// Failure is why the last fetch failed, and Temporary that a host was down.
	Failure   string
	Temporary bool
}

// missingKeys is the error that there are no keys to verify an assertion with.
type missingKeys struct {
	reason    string
	temporary bool
}

func (m *missingKeys) Error() string { return "the client's keys cannot be used: " + m.reason }

// verifySignature returns the payload of a JWT that the client has signed. It fetches
// the keys again when they are stale, or do not fit: the client may have a new one.
func (s *Server) verifySignature(ctx context.Context, clientID string, jwt *token.Foreign) ([]byte, error) {
	var held heldKeys
	ticket := store.Ticket{Kind: store.ClientKeys, ID: store.Hash(clientID)}
	if err := s.Store.ReadTicket(ctx, ticket, &held); err != nil && !errors.Is(err, store.ErrNotFound) {
		return nil, err
	}
	now := s.Store.Now()
	if now.Before(held.FreshUntil) {
		payload, err := held.verify(jwt, now)
		if err == nil || now.Sub(held.Missed) < keyFetchPause {
			return payload, err
		}
		held.Missed = now
	}
	if err := s.SignIns.Take(ctx); err != nil {
		return nil, err
	}
	set, err := s.fetchKeys(clientID)
	held.update(set, err, now)
	if held.Temporary && held.Set == "" {
		s.SignIns.Penalize(ctx, unreachablePenalty)
	}
	if err := s.Store.PutTicket(ctx, ticket, held, time.Now().Add(lastGoodFor)); err != nil {
		return nil, err
	}
	return held.verify(jwt, now)
}

// update takes in the result of a fetch. The last good set outlasts an outage, but
// not its owner's withdrawing or breaking it.
func (h *heldKeys) update(set fetched, failure error, now time.Time) {
	h.FreshUntil = now.Add(max(set.life, keyFetchPause))
	h.Failure, h.Temporary = "", errors.Is(failure, errUnreachable)
	if failure != nil {
		h.Failure = failure.Error()
	}
	if !h.Temporary {
		h.Set, h.Fetched = string(set.body), now
	}
}

func (h *heldKeys) verify(jwt *token.Foreign, now time.Time) ([]byte, error) {
	keys, err := token.ParseForeignKeys([]byte(h.Set))
	if err != nil || now.Sub(h.Fetched) >= lastGoodFor {
		return nil, &missingKeys{h.Failure, h.Temporary}
	}
	payload, err := jwt.Verify(keys)
	if errors.Is(err, token.ErrUnknownKey) && h.Temporary { // It may be a new key, which we cannot see yet.
		return nil, &missingKeys{h.Failure, h.Temporary}
	}
	if err != nil {
		return nil, badAssertion(err)
	}
	return payload, nil
}

// fetchKeys starts from the document, which holds the keys or says where they are now.
func (s *Server) fetchKeys(clientID string) (fetched, error) {
	if s.Documents == nil {
		return fetched{}, errors.New("this gateway has client_metadata_documents off")
	}
	source, err := s.Documents.fetch(clientID)
	if err != nil {
		return fetched{}, fmt.Errorf("its metadata document: %w", err)
	}
	var d document
	if decodeMetadata(source.body, &d) != nil || d.ID != clientID {
		return fetched{}, errors.New("its metadata document is no longer valid")
	}
	if err := d.checkKeys(); err != nil {
		return fetched{}, err
	}
	if d.keysURI() == "" {
		return fetched{d.Keys, source.life}, nil
	}
	set, err := s.Documents.fetch(d.keysURI())
	if err == nil {
		_, err = token.ParseForeignKeys(set.body)
	}
	if err != nil {
		return fetched{}, fmt.Errorf("its jwks_uri: %w", err)
	}
	return fetched{set.body, min(set.life, source.life)}, nil
}

func badAssertion(reason error) error {
	return refusal.New(refusal.InvalidClient, "bad_client_assertion", "The client_assertion is refused: %v. Sign a new one with a key that the client's metadata document publishes.", reason)
}
