package membership

import (
	"context"
	"crypto/sha256"
	"encoding/hex"
	"fmt"
	"slices"
	"time"

	"go.uber.org/zap"

	"github.com/orglatch/orglatch/caddymodule/internal/access"
	"github.com/orglatch/orglatch/caddymodule/internal/audit"
	"github.com/orglatch/orglatch/caddymodule/internal/custody"
	"github.com/orglatch/orglatch/caddymodule/internal/github"
	"github.com/orglatch/orglatch/caddymodule/internal/store"
)

// Store is the part of the database that a Service uses.
type Store interface {
	custody.Store
	User(ctx context.Context, id int64) (*access.Record, error)
	FindUsers(ctx context.Context, login string) ([]access.Record, error)
	EachUser(ctx context.Context, afterSeq int64, use func(access.Record)) error
	UpdateUser(ctx context.Context, id int64, change func(*access.Record)) (*access.Record, error)
	RevokeGrants(ctx context.Context, f store.Filter) ([]store.Grant, error)
	bindings
}

// Options is what a Service works with.
type Options struct {
	Site *access.Rule
	// Resources maps each MCP resource's URL to its policy.
	Resources map[string]access.Policy
	// Rules lists every rule in the config, the site's too.
	Rules []*access.Rule
	// KeyUsers lists the users that automation keys and workflows act as.
	KeyUsers             []access.Name
	Recheck, OutageGrace time.Duration
	// SignInURL makes a browser sign in anew, and AppURL is where a user revokes the app.
	SignInURL, AppURL string

	Store  Store
	GitHub *github.Client
	// App is nil unless the config has the GitHub App's private key.
	App *github.Installations
	// Custody's NoteRefresh is set by New.
	Custody *custody.Keeper
	Memory  *Memory
	Audit   *audit.Log
	Log     *zap.Logger
	// Now is this host's wall clock.
	Now func() time.Time
}

// Service judges callers by one config, and keeps their records.
type Service struct {
	opts Options
	// groups adds to the configured ones each team's org, whose answer carries the
	// SAML state and the org's ID.
	groups      []access.Group
	fingerprint string
	names       *names
	inquiries   *inquiries
}

// New returns a Service. It does no I/O.
func New(opts Options) *Service {
	s := &Service{opts: opts, inquiries: newInquiries()}
	terms := access.Terms{Recheck: opts.Recheck, OutageGrace: opts.OutageGrace, AsksApp: s.AsksApp()}
	lines := sha256.New()
	for _, rule := range opts.Rules {
		fmt.Fprintln(lines, *rule)
		for _, g := range rule.Groups {
			terms.Groups = withGroup(terms.Groups, g)
			s.groups = withGroup(s.groups, access.Group{Org: g.Org, Key: g.Org.Name})
			s.groups = withGroup(s.groups, g)
		}
	}
	s.fingerprint = hex.EncodeToString(lines.Sum(nil)[:8])
	s.names = newNames(opts, terms)
	opts.Custody.NoteRefresh = func(ctx context.Context, userID, version int64) error {
		_, err := s.apply(ctx, userID, TokenRefreshed{version})
		return err
	}
	return s
}

func withGroup(groups []access.Group, g access.Group) []access.Group {
	if slices.ContainsFunc(groups, func(known access.Group) bool { return known.Key == g.Key }) {
		return groups
	}
	return append(groups, g)
}

// Site returns the policy that everybody must pass.
func (s *Service) Site() access.Policy { return access.Policy{Site: s.opts.Site} }

// now is the time by the database's clock. Records are dated by it, as tokens are,
// since one replica writes them and another judges them.
func (s *Service) now() time.Time { return s.opts.Now().Add(s.opts.Store.ClockOffset()) }

func (s *Service) rules() *Rules {
	return &Rules{Site: s.opts.Site, Resources: s.opts.Resources, Groups: s.groups, IDs: s.names.terms.Load().IDs,
		ProofLife: s.opts.Recheck + s.opts.OutageGrace, Fingerprint: s.fingerprint, AsksApp: s.AsksApp()}
}

// allFacts lists all that GitHub can be asked about a user.
func (s *Service) allFacts() []string {
	facts := []string{access.Account}
	for _, g := range s.groups {
		facts = append(facts, g.Key)
	}
	return facts
}
