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
	report.Add("store", describeStore(s.StoreName, found, err))
	report.Add("secrets", checkSecrets(ctx, s.Secrets, found.Keys))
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

func checkSecrets(ctx context.Context, place secrets.Place, keys []store.Key) Finding {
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
	if len(keys) == 0 {
		return Found(Skipped, "%s opens, but no key is known to look for", name)
	}
	if err := token.CheckKeys(ctx, keys, &secrets.Store{Backend: backend}); err != nil {
		return Found(Fail, "%s: %v", name, refusal.Cause(err)).WithFix(fix)
	}
	return Found(OK, "%s has the %d keys that the store names", name, len(keys))
}
