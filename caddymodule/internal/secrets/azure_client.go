package secrets

import (
	"errors"
	"fmt"
	"net/http"
	"strings"

	"github.com/Azure/azure-sdk-for-go/sdk/azcore"
	"github.com/Azure/azure-sdk-for-go/sdk/azcore/runtime"
)

var (
	errAzureNonsense = errors.New("the answer is not Key Vault's")
	errAzureConflict = errors.New("the name is being deleted or recovered")
	errAzureDisabled = errors.New("its newest version is disabled in Key Vault: enable it")
)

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
	case !ok: // Success, or a failure that quotes nothing.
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
