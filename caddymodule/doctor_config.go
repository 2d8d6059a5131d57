package caddymodule

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net/url"
	"os"
	"slices"
	"strings"

	"github.com/caddyserver/caddy/v2"
	"github.com/caddyserver/caddy/v2/caddyconfig"

	"github.com/orglatch/orglatch/caddymodule/internal/doctor"
	"github.com/orglatch/orglatch/caddymodule/internal/github"
	"github.com/orglatch/orglatch/caddymodule/internal/refusal"
	"github.com/orglatch/orglatch/caddymodule/internal/resource"
)

// checkConfig never has Caddy load the config, so nothing starts or writes.
func (e *examination) checkConfig(ctx context.Context, target *url.URL, report *doctor.Report) {
	p, site, err := e.loadGateway(target)
	if err != nil {
		report.Add("config", doctor.Found(doctor.Fail, "%v", err).Fixed("Correct that. The doctor needs the gateway's environment variables and working directory."))
		for _, name := range []string{"github", "store", "secrets", "upstream"} {
			report.Add(name, doctor.Found(doctor.Skipped, "needs the config"))
		}
		return
	}
	report.Add("config", checkPlan(p, target))
	report.Add("github", checkGitHub(ctx, p.app))
	checkStorage(ctx, p.storage, report)
	checkUpstreams(ctx, p, site, target, report)
}

// loadGateway compiles the handler whose issuer is the URL's origin, or else the only one.
func (e *examination) loadGateway(target *url.URL) (*plan, guardedSite, error) {
	adapted, err := e.readConfig()
	if err != nil {
		return nil, guardedSite{}, err
	}
	sites, err := guardedSites(adapted)
	if err != nil {
		return nil, guardedSite{}, err
	}
	var issuers []string
	for _, site := range sites {
		var c config
		if err := caddy.StrictUnmarshalJSON(site.handler, &c); err != nil {
			return nil, site, fmt.Errorf("the orglatch handler: %w", err)
		}
		// A faulty issuer is replaced by an example, which must not be taken for it.
		issuer, ok := (&compiler{config: &c}).address("issuer", c.Issuer, "https://invalid")
		if ok && resource.Origin(issuer) == resource.Origin(target) || len(sites) == 1 {
			p, err := (&compiler{config: &c}).compile()
			return p, site, err
		}
		issuers = append(issuers, c.Issuer)
	}
	if len(sites) == 0 {
		return nil, guardedSite{}, fmt.Errorf("%s has no orglatch block", e.configFile)
	}
	return nil, guardedSite{}, fmt.Errorf("no orglatch block has the issuer %s, only: %s", resource.Origin(target), strings.Join(slices.Compact(issuers), ", "))
}

// readConfig returns JSON. Caddy's own loader would log between the report's lines.
func (e *examination) readConfig() ([]byte, error) {
	text, err := os.ReadFile(e.configFile)
	if err != nil || e.adapter == "json" || e.adapter == "" && (json.Valid(text) || strings.HasSuffix(e.configFile, ".json")) {
		return text, err
	}
	adapter := caddyconfig.GetAdapter(cmp.Or(e.adapter, "caddyfile"))
	if adapter == nil {
		return nil, fmt.Errorf("this build has no adapter named %s", e.adapter)
	}
	text, _, err = adapter.Adapt(text, map[string]any{"filename": e.configFile})
	return text, err
}

func checkPlan(p *plan, target *url.URL) doctor.Finding {
	res, _, _ := p.table.Match(cmp.Or(target.EscapedPath(), "/"))
	switch {
	case p.table.Issuer != resource.Origin(target):
		return doctor.Found(doctor.Fail, "the issuer is %s, but the URL is at %s", p.table.Issuer, resource.Origin(target)).
			Fixed("Use the issuer in the URL, or make the address that clients use the issuer.")
	case res == nil || !res.MCP:
		return doctor.Found(doctor.Fail, "no mcp line covers the path %s", cmp.Or(target.Path, "/")).
			Fixed("Correct the URL, or add: mcp %s", cmp.Or(target.Path, "/"))
	case len(p.warnings) > 0:
		return doctor.Found(doctor.Warn, "%s", strings.Join(p.warnings, "; "))
	}
	return doctor.Found(doctor.OK, "it is valid, and protects %s", res.URL)
}

func checkGitHub(ctx context.Context, app github.App) doctor.Finding {
	client := github.New(app, func(string, int, int) {})
	err := client.CheckCredentials(ctx)
	switch code, answered := errors.AsType[github.OAuthError](err); {
	case code == "redirect_uri_mismatch":
		return doctor.Found(doctor.Fail, "%v", err).Fixed("Set the app's callback URL to %s", app.CallbackURL)
	case answered:
		return doctor.Found(doctor.Fail, "%s refuses the client ID or secret (%s)", app.URL, string(code)).
			Fixed("Copy the client ID from the app's settings, and generate a new client secret there.")
	case err != nil:
		return doctor.Found(doctor.Fail, "%s: %v", app.URL, refusal.Cause(err)).Fixed("Check the client ID, the github block's url, and this machine's way out to it.")
	}
	if err := client.CheckAPI(ctx); refusal.From(err).Cause == "github_rate_limited" {
		return doctor.Found(doctor.Warn, "the client ID and secret are accepted, but this address has used up its anonymous API calls").Fixed("Try again later. Signed-in users have their own limit.")
	} else if err != nil {
		return doctor.Found(doctor.Fail, "%s: %v", app.APIURL, refusal.Cause(err)).Fixed("Check the github block's api_url, and this machine's way out to it.")
	}
	return doctor.Found(doctor.OK, "%s accepts the client ID and secret; the app's callback URL must be %s", app.URL, app.CallbackURL)
}
