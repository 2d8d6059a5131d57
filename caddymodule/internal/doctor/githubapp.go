package doctor

import (
	"context"
	"errors"
	"maps"
	"slices"
	"strings"

	"github.com/orglatch/orglatch/caddymodule/internal/config"
	"github.com/orglatch/orglatch/caddymodule/internal/github"
	"github.com/orglatch/orglatch/caddymodule/internal/refusal"
)

// checkGitHubApp tries the private key on each org that the config names.
func checkGitHubApp(ctx context.Context, p *config.Plan) Finding {
	ids := map[string]int64{}
	for _, rule := range p.Rules {
		for _, g := range rule.Groups {
			ids[g.Org.Name] = max(ids[g.Org.Name], g.Org.ID)
		}
	}
	if len(ids) == 0 {
		return Found(Warn, "private_key is not used, since no allow line names an org or a team").WithFix("Remove it, or add such a line.")
	}

	installations := github.New(p.App, github.Options{}).AsApp(p.AppKey).Installations(nil)
	orgs := slices.Sorted(maps.Keys(ids))
	for _, name := range orgs {
		org, err := installations.Open(ctx, name, ids[name], github.Urgent)
		if err == nil {
			err = org.Check(ctx)
		}
		if fault, ok := errors.AsType[*github.AppError](err); ok {
			return Found(Fail, "%s", fault.Problem).WithFix("%s", fault.Fix)
		}
		if err != nil {
			return Found(Fail, "%s: %v", p.App.APIURL, refusal.Cause(err)).WithFix("Check the github block's api_url, and this machine's way out to it.")
		}
	}
	return Found(OK, "GitHub takes the private key, and the app may read the members of %s", strings.Join(orgs, ", "))
}
