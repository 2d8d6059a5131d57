package secrets

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/Azure/azure-sdk-for-go/sdk/azcore"
	"github.com/Azure/azure-sdk-for-go/sdk/azcore/policy"
	"github.com/Azure/azure-sdk-for-go/sdk/azidentity"
	"github.com/Azure/azure-sdk-for-go/sdk/security/keyvault/azsecrets"
)

// Azure is an Azure Key Vault, reached with the default credential chain.
type Azure struct{ URL string }

func (a Azure) String() string { return "Key Vault at " + a.URL }

// Open implements Place. It writes nothing in either mode.
func (a Azure) Open(ctx context.Context, _ Mode) (Backend, error) {
	credential, err := azidentity.NewDefaultAzureCredential(nil)
	if err != nil {
		return nil, err
	}
	return a.connect(ctx, credential, azsecrets.ClientOptions{})
}

func (a Azure) connect(ctx context.Context, credential azcore.TokenCredential, opts azsecrets.ClientOptions) (Backend, error) {
	// The SDK's own waits would outlast the caller's patience.
	opts.Retry = policy.RetryOptions{MaxRetries: 2, RetryDelay: 100 * time.Millisecond, MaxRetryDelay: time.Second}
	client, err := azsecrets.NewClient(a.URL, credential, &opts)
	if err != nil {
		return nil, err
	}
	// Read once now, since finding a credential can take longer than a later call is given.
	b := azureBackend{client}
	_, err = b.Get(ctx, probeName)
	if err != nil && !errors.Is(err, ErrNotFound) {
		return nil, fmt.Errorf("%w. Check the URL, and that the gateway's identity has the role Key Vault Secrets Officer on this vault", err)
	}
	return b, nil
}
