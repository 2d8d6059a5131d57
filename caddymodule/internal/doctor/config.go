package doctor

import (
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"net/url"
	"os"
	"slices"
	"strings"

	"github.com/caddyserver/caddy/v2/caddyconfig"

	"github.com/orglatch/orglatch/caddymodule/internal/config"
	"github.com/orglatch/orglatch/caddymodule/internal/resource"
)

// checkConfig never has Caddy load the config, so nothing starts or writes.
func checkConfig(ctx context.Context, file configFile, target *url.URL, report *Report) {
	site, adapted, err := file.siteOf(target)
	var p *config.Plan
	if err == nil {
		p, err = site.Compile()
	}
	if err != nil {
		report.Add("config", Found(Fail, "%v", err).WithFix("Correct that. The doctor needs the gateway's environment variables and working directory."))
		for _, name := range []string{"github", "store", "secrets", "upstream"} {
			report.Add(name, Found(Skipped, "needs the config"))
		}
		return
	}
	report.Add("config", checkPlan(p, target))
	report.Add("refresh", checkRefreshGrace(p.OAuth))
	report.Add("documents", checkDocuments(p.OAuth))
	report.Add("github", checkGitHub(ctx, p.App))
	if p.AppKey != nil {
		report.Add("github app", checkGitHubApp(ctx, p))
	}
	checkStorage(ctx, p.Storage, report)
	checkUpstreams(ctx, p, site, target, report)
	checkRelays(ctx, p, report)
	checkPrograms(p, adapted, report)
}

type configFile struct{ path, adapter string }

// siteOf returns the site that serves the URL, and the whole config as JSON.
func (f configFile) siteOf(target *url.URL) (config.Site, []byte, error) {
	adapted, err := f.readAsJSON()
	if err != nil {
		return config.Site{}, nil, err
	}
	site, err := f.pickSite(adapted, target)
	return site, adapted, err
}

// pickSite returns the site whose issuer is the URL's origin, or else the only one.
func (f configFile) pickSite(adapted []byte, target *url.URL) (config.Site, error) {
	sites, err := config.Sites(adapted)
	switch {
	case err != nil:
		return config.Site{}, err
	case len(sites) == 0:
		return config.Site{}, fmt.Errorf("%s has no orglatch block", f.path)
	case len(sites) == 1:
		return sites[0], nil
	}
	var issuers []string
	for _, site := range sites {
		issuer, err := config.ParseIssuer("issuer", site.Config.Issuer)
		if err == nil && resource.Origin(issuer) == resource.Origin(target) {
			return site, nil
		}
		issuers = append(issuers, site.Config.Issuer)
	}
	return config.Site{}, fmt.Errorf("no orglatch block has the issuer %s, only: %s", resource.Origin(target), strings.Join(slices.Compact(issuers), ", "))
}

// readAsJSON does without Caddy's own loader, which would log between the report's lines.
func (f configFile) readAsJSON() ([]byte, error) {
	text, err := os.ReadFile(f.path)
	if err != nil {
		return nil, err
	}
	looksLikeJSON := json.Valid(text) || strings.HasSuffix(f.path, ".json")
	if f.adapter == "json" || f.adapter == "" && looksLikeJSON {
		return text, nil
	}
	adapter := caddyconfig.GetAdapter(cmp.Or(f.adapter, "caddyfile"))
	if adapter == nil {
		return nil, fmt.Errorf("this build has no adapter named %s", f.adapter)
	}
	text, _, err = adapter.Adapt(text, map[string]any{"filename": f.path})
	return text, err
}

func checkPlan(p *config.Plan, target *url.URL) Finding {
	res, _, _ := p.Table.Match(cmp.Or(target.EscapedPath(), "/"))
	switch {
	case p.Table.Issuer != resource.Origin(target):
		return Found(Fail, "the issuer is %s, but the URL is at %s", p.Table.Issuer, resource.Origin(target)).
			WithFix("Use the issuer in the URL, or make the address that clients use the issuer.")
	case res == nil || !res.MCP:
		return Found(Fail, "no mcp line covers the path %s", cmp.Or(target.Path, "/")).
			WithFix("Correct the URL, or add: mcp %s", cmp.Or(target.Path, "/"))
	case len(p.Warnings) > 0:
		return Found(Warn, "%s", strings.Join(p.Warnings, "; "))
	}
	return Found(OK, "it is valid, and protects %s", res.URL)
}
