package oauth

import (
	"context"
	"errors"
	"fmt"
	"net/url"
	"slices"
	"strings"
	"time"

	"go.uber.org/zap"

	"github.com/orglatch/orglatch/caddymodule/internal/refusal"
	"github.com/orglatch/orglatch/caddymodule/internal/store"
)

const (
	// lastGoodFor is how long a document serves while its host will not.
	lastGoodFor = 30 * 24 * time.Hour
	// unreachableFine keeps one address from filling the fetch slots with hosts that hang.
	unreachableFine = 30
)

// document is a client ID metadata document
// (draft-ietf-oauth-client-id-metadata-document).
type document struct {
	clientMetadata
	ID          string   `json:"client_id"`
	AuthMethods []string `json:"token_endpoint_auth_methods_supported"`
	Secret      any      `json:"client_secret"`
	SecretEnd   any      `json:"client_secret_expires_at"`
}

// documentHost returns the host of a client ID that is a URL, or "".
func documentHost(clientID string) string {
	if u, err := url.Parse(clientID); err == nil {
		return u.Host
	}
	return ""
}

// clientToAuthorize finds a registered client, or reads a client's document. The
// token endpoint uses the stored copy, so a refresh never waits for a fetch.
func (s *Server) clientToAuthorize(ctx context.Context, id string) (store.Client, error) {
	if !strings.Contains(id, "://") {
		return s.storedClient(ctx, id)
	}
	if s.Documents == nil {
		return store.Client{}, badDocument(errors.New("this gateway has client_metadata_documents off, so the application must register instead"))
	}
	if err := checkDocumentURL(id); err != nil {
		return store.Client{}, badDocument(err)
	}
	last, err := s.Store.Client(ctx, id)
	if err != nil && !errors.Is(err, store.ErrNotFound) {
		return last, err
	}
	now := time.Now()
	if now.Before(last.FreshUntil) {
		return last, nil
	}

	var client store.Client
	fetched, err := s.Documents.fetch(id)
	if err == nil {
		client, err = parseDocument(id, fetched.body)
	}
	switch {
	case err == nil:
		client.FetchedAt, client.FreshUntil, client.Expires = now, now.Add(fetched.life), now.Add(unusedClientTTL)
		return client, s.Store.PutClient(ctx, client)
	case errors.Is(err, errUnreachable) && now.Sub(last.FetchedAt) < lastGoodFor:
		s.Log.Warn("a client's metadata document could not be fetched, so the last good copy serves", zap.String("client", id), zap.Error(err))
		return last, nil
	case errors.Is(err, errCrowded):
		return store.Client{}, refusal.New(refusal.Throttled, "rate_limited", "The gateway is fetching too many applications' metadata documents to fetch this one. Try again in a moment.")
	case errors.Is(err, errUnreachable):
		s.Limiter.Fine(ctx, unreachableFine)
	case !last.FetchedAt.IsZero():
		// Its owner has withdrawn or changed it, so the old copy may not come back.
		last.FetchedAt = time.Time{}
		if err := s.Store.PutClient(ctx, last); err != nil {
			return last, err
		}
	}
	return store.Client{}, badDocument(err)
}

func checkDocumentURL(id string) error {
	u, err := parseRedirect(id)
	if err != nil {
		return err
	}
	if !strings.HasPrefix(id, "https://") || strings.Trim(u.Path, "/") == "" {
		return errors.New("it must be an https:// URL with a path")
	}
	return nil
}

func parseDocument(id string, body []byte) (store.Client, error) {
	var d document
	if err := decodeMetadata(body, &d); err != nil {
		return store.Client{}, err
	}
	// We can only treat the client as public, and do so only if it says that it may be.
	public := d.AuthMethod == "none" || slices.Contains(d.AuthMethods, "none") || d.AuthMethod == "" && len(d.AuthMethods) == 0
	switch {
	case d.ID != id:
		return store.Client{}, errors.New("the document's client_id is not its own URL")
	case cleanName(d.Name) == "":
		return store.Client{}, errors.New("the document has no client_name")
	case d.Secret != nil || d.SecretEnd != nil || strings.HasPrefix(d.AuthMethod, "client_secret"):
		return store.Client{}, errors.New("a published document cannot use a client_secret")
	case !public:
		return store.Client{}, errors.New("the document's token_endpoint_auth_method does not offer none, and this gateway does not support private_key_jwt")
	}
	return store.Client{ID: id, Name: cleanName(d.Name), RedirectURIs: d.RedirectURIs}, d.checkFlow()
}

func badDocument(err error) error {
	reason := strings.TrimSuffix(fmt.Sprint(err), ".")
	return refusal.New(refusal.InvalidClient, "bad_document", "This client_id cannot be used as a metadata document: %s. Tell the application's maker, or ask the operator to set client_metadata_documents off, so that applications register instead.", reason)
}
