package oauth

import (
	"cmp"
	"encoding/json"
	"errors"
	"net/http"
	"slices"
	"strings"
	"time"
	"unicode"

	"github.com/orglatch/orglatch/caddymodule/internal/refusal"
	"github.com/orglatch/orglatch/caddymodule/internal/store"
	"github.com/orglatch/orglatch/caddymodule/internal/token"
)

const (
	maxRedirects  = 20
	maxNameLength = 100
	// A registration that nobody signs in with is forgotten after unusedClientTTL;
	// any other is kept for clientMemory past its newest grant's latest end.
	unusedClientTTL = 30 * 24 * time.Hour
	clientMemory    = 365 * 24 * time.Hour
)

// clientMetadata is the part of RFC 7591 §2 that we use. The rest is ignored,
// whatever its type, so that no field that we do not need can fail a client.
type clientMetadata struct {
	Name          string   `json:"client_name,omitempty"`
	RedirectURIs  []string `json:"redirect_uris"`
	AuthMethod    string   `json:"token_endpoint_auth_method"`
	GrantTypes    []string `json:"grant_types"`
	ResponseTypes []string `json:"response_types"`
}

type registration struct {
	clientMetadata
	Scope    string `json:"scope"`
	ID       string `json:"client_id"`
	IssuedAt int64  `json:"client_id_issued_at"`
	Secret   string `json:"client_secret,omitempty"`
	// SecretExpiresAt must come with a secret; 0 means never.
	SecretExpiresAt *int64 `json:"client_secret_expires_at,omitempty"`
}

// Register serves dynamic client registration (RFC 7591).
func (s *Server) Register(w http.ResponseWriter, r *http.Request) {
	reply, err := s.register(w, r)
	if err != nil {
		refusal.Write(w, err)
		return
	}
	refusal.WriteJSON(w, http.StatusCreated, reply)
}

func (s *Server) register(w http.ResponseWriter, r *http.Request) (*registration, error) {
	if err := s.Limiter.Take(r.Context()); err != nil {
		return nil, err
	}
	body, err := refusal.ReadBody(w, r, maxBody)
	if err != nil {
		return nil, err
	}
	var asked clientMetadata
	if err := decodeMetadata(body, &asked); err != nil {
		return nil, err
	}
	method := cmp.Or(asked.AuthMethod, "none")
	if !slices.Contains(authMethods(), method) {
		return nil, refusal.OAuth("invalid_client_metadata", "The token_endpoint_auth_method must be one of: %s.", strings.Join(authMethods(), ", "))
	}
	if err := asked.checkFlow(); err != nil {
		return nil, err
	}
	allowed, err := s.allowedRedirects(asked.RedirectURIs)
	if err != nil {
		return nil, err
	}

	now := time.Now()
	client := store.Client{ID: token.NewID(), Name: cleanName(asked.Name), RedirectURIs: allowed, Expires: now.Add(unusedClientTTL)}
	reply := &registration{ID: client.ID, IssuedAt: now.Unix(), Scope: token.Scope, clientMetadata: clientMetadata{
		Name: client.Name, RedirectURIs: allowed, AuthMethod: method, GrantTypes: grantTypes(), ResponseTypes: []string{"code"}}}
	if method != "none" {
		reply.Secret, reply.SecretExpiresAt = "ols_"+token.NewSecret(), new(int64)
		client.SecretHash = store.Hash(reply.Secret)
	}
	return reply, s.Store.PutClient(r.Context(), client)
}

func decodeMetadata(body []byte, into any) error {
	err := json.Unmarshal([]byte(strings.TrimPrefix(string(body), "\ufeff")), into)
	if err == nil {
		return nil
	}
	if wrong, ok := errors.AsType[*json.UnmarshalTypeError](err); ok && wrong.Field != "" {
		field, code := wrong.Field[strings.LastIndex(wrong.Field, ".")+1:], "invalid_client_metadata"
		if field == "redirect_uris" {
			code = "invalid_redirect_uri"
		}
		return refusal.OAuth(code, "The %s field has the wrong JSON type. See RFC 7591 section 2.", field)
	}
	return refusal.OAuth("invalid_client_metadata", "The client metadata is not a JSON object. Send one with redirect_uris.")
}

// checkFlow refuses a client only if it cannot use the one flow that we have.
func (m *clientMetadata) checkFlow() error {
	if len(m.GrantTypes) > 0 && !slices.Contains(m.GrantTypes, "authorization_code") {
		return refusal.OAuth("invalid_client_metadata", "The grant_types must include authorization_code. For a machine, ask the operator for an automation key.")
	}
	if len(m.ResponseTypes) > 0 && !slices.Contains(m.ResponseTypes, "code") {
		return refusal.OAuth("invalid_client_metadata", "The response_types must include code.")
	}
	if len(m.RedirectURIs) == 0 || len(m.RedirectURIs) > maxRedirects {
		return refusal.OAuth("invalid_redirect_uri", "The redirect_uris must list between 1 and %d URIs.", maxRedirects)
	}
	return nil
}

// allowedRedirects keeps the URIs that the rules allow, since clients register
// one for each place where they might run. It fails only if none is left.
func (s *Server) allowedRedirects(asked []string) ([]string, error) {
	var allowed []string
	for _, uri := range asked {
		if s.Redirects.check(uri) == nil && !slices.Contains(allowed, uri) {
			allowed = append(allowed, uri)
		}
	}
	if len(allowed) == 0 {
		return nil, refusal.OAuth("invalid_redirect_uri", "None of the redirect_uris is allowed. For the first, %v", s.Redirects.check(asked[0]))
	}
	return allowed, nil
}

// cleanName drops the characters with which a name could disguise itself or
// break a terminal, and cuts it to length.
func cleanName(name string) string {
	runes := []rune(strings.Join(strings.FieldsFunc(name, func(r rune) bool { return unicode.IsSpace(r) || !unicode.IsPrint(r) }), " "))
	return string(runes[:min(len(runes), maxNameLength)])
}
