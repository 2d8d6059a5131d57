package secrets

import (
	"context"
	"errors"
	"fmt"
	"path"
	"strings"
	"time"

	"github.com/Azure/azure-sdk-for-go/sdk/security/keyvault/azsecrets"
)

const (
	// erasedType is the content type of a version that stands for no secret. A
	// real delete would block the name until it was purged.
	erasedType   = "application/x-orglatch-erased"
	recoveryPoll = 250 * time.Millisecond
	sweepTime    = time.Second
)

type azureBackend struct{ client *azsecrets.Client }

func (a azureBackend) Get(ctx context.Context, name string) ([]byte, error) {
	secret, err := a.newest(ctx, name)
	if err != nil {
		return nil, err
	}
	if isErased(secret) {
		return nil, ErrNotFound
	}
	return []byte(*secret.Value), nil
}

func (a azureBackend) Put(ctx context.Context, name string, value []byte) error {
	old, err := a.newest(ctx, name)
	if err != nil && !errors.Is(err, ErrNotFound) && !errors.Is(err, errAzureDisabled) {
		return err
	}
	if _, err := a.set(ctx, name, string(value), "application/json"); err != nil {
		return err
	}
	if old.ID == nil || isErased(old) {
		return nil
	}
	return a.disable(ctx, name, old.ID)
}

func (a azureBackend) Delete(ctx context.Context, name string) error {
	old, err := a.newest(ctx, name)
	if errors.Is(err, ErrNotFound) || err == nil && isErased(old) {
		return nil
	}
	if err != nil && !errors.Is(err, errAzureDisabled) {
		return err
	}
	erased, err := a.set(ctx, name, "erased", erasedType)
	if err != nil {
		return err
	}
	// The secret is gone now, and an error would keep a sign-out from going on to
	// revoke the token at GitHub, which matters more than what follows.
	if old.ID != nil {
		_ = a.disable(ctx, name, old.ID)
	}
	a.sweep(ctx, name, created(erased.Attributes))
	return nil
}

func (azureBackend) Close() error { return nil }

func (a azureBackend) newest(ctx context.Context, name string) (azsecrets.Secret, error) {
	reply, err := callAzure(func() (azsecrets.GetSecretResponse, error) { return a.client.GetSecret(ctx, name, "", nil) })
	if err == nil && (!isVersionOf(name, reply.ID) || reply.Value == nil) {
		return azsecrets.Secret{}, errAzureNonsense
	}
	return reply.Secret, err
}

// set adds a version. If somebody has deleted the name, it must be recovered
// first, which Key Vault does in the background.
func (a azureBackend) set(ctx context.Context, name, value, contentType string) (azsecrets.Secret, error) {
	recovering := false
	for {
		reply, err := callAzure(func() (azsecrets.SetSecretResponse, error) {
			return a.client.SetSecret(ctx, name, azsecrets.SetSecretParameters{Value: &value, ContentType: &contentType}, nil)
		})
		if err == nil && !isVersionOf(name, reply.ID) {
			err = errAzureNonsense
		}
		if !errors.Is(err, errAzureConflict) {
			return reply.Secret, err
		}
		if !recovering {
			_, err := callAzure(func() (azsecrets.RecoverDeletedSecretResponse, error) {
				return a.client.RecoverDeletedSecret(ctx, name, nil)
			})
			recovering = err == nil
			// The deletion may still be under way, or another replica's recovery.
			if err != nil && !errors.Is(err, errAzureConflict) && !errors.Is(err, ErrNotFound) {
				return azsecrets.Secret{}, fmt.Errorf("the name is soft-deleted, so recover or purge it: %w", err)
			}
		}
		select {
		case <-time.After(recoveryPoll):
		case <-ctx.Done():
			return azsecrets.Secret{}, fmt.Errorf("the name was soft-deleted and is still being recovered: %w", ctx.Err())
		}
	}
}

// disable makes a version unreadable. Key Vault cannot delete a single one.
func (a azureBackend) disable(ctx context.Context, name string, id *azsecrets.ID) error {
	_, err := callAzure(func() (azsecrets.UpdateSecretPropertiesResponse, error) {
		off := azsecrets.UpdateSecretPropertiesParameters{SecretAttributes: &azsecrets.SecretAttributes{Enabled: new(false)}}
		return a.client.UpdateSecretProperties(ctx, name, path.Base(string(*id)), off, nil)
	})
	if errors.Is(err, ErrNotFound) {
		return nil
	}
	return err
}

// sweep disables what earlier writes missed, as far as it gets in sweepTime.
func (a azureBackend) sweep(ctx context.Context, name string, before time.Time) {
	ctx, cancel := context.WithTimeout(ctx, sweepTime)
	defer cancel()
	for pager := a.client.NewListSecretPropertiesVersionsPager(name, nil); pager.More(); {
		page, err := callAzure(func() (azsecrets.ListSecretPropertiesVersionsResponse, error) { return pager.NextPage(ctx) })
		if err != nil {
			return
		}
		for _, version := range page.Value {
			if version == nil || !isVersionOf(name, version.ID) {
				return
			}
			at := version.Attributes
			if at != nil && at.Enabled != nil && *at.Enabled && at.Created != nil && at.Created.Before(before) {
				_ = a.disable(ctx, name, version.ID)
			}
		}
	}
}

func created(at *azsecrets.SecretAttributes) time.Time {
	if at == nil || at.Created == nil {
		return time.Time{}
	}
	return *at.Created
}

func isErased(s azsecrets.Secret) bool { return s.ContentType != nil && *s.ContentType == erasedType }

func isVersionOf(name string, id *azsecrets.ID) bool {
	if id == nil {
		return false
	}
	_, version, _ := strings.Cut(strings.ToLower(string(*id)), "/secrets/"+name+"/")
	return version != ""
}
