package oauth

import (
	"fmt"
	"net/http"
	"strings"
	"time"

	"github.com/modelcontextprotocol/go-sdk/oauthex"

	"github.com/orglatch/orglatch/caddymodule/internal/refusal"
	"github.com/orglatch/orglatch/caddymodule/internal/token"
)

// ServerMetadata serves the document of RFC 8414.
func (s *Server) ServerMetadata(w http.ResponseWriter, _ *http.Request) {
	publish(w, s.serverMetadata())
}

// OpenIDConfiguration serves the same document, plus the two fields without
// which clients reject one from this address. No ID token is ever issued.
func (s *Server) OpenIDConfiguration(w http.ResponseWriter, _ *http.Request) {
	publish(w, struct {
		serverMetadata
		SubjectTypes []string `json:"subject_types_supported"`
		Algorithms   []string `json:"id_token_signing_alg_values_supported"`
	}{s.serverMetadata(), []string{"public"}, []string{"RS256"}})
}

type serverMetadata struct {
	oauthex.AuthServerMeta
	DeviceEndpoint string `json:"device_authorization_endpoint,omitempty"` // RFC 8628 §4
}

func (s *Server) serverMetadata() serverMetadata {
	issuer := s.Table.Issuer
	m := oauthex.AuthServerMeta{
		Issuer:                                     issuer,
		AuthorizationEndpoint:                      issuer + AuthorizePath,
		TokenEndpoint:                              issuer + TokenPath,
		RegistrationEndpoint:                       issuer + RegisterPath,
		RevocationEndpoint:                         issuer + RevokePath,
		JWKSURI:                                    issuer + JWKSPath,
		ScopesSupported:                            []string{token.Scope, offlineScope},
		ResponseTypesSupported:                     []string{"code"},
		ResponseModesSupported:                     []string{"query"},
		GrantTypesSupported:                        s.grantTypes(),
		TokenEndpointAuthMethodsSupported:          authMethods(),
		RevocationEndpointAuthMethodsSupported:     authMethods(),
		CodeChallengeMethodsSupported:              []string{"S256"},
		ClientIDMetadataDocumentSupported:          s.Documents != nil,
		AuthorizationResponseIssParameterSupported: s.AdvertiseIss,
	}
	if s.Introspects {
		m.IntrospectionEndpoint = issuer + IntrospectPath
		m.IntrospectionEndpointAuthMethodsSupported = []string{"client_secret_basic", "client_secret_post"}
	}
	if s.Documents != nil { // Only a document can name a key.
		methods, algorithms := append(authMethods(), keyMethod), token.ForeignAlgorithms()
		m.TokenEndpointAuthMethodsSupported, m.TokenEndpointAuthSigningAlgValuesSupported = methods, algorithms
		m.RevocationEndpointAuthMethodsSupported, m.RevocationEndpointAuthSigningAlgValuesSupported = methods, algorithms
	}
	if s.Devices == nil {
		return serverMetadata{AuthServerMeta: m}
	}
	return serverMetadata{m, issuer + DevicePath}
}

func codeGrantTypes() []string { return []string{"authorization_code", "refresh_token"} }

// jobGrant is the grant_type with which a job trades its OIDC token (RFC 7523 §2.1).
const jobGrant = "urn:ietf:params:oauth:grant-type:jwt-bearer"

// clientGrantTypes leaves out the job's grant, which has no client.
func (s *Server) clientGrantTypes() []string {
	if s.Devices == nil {
		return codeGrantTypes()
	}
	return append(codeGrantTypes(), deviceGrant)
}

func (s *Server) grantTypes() []string {
	types := s.clientGrantTypes()
	if s.Workflows != nil {
		types = append(types, jobGrant)
	}
	return types
}

func authMethods() []string { return []string{"none", "client_secret_post", "client_secret_basic"} }

// resourceMetadata serves the document of RFC 9728 for a resource's URL.
func (s *Server) resourceMetadata(url string) http.HandlerFunc {
	return func(w http.ResponseWriter, _ *http.Request) {
		// A cache would hand one client's spelling of the host to all the others.
		if !strings.HasPrefix(url+"/", s.Table.Issuer+"/") {
			w.Header().Set("Cache-Control", "no-store")
		}
		publish(w, oauthex.ProtectedResourceMetadata{
			Resource:               url,
			AuthorizationServers:   []string{s.Table.Issuer},
			ScopesSupported:        []string{token.Scope},
			BearerMethodsSupported: []string{"header"},
		})
	}
}

// JWKS serves the public signing keys.
func (s *Server) JWKS(w http.ResponseWriter, _ *http.Request) {
	set, err := s.Keyring.JWKS()
	if err != nil {
		refusal.Write(w, err)
		return
	}
	w.Header().Set("Cache-Control", fmt.Sprintf("public, max-age=%d", token.PublishLead/time.Second))
	refusal.WriteJSON(w, http.StatusOK, set)
}

func publish(w http.ResponseWriter, document any) {
	if w.Header().Get("Cache-Control") == "" {
		w.Header().Set("Cache-Control", "public, max-age=60")
	}
	refusal.WriteJSON(w, http.StatusOK, document)
}
