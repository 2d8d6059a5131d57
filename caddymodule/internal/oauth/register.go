package oauth

import (
	"cmp"
	"net/http"
	"slices"
	"strings"
	"time"

	"github.com/orglatch/orglatch/caddymodule/internal/refusal"
	"github.com/orglatch/orglatch/caddymodule/internal/store"
	"github.com/orglatch/orglatch/caddymodule/internal/token"
)

type registration struct {
	clientMetadata
	Scope    string `json:"scope"`
	ID       string `json:"client_id"`
	IssuedAt int64  `json:"client_id_issued_at"`
	Secret   string `json:"client_secret,omitempty"`
	// SecretExpiresAt must come with a secret; 0 means never (RFC 7591 §3.2.1).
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
	if err := s.SignIns.Take(r.Context()); err != nil {
		return nil, err
	}
	body, err := refusal.ReadBody(w, r, maxBody)
	if err != nil {
		return nil, err
	}
	var asked struct {
		clientMetadata
		Scope any `json:"scope"` // Any type but a string is ignored.
	}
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
	if asked.isDeviceOnly() && s.Devices == nil {
		return nil, refusal.OAuth("invalid_client_metadata", "The grant_types must include authorization_code, since the device grant is off here. %s", turnOnDevices)
	}
	allowed, err := s.allowedRedirects(asked.RedirectURIs)
	if err != nil {
		return nil, err
	}

	now := time.Now()
	scope, _ := asked.Scope.(string)
	client := store.Client{ID: token.NewID(), Name: cleanName(asked.Name), RedirectURIs: allowed, Expires: now.Add(unusedClientTTL)}
	reply := &registration{ID: client.ID, IssuedAt: now.Unix(), Scope: grantedScope(asksOffline(scope)), clientMetadata: clientMetadata{
		Name: client.Name, RedirectURIs: allowed, AuthMethod: method, GrantTypes: codeGrantTypes(), ResponseTypes: []string{"code"}}}
	switch {
	case asked.isDeviceOnly():
		reply.GrantTypes, reply.ResponseTypes = []string{deviceGrant, "refresh_token"}, []string{}
	case asked.listsDeviceGrant(): // Others do not hear of it, since some fail on a grant that they do not know.
		reply.GrantTypes = s.clientGrantTypes()
	}
	if method != "none" {
		reply.Secret = "ols_" + token.NewSecret()
		reply.SecretExpiresAt = new(int64(0))
		client.SecretHash = store.Hash(reply.Secret)
	}
	return reply, s.Store.PutClient(r.Context(), client)
}

// allowedRedirects keeps the URIs that the rules allow, since clients register
// one for each place where they might run. It fails only if it leaves none of them.
func (s *Server) allowedRedirects(asked []string) ([]string, error) {
	allowed := []string{}
	for _, uri := range asked {
		if s.Redirects.check(uri) == nil && !slices.Contains(allowed, uri) {
			allowed = append(allowed, uri)
		}
	}
	if len(allowed) == 0 && len(asked) > 0 {
		return nil, refusal.OAuth("invalid_redirect_uri", "None of the redirect_uris is allowed. For the first, %v", s.Redirects.check(asked[0]))
	}
	return allowed, nil
}
