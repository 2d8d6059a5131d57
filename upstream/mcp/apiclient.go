package mcp

import (
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"strings"
	"time"

	sdk "github.com/modelcontextprotocol/go-sdk/mcp"
)

const (
	apiTimeout     = 30 * time.Second
	maxAnswerBytes = 16 << 20
)

// A credential returns the Authorization header for a tool's calls to the API.
type credential func(*sdk.CallToolRequest) []string

// callersBearer is the only credential over HTTP: a caller who sent none has none.
func callersBearer(call *sdk.CallToolRequest) []string {
	if call.Extra == nil {
		return nil
	}
	return call.Extra.Header.Values("Authorization")
}

// An apiClient calls the API on behalf of a tool's caller.
type apiClient struct {
	baseURL       string
	authorization credential
	http          *http.Client
}

func newAPIClient(baseURL string, authorization credential) *apiClient {
	// All calls go to one host, and the default keeps only two connections to it.
	const idleConns = 64
	return &apiClient{
		baseURL:       strings.TrimRight(baseURL, "/"),
		authorization: authorization,
		http: &http.Client{
			Timeout: apiTimeout,
			Transport: &http.Transport{
				Proxy:               http.ProxyFromEnvironment,
				MaxIdleConnsPerHost: idleConns,
				IdleConnTimeout:     time.Minute,
			},
			// The bearer goes to the configured URL and nowhere else.
			CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse },
		},
	}
}

// do sends in and decodes the answer into out; either may be nil. Its errors
// are worded for the tool's caller; a refusal is an *apiError.
func (c *apiClient) do(ctx context.Context, call *sdk.CallToolRequest, method, path string, in, out any) error {
	req, err := c.newRequest(ctx, method, path, in)
	if err != nil {
		return fmt.Errorf("preparing the API call: %w", err)
	}
	req.Header["Authorization"] = c.authorization(call)
	resp, err := c.http.Do(req)
	if err != nil {
		return fmt.Errorf("the API could not be reached; try again shortly: %w", err)
	}
	defer resp.Body.Close()

	// Read to the end: stopping after the JSON would look to the gateway like a hang-up.
	answer, err := io.ReadAll(io.LimitReader(resp.Body, maxAnswerBytes))
	if err != nil {
		return fmt.Errorf("the API's answer broke off; try again shortly: %w", err)
	}
	if resp.StatusCode >= http.StatusMultipleChoices {
		refusal := &apiError{status: resp.StatusCode}
		_ = json.Unmarshal(answer, refusal) // A proxy's error is not JSON; the status then speaks alone.
		return refusal
	}
	if out == nil && resp.StatusCode == http.StatusNoContent {
		return nil
	}
	if err := json.Unmarshal(answer, out); err != nil {
		return fmt.Errorf("the API's answer could not be read; check that %s is the gateway's URL: %w", c.baseURL, err)
	}
	return nil
}

func (c *apiClient) newRequest(ctx context.Context, method, path string, in any) (*http.Request, error) {
	var body bytes.Buffer
	header := http.Header{"Accept": {"application/json"}}
	if in != nil {
		if err := json.NewEncoder(&body).Encode(in); err != nil {
			return nil, err
		}
		header.Set("Content-Type", "application/json")
	}
	req, err := http.NewRequestWithContext(ctx, method, c.baseURL+path, &body)
	if err != nil {
		return nil, err
	}
	req.Header = header
	return req, nil
}

// An apiError is a refusal by the API, or by the gateway in front of it.
type apiError struct {
	status      int
	Code        string `json:"error"`
	Description string `json:"error_description"`
}

func (e *apiError) Error() string {
	switch {
	case e.Code == "github_sign_in_required":
		return "You are not signed in to GitHub. Call github_signin, then try again."
	case e.Description == "":
		return fmt.Sprintf("The API answered %d %s.", e.status, http.StatusText(e.status))
	default:
		return e.Description
	}
}
