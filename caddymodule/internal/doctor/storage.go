package doctor

import (
	"context"
	"errors"

	"github.com/orglatch/orglatch/caddymodule/internal/config"
	"github.com/orglatch/orglatch/caddymodule/internal/refusal"
	"github.com/orglatch/orglatch/caddymodule/internal/secrets"
	"github.com/orglatch/orglatch/caddymodule/internal/store"
	"github.com/orglatch/orglatch/caddymodule/internal/token"
)

func checkStorage(ctx context.Context, s config.Storage, report *Report) {
	found, err := store.Inspect(ctx, s.StoreOptions())
	finding := describeStore(s.StoreName, found, err)
	me := &secrets.Owner{Issuer: s.Issuer, Database: s.StoreName, Secrets: s.Secrets.String()}
	switch {
	case err == nil:
		var owner string
		owner, me.DatabaseID, _ = store.InspectOwner(ctx, s.StoreOptions()) // An older schema names none.
		if owner != "" && owner != s.Issuer {
			finding = Found(Warn, "%s belongs to %s. If that gateway is running, this one will not start; if not, this one takes the store over", s.StoreName, owner).
				WithFix(`Unless the site is being renamed, give it its own "store" and "secrets".`)
		}
	case !errors.Is(err, store.ErrNotFound):
		me = nil // Without the database's ID, a renamed site looks like a stranger.
	}
	report.Add("store", finding)
	report.Add("secrets", checkSecrets(ctx, s.Secrets, found.Keys, me))
}

func describeStore(name string, found store.Inspection, err error) Finding {
	switch {
	case errors.Is(err, store.ErrNotFound):
		return Found(Skipped, "%s is not set up yet; the first start does that. If the gateway has run, this is not its user or directory", name)
	case errors.Is(err, errors.ErrUnsupported):
		return Found(Skipped, "%s cannot be read without changing it (%v)", name, err)
	case err != nil:
		return Found(Fail, "%s: %v", name, refusal.Cause(err)).WithFix("Run the doctor as the gateway's user, and check the store option.")
	case found.Outdated:
		return Found(OK, "%s is readable; the next start migrates it", name)
	}
	return Found(OK, "%s is readable, and its schema is current", name)
}

// checkSecrets also checks that they are me's, unless that is nil.
func checkSecrets(ctx context.Context, place secrets.Place, keys []store.Key, me *secrets.Owner) Finding {
	const fix = "Run the doctor as the gateway's user, and check that the secrets option names the place that goes with this store."
	name := place.String()
	openCtx, cancel := context.WithTimeout(ctx, config.SecretsOpenTimeout)
	defer cancel()
	backend, err := place.Open(openCtx, secrets.ReadOnly)
	absent := errors.Is(err, secrets.ErrNotFound)
	switch {
	case absent && len(keys) == 0:
		return Found(Skipped, "%s does not exist yet; the first start creates it", name)
	case absent:
		return Found(Fail, "%s does not exist, but the store names keys in it", name).WithFix("%s If it was lost, restore it.", fix)
	case err != nil:
		return Found(Fail, "%s: %v", name, refusal.Cause(err)).WithFix(fix)
	}
	defer backend.Close()
	opened := &secrets.Store{Backend: backend}
	if me != nil {
		if err := opened.CheckOwner(ctx, *me); err != nil {
			return Found(Fail, "%v", refusal.Cause(err)).WithFix(fix)
		}
	}
	if len(keys) == 0 {
		return Found(Skipped, "%s opens, but no key is known to look for", name)
	}
	if err := token.CheckKeys(ctx, keys, opened); err != nil {
		return Found(Fail, "%s: %v", name, refusal.Cause(err)).WithFix(fix)
	}
	return Found(OK, "%s has the %d keys that the store names", name, len(keys))
}
