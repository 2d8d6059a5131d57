package github

import (
	"context"
	"encoding/json"
	"errors"
	"io"
	"net/http"
	"net/url"
	"time"
)

// ErrBadManifestCode means that the code has expired, is spent or was never issued.
var ErrBadManifestCode = errors.New("GitHub does not accept the manifest's code")

// NewApp is a GitHub App that was just made from a manifest. GitHub never shows
// its secrets again.
type NewApp struct {
	ID           int64  `json:"id"`
	Slug         string `json:"slug"`
	Name         string `json:"name"`
	HTMLURL      string `json:"html_url"`
	ClientID     string `json:"client_id"`
	ClientSecret string `json:"client_secret"`
	PEM          string `json:"pem"`
	// WebhookSecret may be empty, even for an app with a webhook.
	WebhookSecret string `json:"webhook_secret"`
	Owner         struct {
		ID    int64  `json:"id"`
		Login string `json:"login"`
		Type  string `json:"type"`
	} `json:"owner"`
}

// ConvertManifest trades the code that ends the manifest flow for the app. It goes
// on when ctx ends, since the reply holds the only copy of the key.
func (c *Client) ConvertManifest(ctx context.Context, code string) (NewApp, error) {
	conversion := call{method: http.MethodPost, path: "/app-manifests/" + url.PathEscape(code) + "/conversions"}
	req, err := c.request(context.WithoutCancel(ctx), conversion)
	if err != nil {
		return NewApp{}, down(withoutURL(err))
	}
	resp, err := c.patient.Do(req)
	if err != nil {
		return NewApp{}, silent(withoutURL(err))
	}
	defer resp.Body.Close()
	r := &reply{status: resp.StatusCode, header: resp.Header}
	r.body, err = io.ReadAll(io.LimitReader(resp.Body, maxReply))
	if err != nil {
		return NewApp{}, silent(err)
	}
	if wait := r.pause(time.Now()); wait > 0 {
		return NewApp{}, rateLimited(wait)
	}
	if r.message() != "" && (r.status == http.StatusNotFound || r.status == http.StatusUnprocessableEntity) {
		return NewApp{}, ErrBadManifestCode
	}
	var app NewApp
	err = json.Unmarshal(r.body, &app)
	if err != nil || r.status != http.StatusCreated || app.ClientID == "" {
		return NewApp{}, r.unexpected()
	}
	return app, nil
}

// withoutURL drops the address from an error, because the code is in its path.
func withoutURL(err error) error {
	if failed, ok := errors.AsType[*url.Error](err); ok {
		return failed.Err
	}
	return err
}
