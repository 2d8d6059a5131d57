package fakegithub

import (
	"cmp"
	"crypto/rsa"
	"net/http"
	"sync"
	"time"
)

// Options describe the one app that is registered with a [Server].
type Options struct {
	ClientID     string
	ClientSecret string
	// CallbackURL is the app's registered redirect URI.
	CallbackURL string

	// GitHubApp makes the app a GitHub App instead of an OAuth App: ghu_
	// tokens, no scopes, an exactly matched callback. It is installed on every
	// account, and may read members and contents.
	GitHubApp bool
	// Suspended makes every web sign-in end in application_suspended.
	Suspended bool

	// TokenTTL is the life of the app's access tokens; 8 hours by default.
	TokenTTL time.Duration
	// LastingTokens makes them never expire, as an older OAuth App's, unless the
	// offline_access scope asks for it.
	LastingTokens bool
	// HidesNonMembers makes a GitHub App's tokens get the same 403 for a user who is
	// no member as for an org that has not installed it. GitHub was seen to do so.
	HidesNonMembers bool

	// HidesSecretTeams keeps secret teams from installation tokens. Whether GitHub
	// does is not known.
	HidesSecretTeams bool

	// DeviceInterval is the least time between two polls; 5 seconds by default.
	// Replies round it up to whole seconds.
	DeviceInterval time.Duration
	// DeviceTTL is the life of a device code; 15 minutes by default.
	DeviceTTL time.Duration
	// NoDeviceFlow makes the device flow answer device_flow_disabled.
	NoDeviceFlow bool

	// WebhookURL receives deliveries, signed with WebhookSecret if that is set.
	WebhookURL    string
	WebhookSecret string
	// NullWebhookSecret gives an app that is made from a manifest no webhook secret,
	// which GitHub's description of that reply allows.
	NullWebhookSecret bool

	// NoRateLimits lifts every limit, as on a new Enterprise Server, except one
	// begun by [Server.StartSecondaryLimit]. Load tests need it.
	NoRateLimits bool
	// RateLimitStatus is the status of a rate-limited request. GitHub sends
	// either 403, the default, or 429.
	RateLimitStatus int
}

// Server is the stand-in. It derives its own URLs from each request's Host.
type Server struct {
	mux *http.ServeMux

	// mu guards everything below. Handlers run with it held and write to a
	// buffer, so each request sees one state of the world and a slow client
	// holds up nobody.
	mu     sync.Mutex
	opts   Options
	origin string // of the current or latest request
	serial int64  // the last number that next handed out

	accounts    map[string]*account // users and orgs, by lower-case login
	featured    []*account          // the users offered on the sign-in pages
	sessions    map[string]*account // by cookie value
	ssoRequests map[string]*account // by authorization_request

	tokens        map[string]*token // by access token, dead ones too
	refreshTokens map[string]*token
	codes         map[string]*authCode
	devices       map[string]*deviceFlow // by device code
	userCodes     map[string]*deviceFlow
	secrets       []string
	appKey        *rsa.PublicKey // nil until one is registered
	registration  registration

	limits     limits
	faults     map[string]Fault
	apiLag     time.Duration
	shownUntil map[lingering]time.Time
	outage     Outage
	outageOver chan struct{} // closed when outage changes
	requests   []Request
	deliveries []Delivery
	actions    actions
	movedRepos map[string]*repo // by the lower-case full name that each had
}

// New returns a server that holds the world described in the package comment.
func New(opts Options) *Server {
	opts.DeviceInterval = cmp.Or(opts.DeviceInterval, 5*time.Second)
	opts.DeviceTTL = cmp.Or(opts.DeviceTTL, 15*time.Minute)
	opts.RateLimitStatus = cmp.Or(opts.RateLimitStatus, http.StatusForbidden)
	s := &Server{
		opts:          opts,
		origin:        "https://github.invalid",
		serial:        2000,
		accounts:      map[string]*account{},
		sessions:      map[string]*account{},
		ssoRequests:   map[string]*account{},
		tokens:        map[string]*token{},
		refreshTokens: map[string]*token{},
		codes:         map[string]*authCode{},
		devices:       map[string]*deviceFlow{},
		userCodes:     map[string]*deviceFlow{},
		limits:        limits{addresses: map[string]*usage{}},
		faults:        map[string]Fault{},
		shownUntil:    map[lingering]time.Time{},
		outageOver:    make(chan struct{}),
		actions:       actions{jobs: map[string]Workflow{}},
		movedRepos:    map[string]*repo{},
	}
	s.mux = s.routes()
	s.seed()
	return s
}

// next returns a number greater than all before it, for IDs and for ordering.
func (s *Server) next() int64 {
	s.serial++
	return s.serial
}
