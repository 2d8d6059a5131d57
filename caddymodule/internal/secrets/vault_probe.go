package secrets

import (
	"cmp"
	"context"
	"errors"
	"net/http"
	"path"
)

// probeValue is cut out of Vault's messages like any value, so it must not be part of a path.
const probeValue = "orglatch tests its access"

// probe uses each kind of write, so that a wrong mount or a gap in the policy
// stops the start and not somebody's sign-out. It reads nothing back, since reads may lag.
func (v vaultBackend) probe(ctx context.Context) error {
	if v.isKV1(ctx) {
		return errKV1
	}
	// Deleting comes first, so that nothing is written which could not be removed.
	err := v.Delete(ctx, probeName)
	if err == nil {
		err = v.writeProbe(ctx)
	}
	return advise(err, "Check that a KV version 2 engine is mounted at %q, and that the login's policy covers the folder %q under its data/, destroy/ and metadata/", v.mount, v.folder)
}

func (v vaultBackend) writeProbe(ctx context.Context) error {
	err := v.Put(ctx, probeName, []byte(probeValue))
	if errors.Is(err, errKV1) {
		// Version 1 has taken data/ for part of the name.
		_ = v.change(ctx, http.MethodDelete, v.route("data", probeName), nil)
		return err
	}
	if err == nil {
		err = v.Put(ctx, probeName, []byte(probeValue)) // This one destroys the first version.
	}
	return cmp.Or(err, v.Delete(ctx, probeName))
}

// isKV1 asks as Vault's own command line does. Any token with a right in the mount
// may. Without an answer, the first write tells.
func (v vaultBackend) isKV1(ctx context.Context) bool {
	reply, err := v.client.send(ctx, v.token(), http.MethodGet, path.Join("sys/internal/ui/mounts", v.mount), nil)
	return err == nil && reply.Data.Type == "kv" && reply.Data.Options.Version != "2"
}
