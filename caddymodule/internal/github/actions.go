package github

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"strings"
)

const discoveryPath = "/.well-known/openid-configuration"

var errNoDocument = errors.New("it answered 404")

// ActionsIssuer returns who signs the OIDC tokens of Actions on a GitHub.
func ActionsIssuer(web *url.URL) string {
	switch {
	case web.Host == "github.com":
		return "https://token.actions.githubusercontent.com"
	case strings.HasSuffix(web.Host, ".ghe.com"):
		return "https://token.actions." + web.Host
	}
	return web.String() + "/_services/token"
}

// ActionsKeysURL finds out where an issuer publishes its keys.
func (c *Client) ActionsKeysURL(ctx context.Context, issuer string) (string, error) {
	u, err := url.Parse(issuer)
	if err != nil {
		return "", err
	}
	origin := u.Scheme + "://" + u.Host
	body, err := c.ActionsDocument(ctx, issuer+discoveryPath)
	// An issuer that ends in an enterprise's slug may have only the document of its host.
	if errors.Is(err, errNoDocument) && strings.Count(u.Path, "/") == 1 {
		body, err = c.ActionsDocument(ctx, origin+discoveryPath)
	}
	if err != nil {
		return "", err
	}
	var found struct {
		Issuer  string `json:"issuer"`
		KeysURL string `json:"jwks_uri"`
	}
	err = json.Unmarshal(body, &found)
	if err != nil || found.Issuer != issuer && found.Issuer != origin {
		return "", fmt.Errorf("the discovery document is not that of %s: check actions_issuer", issuer)
	}
	if !strings.HasPrefix(found.KeysURL, origin+"/") {
		return "", fmt.Errorf("the discovery document's jwks_uri is not at %s", origin)
	}
	return found.KeysURL, nil
}

// ActionsDocument fetches one of the public documents of the Actions issuer.
func (c *Client) ActionsDocument(ctx context.Context, address string) ([]byte, error) {
	req, err := http.NewRequestWithContext(ctx, http.MethodGet, address, nil)
	if err != nil {
		return nil, err
	}
	resp, err := c.http.Do(req)
	if err != nil {
		c.observe("actions_keys", 0, unknownQuota)
		return nil, err
	}
	defer resp.Body.Close()
	c.observe("actions_keys", resp.StatusCode, unknownQuota)
	switch resp.StatusCode {
	case http.StatusOK:
		return io.ReadAll(io.LimitReader(resp.Body, maxReply))
	case http.StatusNotFound:
		return nil, fmt.Errorf("%s: %w: check actions_issuer", address, errNoDocument)
	}
	return nil, fmt.Errorf("%s: it answered %d", address, resp.StatusCode)
}
