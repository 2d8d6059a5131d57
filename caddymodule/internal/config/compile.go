package config

import (
	"cmp"
	"errors"
	"slices"
	"strings"
	"time"

	"github.com/orglatch/orglatch/caddymodule/internal/github"
	"github.com/orglatch/orglatch/caddymodule/internal/oauth"
	"github.com/orglatch/orglatch/caddymodule/internal/pages"
	"github.com/orglatch/orglatch/caddymodule/internal/resource"
	"github.com/orglatch/orglatch/caddymodule/internal/signin"
	"github.com/orglatch/orglatch/caddymodule/internal/token"
)

const day = 24 * time.Hour

// Compile checks a config and resolves its placeholders. Its error lists every fault.
func Compile(c *Config) (*Plan, error) {
	return (&compiler{Config: c}).compile()
}

func (b *compiler) compile() (*Plan, error) {
	p := &Plan{AcceptGitHubTokens: b.AcceptGitHubTokens}
	p.Issuer, _ = b.address("issuer", b.Issuer, "https://mcp.example.com")
	if p.Issuer.Path != "" {
		b.fail("issuer", "the issuer must have no path: write %s, and name the path in an mcp or api line", resource.Origin(p.Issuer))
	}
	b.resources(p)
	b.github(p)
	b.automationKeys(p)
	b.workflows(p)
	b.authorizationServer(p)
	origins := b.Origins
	if len(origins) == 0 {
		origins = append([]string{"loopback"}, p.OAuth.Redirects.VendorOrigins()...)
	}
	b.each("origins", origins, p.Origins.Allow)
	p.Recheck = b.duration("recheck", b.Recheck, 5*time.Minute, time.Millisecond)
	p.OutageGrace = b.duration("outage_grace", b.OutageGrace, 0, time.Millisecond)
	p.SessionTTL = b.duration("session_ttl", b.SessionTTL, 8*time.Hour, time.Second)
	p.KeySchedule.LongestTTL = max(p.SessionTTL, p.OAuth.AccessTTL)
	if b.SigningKeyRotation >= 0 {
		p.KeySchedule.Every = b.duration("signing_key_rotation", b.SigningKeyRotation, 90*day, 2*token.PublishLead)
	}
	p.RateLimit = b.rateLimit()
	p.Brand = b.brand()
	p.Storage = b.storage(p.Issuer)
	return p, errors.Join(b.faults...)
}

func (b *compiler) github(p *Plan) {
	g := b.GitHub
	if g == nil {
		b.fail("github", "there is no GitHub app to sign in with: add \"github <client_id> <client_secret>\"")
		return
	}
	p.App.ClientID, _ = b.value("github.client_id", g.ClientID)
	p.App.ClientSecret, _ = b.value("github.client_secret", g.ClientSecret)
	p.WebhookSecret = b.optional("github.webhook_secret", g.WebhookSecret)
	p.AppKey = b.appKey("github.private_key", g.PrivateKey)
	web, _ := b.address("github.url", cmp.Or(g.URL, "https://github.com"), "https://github.example.com")
	api, _ := b.address("github.api_url", cmp.Or(g.APIURL, github.APIURL(web)), "https://github.example.com/api/v3")
	b.actionsIssuer(p, web)
	p.App.URL = web.String()
	p.App.APIURL = api.String()
	p.App.CallbackURL = p.Issuer.String() + signin.CallbackPath

	b.each("github.scopes", g.Scopes, func(scopes string) error {
		p.Scopes = append(p.Scopes, strings.Fields(strings.ReplaceAll(scopes, ",", " "))...)
		return nil
	})
	if len(g.Scopes) == 0 {
		p.Scopes = []string{"read:user", "read:org"}
		if slices.ContainsFunc(p.Table.All, (*resource.Resource).GetsGitHubToken) {
			p.Scopes = append(p.Scopes, "repo")
		}
	}
	for _, r := range p.Table.All {
		if r.GetsGitHubToken() {
			r.Policy.Scopes = p.Scopes
		}
	}
}

func (b *compiler) authorizationServer(p *Plan) {
	s := &p.OAuth
	b.each("redirects", b.Redirects, s.Redirects.Allow)
	if b.ClientMetadataDocuments == nil || *b.ClientMetadataDocuments {
		s.Documents = oauth.NewFetcher(p.Issuer)
	}
	if b.DeviceGrant {
		s.Devices = oauth.NewDevices()
	}
	s.AdvertiseIss = b.AdvertiseIss == nil || *b.AdvertiseIss
	s.AccessTTL = b.duration("access_token_ttl", b.AccessTokenTTL, 15*time.Minute, time.Second)
	s.RefreshIdle = b.duration("refresh_token_ttl", b.RefreshTokenTTL, 30*day, time.Second)
	s.RefreshAbsolute = b.duration("refresh_token_max_age", b.RefreshTokenMaxAge, max(90*day, s.RefreshIdle), time.Second)
	if s.RefreshIdle <= s.AccessTTL {
		p.Warn("refresh_token_ttl (%s) is not longer than access_token_ttl (%s). Clients refresh only when their access token runs out, so active users will be signed out as idle: raise refresh_token_ttl, or lower access_token_ttl", s.RefreshIdle, s.AccessTTL)
	}
	s.RefreshGrace = b.duration("refresh_grace", b.RefreshGrace, 0, time.Millisecond)
}

func (b *compiler) rateLimit() RateLimit {
	c := b.RateLimit
	if c == nil {
		return RateLimit{Requests: 300, Window: time.Minute}
	}
	limit := RateLimit{Requests: c.Requests, Window: time.Duration(c.Window), Off: c.Off}
	if !limit.Off && (limit.Requests < 1 || limit.Window < time.Millisecond) {
		b.fail("rate_limit", "it needs at least 1 request and a window, such as 300 and 1m, or else off")
	}
	return limit
}

func (b *compiler) brand() pages.Brand {
	if b.Brand == nil {
		return pages.Brand{}
	}
	brand := pages.Brand{
		Title:   b.optional("brand.title", b.Brand.Title),
		Tagline: b.optional("brand.tagline", b.Brand.Tagline),
		Logo:    b.optional("brand.logo", b.Brand.Logo),
	}
	logoLoads := strings.HasPrefix(brand.Logo, "https://") || strings.HasPrefix(brand.Logo, "/") || strings.HasPrefix(brand.Logo, "data:image/")
	if brand.Logo != "" && !logoLoads {
		b.fail("brand.logo", "write an https:// URL, a public path on this site such as /assets/logo.svg, or a data:image/ URL")
	}
	return brand
}
