package secrets

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"strings"
	"time"

	"github.com/Azure/azure-sdk-for-go/sdk/azcore"
	"github.com/Azure/azure-sdk-for-go/sdk/azcore/policy"
	"github.com/Azure/azure-sdk-for-go/sdk/azcore/runtime"
	"github.com/Azure/azure-sdk-for-go/sdk/azidentity"
	"github.com/Azure/azure-sdk-for-go/sdk/security/keyvault/azsecrets"
)

var (
	errAzureNonsense = errors.New("the answer is not Key Vault's")
	errAzureConflict = errors.New("the name is being deleted or recovered")
	errAzureDisabled = errors.New("its newest version is disabled in Key Vault: enable it")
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
	// Finding a credential can take longer than a later call is given.
	b := azureBackend{client}
	if _, err := b.Get(ctx, probeName); err != nil && !errors.Is(err, ErrNotFound) {
		return nil, fmt.Errorf("%w. Check the URL, and that the gateway's identity has the role Key Vault Secrets Officer on this vault", err)
	}
	return b, nil
}

// callAzure runs one call of the SDK, and replaces its errors, which quote bodies.
func callAzure[T any](call func() (T, error)) (result T, err error) {
	defer func() {
		// The SDK panics on a challenge whose URL names no tenant.
		if recover() != nil {
			err = errAzureNonsense
		}
	}()
	result, err = call()
	refused, ok := errors.AsType[*azcore.ResponseError](err)
	switch {
	case !ok && err != nil && strings.HasPrefix(err.Error(), "unmarshalling"):
		err = errAzureNonsense
	case !ok:
	case refused.StatusCode == http.StatusNotFound && refused.ErrorCode == "SecretNotFound":
		err = ErrNotFound
	case refused.StatusCode == http.StatusConflict:
		err = errAzureConflict
	case refused.StatusCode == http.StatusForbidden && mentions(refused.RawResponse, `"SecretDisabled"`):
		err = errAzureDisabled
	default:
		err = fmt.Errorf("status %d, code %.60q", refused.StatusCode, refused.ErrorCode)
	}
	return result, err
}

// mentions finds an inner error code, which the SDK does not expose.
func mentions(response *http.Response, code string) bool {
	raw, _ := runtime.Payload(response)
	return strings.Contains(string(raw), code)
}
