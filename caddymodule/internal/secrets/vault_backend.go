package secrets

import (
	"context"
	"errors"
	"net/http"
	"path"
)

// destroyWindow is how many versions back a write destroys, so that it makes up for
// earlier writes that were cut short.
const destroyWindow = 100

var errKV1 = advise(errors.New("the engine is KV version 1"), `Use a mount of version 2, or upgrade this one with "vault kv enable-versioning"`)

type vaultBackend struct {
	*vaultSession
	mount, folder string
}

func (v vaultBackend) route(endpoint, name string) string {
	return path.Join(v.mount, endpoint, v.folder, name)
}

func (v vaultBackend) Get(ctx context.Context, name string) ([]byte, error) {
	reply, err := v.call(ctx, http.MethodGet, v.route("data", name), nil)
	if err != nil {
		return nil, err
	}
	data := reply.Data
	switch {
	case reply.status == http.StatusOK && data.Metadata.Version > 0 && data.Data.Value != nil:
		return []byte(*data.Data.Value), nil
	case reply.status != http.StatusNotFound:
		return nil, reply.fault()
	// An absent secret has an empty list of errors. A missing mount has one error.
	case reply.Errors != nil && len(reply.Errors) == 0:
		return nil, ErrNotFound
	case data.Metadata.Destroyed || data.Metadata.DeletionTime != "":
		return nil, ErrNotFound
	}
	return nil, reply.fault()
}

func (v vaultBackend) Put(ctx context.Context, name string, value []byte) error {
	body := map[string]any{"data": map[string]string{"value": string(value)}}
	reply, err := v.call(ctx, http.MethodPut, v.route("data", name), body, string(value))
	switch {
	case err != nil:
		return err
	case reply.status == http.StatusNoContent:
		return errKV1
	case reply.status != http.StatusOK || reply.Data.Version < 1:
		return reply.fault()
	case reply.Data.DeletionTime != "":
		return advise(errors.New("the engine has delete_version_after set, and would delete keys that are in use"), "Use a mount without it")
	case reply.Data.Version == 1:
		return nil
	}
	// max_versions on the secret would not do: the mount's wins when it is higher.
	var old []int
	for version := max(1, reply.Data.Version-destroyWindow); version < reply.Data.Version; version++ {
		old = append(old, version)
	}
	return v.change(ctx, http.MethodPut, v.route("destroy", name), map[string]any{"versions": old})
}

// Delete goes to metadata/, since data/ would only hide the newest version.
func (v vaultBackend) Delete(ctx context.Context, name string) error {
	return v.change(ctx, http.MethodDelete, v.route("metadata", name), nil)
}

// change makes a call that has no result. Vault answers 200 if it has a warning.
func (v vaultBackend) change(ctx context.Context, method, route string, body any) error {
	reply, err := v.call(ctx, method, route, body)
	if err != nil {
		return err
	}
	if reply.status == http.StatusNoContent || reply.status == http.StatusOK && len(reply.Warnings) > 0 {
		return nil
	}
	return reply.fault()
}
