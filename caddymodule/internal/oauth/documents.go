package oauth

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net/url"
	"slices"
	"strings"
	"time"

	"go.uber.org/zap"

	"github.com/orglatch/orglatch/caddymodule/internal/refusal"
	"github.com/orglatch/orglatch/caddymodule/internal/store"
	"github.com/orglatch/orglatch/caddymodule/internal/token"
)

const (
	// lastGoodFor is how long the stored copy of a document is used while its host is down.
	lastGoodFor = 30 * 24 * time.Hour
	// unreachablePenalty, in units of the rate limit, keeps one address from filling the
	// fetch slots with hosts that hang.
	unreachablePenalty = 30
)

// document is a client ID metadata document
// (draft-ietf-oauth-client-id-metadata-document).
type document struct {
	clientMetadata
	ID              string   `json:"client_id"`
	AuthMethods     []string `json:"token_endpoint_auth_methods_supported"`
	Secret          any      `json:"client_secret"`
	SecretExpiresAt any      `json:"client_secret_expires_at"`
	// These take any type, so that they cannot fail a client that needs no key.
	Keys    json.RawMessage `json:"jwks"`
	KeysURI any             `json:"jwks_uri"`
}

const keyMethod = "private_key_jwt"

func (d *document) offers(method string) bool {
	return d.AuthMethod == method || slices.Contains(d.AuthMethods, method)
}

func (d *document) keysURI() string {
	uri, _ := d.KeysURI.(string)
	return uri
}

// checkKeys demands one place for the keys (RFC 7591 §2).
func (d *document) checkKeys() error {
	inline := len(d.Keys) > 0 && string(d.Keys) != "null"
	if inline == (d.keysURI() != "") {
		return errors.New("a document that uses private_key_jwt must have either jwks or jwks_uri")
	}
	if inline {
		if _, err := token.ParseForeignKeys(d.Keys); err != nil {
			return fmt.Errorf("the document's jwks: %w", err)
		}
		return nil
	}
	if _, err := parseRedirect(d.keysURI()); err != nil || !strings.HasPrefix(d.keysURI(), "https://") {
		return errors.New("the document's jwks_uri must be a plain https:// URL")
	}
	return nil
}

// keyUse treats a client as public only if it says that it may be.
func (d *document) keyUse() (store.KeyUse, error) {
	public := d.offers("none") || d.AuthMethod == "" && len(d.AuthMethods) == 0
	switch {
	case public && d.offers(keyMethod) && d.checkKeys() == nil:
		return store.KeyOptional, nil
	case public:
		return store.NoKey, nil
	case d.offers(keyMethod):
		return store.KeyRequired, d.checkKeys()
	}
	return "", errors.New("the document's token_endpoint_auth_method offers neither none nor private_key_jwt")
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
	stored, err := s.Store.Client(ctx, id)
	if err != nil && !errors.Is(err, store.ErrNotFound) {
		return store.Client{}, err
	}
	now := time.Now()
	if now.Before(stored.FreshUntil) {
		return stored, nil
	}
	fetched, err := s.Documents.fetch(id)
	if err != nil {
		client, refused := s.afterFailedFetch(ctx, stored, err, now)
		if refusal.Is(refused, refusal.InvalidClient) {
			s.warnOfFailedFetch(id, err)
		}
		return client, refused
	}
	client, err := parseDocument(id, fetched.body)
	if err != nil {
		return s.afterFailedFetch(ctx, stored, err, now)
	}
	client.FetchedAt, client.FreshUntil, client.Expires = now, now.Add(fetched.life), now.Add(unusedClientTTL)
	return client, s.Store.PutClient(ctx, client)
}

// afterFailedFetch returns the stored copy of a document whose host is down, and
// otherwise the refusal. The copy is blank for a document that was never read.
func (s *Server) afterFailedFetch(ctx context.Context, stored store.Client, failure error, now time.Time) (store.Client, error) {
	switch {
	case errors.Is(failure, errUnreachable) && now.Sub(stored.FetchedAt) < lastGoodFor:
		s.Log.Warn("a client's metadata document could not be fetched, so the last good copy serves", zap.String("client", stored.ID), zap.Error(failure))
		return stored, nil
	case errors.Is(failure, errTooManyFetches):
		return store.Client{}, refusal.New(refusal.Throttled, "rate_limited", "The gateway is fetching too many applications' metadata documents to fetch this one. Try again in a moment.")
	case errors.Is(failure, errUnreachable):
		s.SignIns.Penalize(ctx, unreachablePenalty)
	case !stored.FetchedAt.IsZero():
		// Its owner has withdrawn or broken it. Without a date, the old copy cannot serve
		// in a later outage.
		stored.FetchedAt = time.Time{}
		if err := s.Store.PutClient(ctx, stored); err != nil {
			return store.Client{}, err
		}
	}
	return store.Client{}, badDocument(failure)
}

// warnOfFailedFetch tells the operator, who would not hear of it otherwise: the user
// gets a page, and the client waits. Anybody can cause it, so it is logged sparingly.
func (s *Server) warnOfFailedFetch(id string, failure error) {
	s.Documents.warnings.Do(func() {
		s.Log.Warn(`a client cannot sign in, since its metadata document could not be fetched. Let the gateway make HTTPS requests to that host, or set "client_metadata_documents off" (for protect, --no-metadata-documents), so that clients register instead`,
			zap.String("client", id), zap.Error(failure))
	})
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
	switch {
	case d.ID != id:
		return store.Client{}, errors.New("the document's client_id is not its own URL")
	case cleanName(d.Name) == "":
		return store.Client{}, errors.New("the document has no client_name")
	case d.Secret != nil || d.SecretExpiresAt != nil || strings.HasPrefix(d.AuthMethod, "client_secret"):
		return store.Client{}, errors.New("a published document cannot use a client_secret")
	}
	keyUse, err := d.keyUse()
	if err != nil {
		return store.Client{}, err
	}
	if err := d.checkFlow(); err != nil {
		return store.Client{}, err
	}
	return store.Client{ID: id, Name: cleanName(d.Name), RedirectURIs: d.RedirectURIs, KeyUse: keyUse, ListsDeviceGrant: d.listsDeviceGrant()}, nil
}

func badDocument(err error) error {
	reason := strings.TrimSuffix(fmt.Sprint(err), ".")
	return refusal.New(refusal.InvalidClient, "bad_document", "This client_id cannot be used as a metadata document: %s. Tell the application's maker, or ask the operator to set client_metadata_documents off, so that applications register instead.", reason)
}
