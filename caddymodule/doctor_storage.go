package caddymodule

import (
	"context"
	"errors"

	"github.com/orglatch/orglatch/caddymodule/internal/doctor"
	"github.com/orglatch/orglatch/caddymodule/internal/refusal"
	"github.com/orglatch/orglatch/caddymodule/internal/secrets"
	"github.com/orglatch/orglatch/caddymodule/internal/store"
	"github.com/orglatch/orglatch/caddymodule/internal/token"
)

func checkStorage(ctx context.Context, s storage, report *doctor.Report) {
	found, err := store.Inspect(ctx, s.storeOptions())
	report.Add("store", judgeStore(s.storeName, found, err))
	report.Add("secrets", checkSecrets(ctx, s, found.Keys))
}

func judgeStore(name string, found store.Inspection, err error) doctor.Finding {
	switch {
	case errors.Is(err, store.ErrNotFound):
		return doctor.Found(doctor.Skipped, "%s is not set up yet; the first start does that. If the gateway has run, this is not its user or directory", name)
	case errors.Is(err, errors.ErrUnsupported):
		return doctor.Found(doctor.Skipped, "%s cannot be read without changing it (%v)", name, err)
	case err != nil:
		return doctor.Found(doctor.Fail, "%s: %v", name, refusal.Cause(err)).Fixed("Run the doctor as the gateway's user, and check the store option.")
	case found.Outdated:
		return doctor.Found(doctor.OK, "%s is readable; the next start migrates it", name)
	}
	return doctor.Found(doctor.OK, "%s is readable, and its schema is current", name)
}

func checkSecrets(ctx context.Context, s storage, keys []store.Key) doctor.Finding {
	const fix = "Run the doctor as the gateway's user, and check that the secrets option names the place that goes with this store."
	name, backend, err := s.inspectSecrets()
	switch absent := errors.Is(err, secrets.ErrNotFound); {
	case absent && len(keys) == 0:
		return doctor.Found(doctor.Skipped, "%s does not exist yet; the first start creates it", name)
	case absent:
		return doctor.Found(doctor.Fail, "%s does not exist, but the store names keys in it", name).Fixed("%s If it was lost, restore it.", fix)
	case err != nil:
		return doctor.Found(doctor.Fail, "%s: %v", name, refusal.Cause(err)).Fixed(fix)
	}
	defer backend.Close()
	if len(keys) == 0 {
		return doctor.Found(doctor.Skipped, "%s opens, but no key is known to look for", name)
	}
	if err := token.CheckKeys(ctx, keys, &secrets.Store{Backend: backend}); err != nil {
		return doctor.Found(doctor.Fail, "%s: %v", name, refusal.Cause(err)).Fixed(fix)
	}
	return doctor.Found(doctor.OK, "%s has the %d keys that the store names", name, len(keys))
}
