package github

import (
	"context"
	"crypto/rsa"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"time"
)

// AppClient calls GitHub as a GitHub App, with the app's private key.
type AppClient struct {
	client *Client
	key    *rsa.PrivateKey
}

// AsApp returns a client for the app whose client ID c has. It makes no call.
func (c *Client) AsApp(key *rsa.PrivateKey) *AppClient { return &AppClient{c, key} }

// Installation is the app's standing in an org.
type Installation struct {
	ID int64
	// Org is the name that was asked about, and OrgID who answered to it.
	Org                     string
	OrgID                   int64
	Suspended, ReadsMembers bool
}

// Check returns nil if the installation can be asked about members, and else
// ErrAppSuspended or ErrAppLacksPermission.
func (i Installation) Check() error {
	switch {
	case i.Suspended:
		return ErrAppSuspended.in(i.Org)
	case !i.ReadsMembers:
		return ErrAppLacksPermission.in(i.Org)
	}
	return nil
}

type permissions struct {
	Members string `json:"members"`
}

func (p permissions) readMembers() bool { return p.Members == "read" || p.Members == "write" }

// Installation looks up the app's installation on an org. Beside an outage, it can
// fail with ErrAppNotInstalled, ErrAppKeyRefused or ErrAppForbidden.
func (a *AppClient) Installation(ctx context.Context, org string) (Installation, error) {
	r, err := a.rest(ctx, org, call{endpoint: "installation", method: http.MethodGet, path: "/orgs/" + url.PathEscape(org) + "/installation"})
	if err != nil {
		return Installation{}, err
	}
	var body struct {
		ID          int64
		TargetID    int64  `json:"target_id"`
		SuspendedAt string `json:"suspended_at"`
		Permissions permissions
	}
	ok := r.decode(&body)
	if !ok || body.ID <= 0 || body.TargetID <= 0 {
		return Installation{}, r.unexpected()
	}
	return Installation{ID: body.ID, Org: org, OrgID: body.TargetID, Suspended: body.SuspendedAt != "", ReadsMembers: body.Permissions.readMembers()}, nil
}

// mint returns an hour's token that can read members and do nothing else.
func (a *AppClient) mint(ctx context.Context, i Installation) (string, error) {
	r, err := a.rest(ctx, i.Org, call{endpoint: "installation_token", method: http.MethodPost,
		path: fmt.Sprintf("/app/installations/%d/access_tokens", i.ID), body: map[string]any{"permissions": permissions{"read"}}})
	if err != nil {
		return "", err
	}
	var body struct {
		Token       string
		Permissions permissions
	}
	err = json.Unmarshal(r.body, &body)
	switch {
	case r.status == http.StatusUnprocessableEntity:
		return "", ErrAppLacksPermission.in(i.Org)
	case r.status != http.StatusCreated || err != nil || body.Token == "":
		return "", r.unexpected()
	case !body.Permissions.readMembers():
		return "", ErrAppLacksPermission.in(i.Org)
	}
	return body.Token, nil
}

// rest makes a call about an org with the app's JWT.
func (a *AppClient) rest(ctx context.Context, org string, call call) (r *reply, err error) {
	call.quota = "the app's key"
	call.token, err = signAppJWT(a.key, a.client.app.ClientID, time.Now())
	if err != nil {
		return nil, err
	}
	r, err = a.client.rest(ctx, call)
	switch {
	case errors.Is(err, ErrBadToken):
		return nil, ErrAppKeyRefused.in(org)
	case errors.Is(err, ErrSuspended):
		return nil, ErrAppSuspended.in(org)
	case err != nil:
		return nil, err
	case r.status == http.StatusNotFound, r.status == http.StatusMovedPermanently:
		return nil, ErrAppNotInstalled.in(org)
	case r.status == http.StatusForbidden:
		return nil, ErrAppForbidden.in(org)
	}
	return r, nil
}
