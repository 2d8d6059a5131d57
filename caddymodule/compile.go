package caddymodule

import (
	"cmp"
	"crypto/sha256"
	"errors"
	"fmt"
	"net/url"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/caddyserver/caddy/v2"

	"github.com/orglatch/orglatch/caddymodule/internal/access"
	"github.com/orglatch/orglatch/caddymodule/internal/bearer"
	"github.com/orglatch/orglatch/caddymodule/internal/gate"
	"github.com/orglatch/orglatch/caddymodule/internal/github"
	"github.com/orglatch/orglatch/caddymodule/internal/oauth"
	"github.com/orglatch/orglatch/caddymodule/internal/pages"
	"github.com/orglatch/orglatch/caddymodule/internal/resource"
	"github.com/orglatch/orglatch/caddymodule/internal/signin"
	"github.com/orglatch/orglatch/caddymodule/internal/token"
)

const day = 24 * time.Hour

var keyName = regexp.MustCompile(`^[A-Za-z0-9][A-Za-z0-9._-]{0,63}$`)

// plan is a config that has been checked, with its placeholders resolved and
// its defaults filled in. Making one touches no store and no network.
type plan struct {
	issuer *url.URL
	table  *resource.Table
	// rules has the site's rule first.
	rules []*access.Rule
	keys  map[[sha256.Size]byte]bearer.Key

	app                 github.App
	scopes              []string
	webhookSecret       string
	acceptGitHubTokens  bool
	recheck, sessionTTL time.Duration

	oauth       oauth.Settings
	origins     gate.Origins
	rateLimit   rateLimitConfig
	brand       pages.Brand
	storage     storage
	keySchedule token.Schedule
	warnings    []string
}

func (b *compiler) compile() (*plan, error) {
	p := &plan{acceptGitHubTokens: b.AcceptGitHubTokens}
	p.issuer, _ = b.address("issuer", b.Issuer, "https://mcp.example.com")
	if p.issuer.Path != "" {
		b.fail("issuer", "the issuer must have no path: write %s, and name the path in an mcp or api line", resource.Origin(p.issuer))
	}
	b.resources(p)
	b.github(p)
	b.automationKeys(p)
	b.authorizationServer(p)
	origins := b.Origins
	if len(origins) == 0 {
		origins = []string{"loopback"}
	}
	b.each("origins", origins, p.origins.Allow)
	p.recheck = b.duration("recheck", b.Recheck, 5*time.Minute, time.Millisecond)
	p.sessionTTL = b.duration("session_ttl", b.SessionTTL, 8*time.Hour, time.Second)
	p.keySchedule.LongestTTL = max(p.sessionTTL, p.oauth.AccessTTL)
	if b.SigningKeyRotation >= 0 {
		p.keySchedule.Every = b.duration("signing_key_rotation", b.SigningKeyRotation, 90*day, 2*token.PublishLead)
	}
	p.rateLimit = *cmp.Or(b.RateLimit, &rateLimitConfig{Requests: 300, Window: caddy.Duration(time.Minute)})
	if l := p.rateLimit; !l.Off && (l.Requests < 1 || time.Duration(l.Window) < time.Millisecond) {
		b.fail("rate_limit", "it needs at least 1 request and a window, such as 300 and 1m, or else off")
	}
	p.brand = b.brand()
	p.storage = b.storage(p.issuer)
	return p, errors.Join(b.faults...)
}

func (b *compiler) github(p *plan) {
	g := b.GitHub
	if g == nil {
		b.fail("github", "there is no GitHub app to sign in with: add \"github <client_id> <client_secret>\"")
		return
	}
	p.app.ClientID, _ = b.value("github.client_id", g.ClientID)
	p.app.ClientSecret, _ = b.value("github.client_secret", g.ClientSecret)
	p.webhookSecret = b.optional("github.webhook_secret", g.WebhookSecret)
	web, _ := b.address("github.url", cmp.Or(g.URL, "https://github.com"), "https://github.example.com")
	api, _ := b.address("github.api_url", cmp.Or(g.APIURL, github.APIURL(web)), "https://github.example.com/api/v3")
	p.app.URL, p.app.APIURL, p.app.CallbackURL = web.String(), api.String(), p.issuer.String()+signin.CallbackPath

	b.each("github.scopes", g.Scopes, func(scopes string) error {
		p.scopes = append(p.scopes, strings.Fields(strings.ReplaceAll(scopes, ",", " "))...)
		return nil
	})
	if len(g.Scopes) == 0 {
		p.scopes = []string{"read:user", "read:org"}
		if slices.ContainsFunc(p.table.All, func(r *resource.Resource) bool { return r.TokenHeader != "" }) {
			p.scopes = append(p.scopes, "repo")
		}
	}
}

func (b *compiler) automationKeys(p *plan) {
	p.keys = map[[sha256.Size]byte]bearer.Key{}
	for i, k := range b.AutomationKeys {
		key := item("automation_keys", i)
		name, okName := b.value(key+".name", k.Name)
		login, okLogin := b.value(key+".login", k.Login)
		secret, okSecret := b.value(key+".key", k.Key)
		// Nothing is quoted here: with the arguments out of order, any could be the key.
		if okName && !keyName.MatchString(name) {
			b.fail(key+".name", "a key's name is up to 64 letters, digits, dots, hyphens and underscores, such as ci")
		}
		user, err := access.ParseName(login)
		if okLogin && err != nil {
			b.fail(key+".login", "this is not a GitHub login: write automation_key <name> <login>[:<id>] <key>")
		}
		if !okSecret {
			continue
		}
		digest, err := bearer.KeyDigest(secret)
		if _, taken := p.keys[digest]; b.check(key+".key", err) && taken {
			b.fail(key+".key", "another automation_key has the same key: give each its own")
		}
		p.keys[digest] = bearer.Key{Name: name, User: user}
	}
}

func (b *compiler) authorizationServer(p *plan) {
	s := &p.oauth
	b.each("redirects", b.Redirects, s.Redirects.Allow)
	if b.ClientMetadataDocuments == nil || *b.ClientMetadataDocuments {
		s.Documents = oauth.NewFetcher(resource.IsLoopback(p.issuer))
	}
	s.AdvertiseIss = b.AdvertiseIss == nil || *b.AdvertiseIss
	s.AccessTTL = b.duration("access_token_ttl", b.AccessTokenTTL, 15*time.Minute, time.Second)
	s.RefreshIdle = b.duration("refresh_token_ttl", b.RefreshTokenTTL, 30*day, time.Second)
	s.RefreshAbsolute = b.duration("refresh_token_max_age", b.RefreshTokenMaxAge, max(90*day, s.RefreshIdle), time.Second)
	s.RefreshGrace = b.duration("refresh_grace", b.RefreshGrace, 0, time.Millisecond)
}

func (b *compiler) brand() pages.Brand {
	if b.Brand == nil {
		return pages.Brand{}
	}
	brand := pages.Brand{Title: b.optional("brand.title", b.Brand.Title), Tagline: b.optional("brand.tagline", b.Brand.Tagline), Logo: b.optional("brand.logo", b.Brand.Logo)}
	if brand.Logo != "" && !slices.ContainsFunc([]string{"https://", "/", "data:image/"}, func(prefix string) bool { return strings.HasPrefix(brand.Logo, prefix) }) {
		b.fail("brand.logo", "write an https:// URL, a public path on this site such as /assets/logo.svg, or a data:image/ URL")
	}
	return brand
}

func (p *plan) warn(format string, args ...any) {
	p.warnings = append(p.warnings, fmt.Sprintf(format, args...))
}
