package config

import "github.com/caddyserver/caddy/v2"

// Config is the handler's JSON form. Every string may hold {env.*} and {file.*}
// placeholders, which are resolved when the config is loaded.
type Config struct {
	// The public origin of the site: HTTPS, or HTTP on loopback. Required.
	Issuer string `json:"issuer"`

	// The OAuth App or GitHub App that users sign in with. Required.
	GitHub *githubConfig `json:"github,omitempty"`

	// Who may come in. Required.
	Allow *allowConfig `json:"allow,omitempty"`

	// The MCP servers, each with its own metadata and audience.
	MCP []mcpConfig `json:"mcp,omitempty"`

	// The APIs.
	API []apiConfig `json:"api,omitempty"`

	// Paths that need no bearer: exact, or prefixes that end in "/*".
	Public []string `json:"public,omitempty"`

	// Machines' bearers.
	AutomationKeys []keyConfig `json:"automation_keys,omitempty"`

	// The jobs of GitHub Actions that may trade their OIDC token for an access token.
	Workflows []workflowConfig `json:"workflows,omitempty"`

	// Whether raw GitHub tokens are taken as bearers.
	AcceptGitHubTokens bool `json:"accept_github_tokens,omitempty"`

	// Presets and prefixes of the redirect URIs allowed besides loopback. A prefix
	// is HTTPS, or has an app's own scheme.
	Redirects []string `json:"redirects,omitempty"`

	// The browser origins allowed on MCP resources besides the issuer: origins,
	// "loopback" or "*". Default: loopback, and the vendors of the presets in Redirects.
	Origins []string `json:"origins,omitempty"`

	// Whether a client's ID may be the URL of its metadata. Default: true.
	ClientMetadataDocuments *bool `json:"client_metadata_documents,omitempty"`

	// Whether a client with no browser may sign in by the device grant (RFC 8628). Default: false.
	DeviceGrant bool `json:"device_grant,omitempty"`

	// Whether the metadata promises "iss" in authorization responses. Default: true.
	AdvertiseIss *bool `json:"advertise_iss,omitempty"`

	// How long an access token lasts. Default: 15m.
	AccessTokenTTL caddy.Duration `json:"access_token_ttl,omitempty"`

	// How long a web session lasts. Default: 8h.
	SessionTTL caddy.Duration `json:"session_ttl,omitempty"`

	// How long a refresh token lasts unused. Default: 30d.
	RefreshTokenTTL caddy.Duration `json:"refresh_token_ttl,omitempty"`

	// How long a grant lasts, however often it is refreshed. Default: 90d, or
	// RefreshTokenTTL if that is longer.
	RefreshTokenMaxAge caddy.Duration `json:"refresh_token_max_age,omitempty"`

	// How long a spent refresh token, sent again by its own client, gets the same
	// successor. Default: 0, so that any reuse revokes the grant.
	RefreshGrace caddy.Duration `json:"refresh_grace,omitempty"`

	// The longest that a membership proof, or a raw token's validation, is
	// trusted. Default: 5m.
	Recheck caddy.Duration `json:"recheck,omitempty"`

	// How much longer than Recheck a proof that passed is trusted while GitHub gives
	// no answer, or a 5xx. Default: 0.
	OutageGrace caddy.Duration `json:"outage_grace,omitempty"`

	// How long a signing key is used. A negative value means until it is rotated by
	// hand. Default: 90d.
	SigningKeyRotation caddy.Duration `json:"signing_key_rotation,omitempty"`

	// Anonymous work per client address. Default: 300 requests a minute.
	RateLimit *rateLimitConfig `json:"rate_limit,omitempty"`

	// Where state is kept. Default: SQLite under Caddy's data directory.
	Store *storeConfig `json:"store,omitempty"`

	// Where GitHub tokens and the gateway's keys are kept. Default: the OS keyring
	// on Windows, else files beside the default store.
	Secrets *secretsConfig `json:"secrets,omitempty"`

	// What the gateway's own pages say of the site.
	Brand *brandConfig `json:"brand,omitempty"`

	// Set by the Caddyfile adapter: where the options with placeholders stand, so
	// that an error found at load can name its line.
	Lines map[string]string `json:"caddyfile_lines,omitempty"`
}

type githubConfig struct {
	ClientID     string `json:"client_id"`
	ClientSecret string `json:"client_secret"`

	// GitHub's web address. Default: https://github.com.
	URL string `json:"url,omitempty"`

	// The REST base. Default: the one that goes with URL.
	APIURL string `json:"api_url,omitempty"`

	// Default: read:user and read:org, and repo if a resource passes tokens on.
	Scopes []string `json:"scopes,omitempty"`

	// The secret of GitHub's deliveries to /auth/github/webhook. Default: none are taken.
	WebhookSecret string `json:"webhook_secret,omitempty"`

	// A GitHub App's private key, as PEM or as base64 of the PEM. With it, GitHub is also
	// asked as the app, about users for whom the gateway holds no token.
	PrivateKey string `json:"private_key,omitempty"`

	// Who signs the OIDC tokens of GitHub Actions. Default: the issuer that goes with URL.
	ActionsIssuer string `json:"actions_issuer,omitempty"`
}

// allowConfig lets in whoever matches one entry. A name may be "name:id".
type allowConfig struct {
	Orgs          []string `json:"orgs,omitempty"`
	Teams         []string `json:"teams,omitempty"`
	Users         []string `json:"users,omitempty"`
	AnyGitHubUser bool     `json:"any_github_user,omitempty"`
}

type resourceConfig struct {
	// The path, with all below it.
	Path string `json:"path"`

	// Narrows the site's rule.
	Allow *allowConfig `json:"allow,omitempty"`

	// The header in which the upstream gets the caller's GitHub token, usually
	// X-Forwarded-Access-Token. Default: it does not get it.
	PassGitHubToken string `json:"pass_github_token,omitempty"`

	// The server that the gateway proxies the resource to. Default: the next handler serves it.
	To *toConfig `json:"to,omitempty"`

	// Requests per user on this resource, on each replica. Default: no limit.
	UserRateLimit *userRateLimitConfig `json:"user_rate_limit,omitempty"`

	// The credentials with which the upstream may call /oauth/introspect. Default: it may not.
	Introspection *introspectionConfig `json:"introspection,omitempty"`
}

type mcpConfig struct {
	resourceConfig

	// Who may see and call which tools. Default: all who may use the resource.
	Tools []toolConfig `json:"tools,omitempty"`

	// A stdio server that serves the resource. Default: the next handler does.
	Run *runConfig `json:"run,omitempty"`
}

type toolConfig struct {
	// Tool names, in which * is any text and ? any one character.
	Match []string `json:"match"`

	// Narrows the resource's rule. Required.
	Allow *allowConfig `json:"allow,omitempty"`
}

type apiConfig struct {
	resourceConfig

	// The paths of the MCP resources whose access tokens work here too.
	Accept []string `json:"accept,omitempty"`
}

type keyConfig struct {
	Name string `json:"name"`

	// The user that the key acts as: "login" or "login:id".
	Login string `json:"login"`

	// The key, or "sha256:" and its hash in hex.
	Key string `json:"key"`
}

type rateLimitConfig struct {
	Requests int            `json:"requests,omitempty"`
	Window   caddy.Duration `json:"window,omitempty"`
	Off      bool           `json:"off,omitempty"`
}

// storeConfig has exactly one field set.
type storeConfig struct {
	// The database file.
	SQLite string `json:"sqlite,omitempty"`

	// A PostgreSQL connection string, for replicas.
	Postgres string `json:"postgres,omitempty"`
}

type brandConfig struct {
	// Default: the issuer's host.
	Title   string `json:"title,omitempty"`
	Tagline string `json:"tagline,omitempty"`

	// An HTTPS URL, a public path on this site, or a data:image/ URL.
	Logo string `json:"logo,omitempty"`
}
