package secrets

import (
	"context"
	"crypto/tls"
	"crypto/x509"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"os"
	"strings"
	"time"

	"github.com/hashicorp/vault/api"
)

const maxVaultReply = 1 << 20

// vaultClient reads replies itself: the library's KV helpers take any 404, a
// proxy's included, for an absent secret, and their errors quote whole bodies.
type vaultClient struct {
	api       *api.Client
	transport *http.Transport
}

// newVaultClient returns a client that ignores the VAULT_* environment variables.
func newVaultClient(address, namespace, caFile string) (*vaultClient, error) {
	// This leaves HTTP/2 off, where calls would keep queueing on a dead connection.
	transport := &http.Transport{
		Proxy:               http.ProxyFromEnvironment,
		TLSClientConfig:     &tls.Config{MinVersion: tls.VersionTLS12},
		TLSHandshakeTimeout: 10 * time.Second,
		MaxIdleConnsPerHost: 32,
		IdleConnTimeout:     time.Minute,
	}
	if caFile != "" {
		pem, err := os.ReadFile(caFile)
		if err != nil {
			return nil, fmt.Errorf("reading ca_file: %w", err)
		}
		transport.TLSClientConfig.RootCAs = x509.NewCertPool()
		if !transport.TLSClientConfig.RootCAs.AppendCertsFromPEM(pem) {
			return nil, fmt.Errorf("the ca_file %s holds no certificate: give one in PEM form", caFile)
		}
	}
	client, err := api.NewClient(&api.Config{
		Address: address,
		// The library follows a standby's redirect itself, and refuses a downgrade.
		HttpClient:   &http.Client{Transport: transport, CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse }},
		MaxRetries:   1,
		MinRetryWait: 100 * time.Millisecond,
		MaxRetryWait: 200 * time.Millisecond,
	})
	if err != nil {
		return nil, fmt.Errorf("a VAULT_* environment variable is malformed, and the gateway has no use for it: unset it (%w)", err)
	}
	client.ClearToken()
	client.SetHeaders(http.Header{api.RequestHeaderName: {"true"}})
	client.SetWrappingLookupFunc(func(string, string) string { return "" })
	if namespace != "" {
		client.SetNamespace(namespace)
	}
	return &vaultClient{client, transport}, nil
}

// vaultReply has the fields that are used, of every endpoint. They are all
// empty if the body is not Vault's.
type vaultReply struct {
	request string
	status  int

	Errors, Warnings []string
	Auth             struct {
		Token     string `json:"client_token"`
		TTL       int64  `json:"lease_duration"`
		NumUses   int    `json:"num_uses"`
		Renewable bool
	}
	Data struct {
		vaultVersion
		Data     struct{ Value *string }
		Metadata vaultVersion
		// Of a token.
		TTL       *int64
		Renewable bool
		NumUses   int `json:"num_uses"`
		// Of a mount.
		Type    string
		Options struct{ Version string }
	}
}

type vaultVersion struct {
	Version      int
	DeletionTime string `json:"deletion_time"`
	Destroyed    bool
}

// send returns an error only if there is no reply. The token and the hidden
// texts are cut out of the reply's messages.
func (c *vaultClient) send(ctx context.Context, token, method, route string, body any, hidden ...string) (reply vaultReply, err error) {
	// After a standby's redirect, the library makes the body anew from Obj.
	logical := c.api.WithRequestCallbacks(func(r *api.Request) { r.ClientToken, r.Obj = token, body }).Logical()
	var response *api.Response
	switch method {
	case http.MethodGet:
		response, err = logical.ReadRawWithContext(ctx, route)
	case http.MethodDelete:
		response, err = logical.DeleteRawWithContext(ctx, route)
	default:
		encoded, _ := json.Marshal(body) // Maps of strings and numbers.
		response, err = logical.WriteRawWithContext(ctx, route, encoded)
	}
	if response != nil {
		defer response.Body.Close()
	}
	_, refused := errors.AsType[*api.ResponseError](err)
	if err != nil && !refused {
		return reply, adviseOnConnection(err)
	}
	raw, err := io.ReadAll(io.LimitReader(response.Body, maxVaultReply))
	if err != nil {
		return reply, err
	}
	if json.Unmarshal(raw, &reply) != nil {
		reply = vaultReply{}
	}
	reply.request, reply.status = method+" "+route, response.StatusCode
	for _, text := range append([]string{token}, hidden...) {
		if text == "" {
			continue
		}
		for i := range reply.Errors {
			reply.Errors[i] = strings.ReplaceAll(reply.Errors[i], text, "[hidden]")
		}
	}
	return reply, nil
}

// fault is the error for a reply that is not the expected one.
func (r vaultReply) fault() error {
	if len(r.Errors) == 0 {
		return fmt.Errorf("%s: status %d with a body that is not the expected one", r.request, r.status)
	}
	err := fmt.Errorf("%s: status %d: %.300s", r.request, r.status, strings.Join(strings.Fields(strings.Join(r.Errors, "; ")), " "))
	switch {
	case r.status == http.StatusTooManyRequests:
		return advise(err, "Raise Vault's rate limit quota")
	case r.says("is sealed"):
		return advise(err, "Unseal it")
	case r.says("check-and-set parameter required"):
		return advise(err, "The engine has cas_required set: use a mount without it")
	}
	return err
}

func (r vaultReply) says(text string) bool {
	return strings.Contains(strings.ToLower(strings.Join(r.Errors, " ")), text)
}
