package rig

import (
	"context"
	"encoding/base64"
	"encoding/json"
	"net/http"
	"net/url"
	"strings"

	"github.com/modelcontextprotocol/go-sdk/auth"
	"github.com/modelcontextprotocol/go-sdk/mcp"
	"github.com/modelcontextprotocol/go-sdk/oauthex"
	"golang.org/x/oauth2"
)

// Redirect is the usual redirect URI. Nothing listens there, and nothing dials it.
const Redirect = "http://127.0.0.1:19999/callback"

// Client is an OAuth client whose every parameter a test can change.
type Client struct {
	ID, Secret string
	Redirect   string
	Verifier   string
	// Resource is sent at authorization, if set.
	Resource string
	Stack    *Stack
}

// Tokens is a successful token reply.
type Tokens struct {
	Access  string `json:"access_token"`
	Refresh string `json:"refresh_token"`
}

// Register registers a public client with the usual redirect URI.
func (s *Stack) Register() *Client {
	s.T.Helper()
	return s.RegisterAs(`{"client_name":"Test client","redirect_uris":["` + Redirect + `"]}`)
}

// RegisterAs registers a client, which will use its first accepted redirect URI.
func (s *Stack) RegisterAs(metadata string) *Client {
	s.T.Helper()
	var reply oauthex.ClientRegistrationResponse
	s.Post("/oauth/register", "", metadata).Expect(http.StatusCreated).Decode(&reply)
	s.Remember(reply.ClientSecret)
	return &Client{ID: reply.ClientID, Secret: reply.ClientSecret, Redirect: reply.RedirectURIs[0], Verifier: oauth2.GenerateVerifier(), Stack: s}
}

// SignIn registers a client and returns login's tokens for the only MCP resource.
func (s *Stack) SignIn(login string) (*Client, Tokens) {
	s.T.Helper()
	c := s.Register()
	return c, c.SignIn(login)
}

// On returns the same client, talking to another replica.
func (c *Client) On(s *Stack) *Client {
	moved := *c
	moved.Stack = s
	return &moved
}

// with sets name and value pairs. An empty value removes the parameter.
func with(values url.Values, pairs ...string) url.Values {
	for i := 0; i < len(pairs); i += 2 {
		if values.Set(pairs[i], pairs[i+1]); pairs[i+1] == "" {
			values.Del(pairs[i])
		}
	}
	return values
}

// AuthorizeURL returns a valid authorization request, with changes.
func (c *Client) AuthorizeURL(changes ...string) string {
	query := with(url.Values{}, "response_type", "code", "client_id", c.ID, "redirect_uri", c.Redirect, "state", "the-state", "resource", c.Resource,
		"code_challenge", oauth2.S256ChallengeFromVerifier(c.Verifier), "code_challenge_method", "S256")
	return c.Stack.URL + "/oauth/authorize?" + with(query, changes...).Encode()
}

// Authorize signs in with a new browser, and returns the response's parameters.
func (c *Client) Authorize(login string, changes ...string) url.Values {
	c.Stack.T.Helper()
	return c.Stack.Browser().Authorize(c.AuthorizeURL(changes...), login).Query()
}

// Code is Authorize that must succeed.
func (c *Client) Code(login string, changes ...string) string {
	c.Stack.T.Helper()
	response := c.Authorize(login, changes...)
	if response.Get("code") == "" {
		c.Stack.T.Fatalf("no code for %s: %v", login, response)
	}
	return response.Get("code")
}

// Form returns a request's parameters with the client's credentials.
func (c *Client) Form(pairs ...string) url.Values {
	return with(with(url.Values{}, "client_id", c.ID, "client_secret", c.Secret), pairs...)
}

// Redeem sends a valid token request, with changes.
func (c *Client) Redeem(code string, changes ...string) Reply {
	c.Stack.T.Helper()
	return c.Stack.PostForm("/oauth/token", with(c.Form("grant_type", "authorization_code", "code", code, "code_verifier", c.Verifier, "redirect_uri", c.Redirect), changes...))
}

// Refresh sends a valid refresh request, with changes.
func (c *Client) Refresh(token string, changes ...string) Reply {
	c.Stack.T.Helper()
	return c.Stack.PostForm("/oauth/token", with(c.Form("grant_type", "refresh_token", "refresh_token", token), changes...))
}

// Revoke sends a revocation request.
func (c *Client) Revoke(token string) Reply {
	c.Stack.T.Helper()
	return c.Stack.PostForm("/oauth/revoke", c.Form("token", token))
}

// SignIn goes the whole way to tokens.
func (c *Client) SignIn(login string) Tokens {
	c.Stack.T.Helper()
	return c.Redeem(c.Code(login)).Tokens()
}

// Tokens reads a token reply that must be a success.
func (r Reply) Tokens() (tokens Tokens) {
	r.t.Helper()
	r.Expect(http.StatusOK, "access_token", "refresh_token").Decode(&tokens)
	return tokens
}

// JWTPart decodes a JWT's header (0) or claims (1), without verifying it.
func JWTPart(token string, part int) (fields map[string]any) {
	raw, _ := base64.RawURLEncoding.DecodeString(strings.Split(token, ".")[part])
	_ = json.Unmarshal(raw, &fields)
	return fields
}

// SDKClient is the official Go client, which was given nothing but a URL.
type SDKClient struct {
	*mcp.ClientSession
	Handler *auth.AuthorizationCodeHandler
	// SignIns counts how often it opened the browser.
	SignIns int
}

// Connect connects the official Go client to a path, as login.
func (s *Stack) Connect(path, login string, opts *mcp.ClientOptions) *SDKClient {
	s.T.Helper()
	c := &SDKClient{}
	var err error
	c.Handler, err = auth.NewAuthorizationCodeHandler(&auth.AuthorizationCodeHandlerConfig{
		RedirectURL: Redirect,
		DynamicClientRegistrationConfig: &auth.DynamicClientRegistrationConfig{
			Metadata: &oauthex.ClientRegistrationMetadata{ClientName: "go-sdk", RedirectURIs: []string{Redirect}},
		},
		AuthorizationCodeFetcher: func(_ context.Context, args *auth.AuthorizationArgs) (*auth.AuthorizationResult, error) {
			c.SignIns++
			response := s.Browser().Authorize(args.URL, login).Query()
			return &auth.AuthorizationResult{Code: response.Get("code"), State: response.Get("state"), Iss: response.Get("iss")}, nil
		},
	})
	if err == nil {
		c.ClientSession, err = mcp.NewClient(&mcp.Implementation{Name: "e2e", Version: "1"}, opts).
			Connect(s.T.Context(), &mcp.StreamableClientTransport{Endpoint: s.URL + path, OAuthHandler: c.Handler}, nil)
	}
	if err != nil {
		s.T.Fatalf("connecting to %s: %v", path, err)
	}
	s.T.Cleanup(func() { _ = c.Close() })
	return c
}
