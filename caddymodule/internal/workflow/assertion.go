package workflow

import (
	"context"
	"encoding/json"
	"errors"
	"time"

	"github.com/orglatch/orglatch/caddymodule/internal/token"
)

const (
	// maxLife is how far ahead a job's token may expire. GitHub's last five minutes, but it promises nothing.
	maxLife = time.Hour
	// clockSkew is allowed between GitHub's clock and ours.
	clockSkew = 30 * time.Second
)

// Assertion is a job's OIDC token. Its sub is never read: a repository can change its
// form, and it hides the event of a job with an environment.
type Assertion struct {
	token.Job
	Issuer    string `json:"iss"`
	Audience  any    `json:"aud"`
	ID        string `json:"jti"`
	NotBefore int64  `json:"nbf"`
	Expires   int64  `json:"exp"`
}

// readAssertion checks a token as RFC 7523 §3 says.
func readAssertion(ctx context.Context, text string, keys *Keys, audience string, now time.Time) (*Assertion, error) {
	jwt, err := token.ParseForeign(text)
	if err != nil {
		return nil, badAssertion(err)
	}
	if jwt.Algorithm() != "RS256" {
		return nil, badAssertion(errors.New("its alg is not RS256"))
	}
	var unverified struct {
		Issuer string `json:"iss"`
	}
	err = json.Unmarshal(jwt.Unverified, &unverified)
	if err != nil || unverified.Issuer != keys.issuer {
		return nil, refuse("bad_assertion", "The assertion's issuer (iss) is not the GitHub Actions that this gateway trusts. If your enterprise has an issuer of its own, ask the operator to set actions_issuer.")
	}
	payload, err := keys.verify(ctx, jwt)
	if err != nil {
		return nil, err
	}
	var a Assertion
	if json.Unmarshal(payload, &a) != nil {
		return nil, badAssertion(errors.New("a claim has the wrong type"))
	}
	return &a, a.check(audience, now)
}

func (a *Assertion) check(audience string, now time.Time) error {
	// A token that has another audience too could have been passed on by that one.
	only := a.Audience
	if list, ok := only.([]any); ok && len(list) == 1 {
		only = list[0]
	}
	switch {
	case a.ID == "" || a.Expires <= 0 || a.RepositoryID <= 0 || a.OwnerID <= 0:
		return badAssertion(errors.New("it lacks jti, exp, repository_id or repository_owner_id"))
	case only != audience:
		return refuse("wrong_audience", "The assertion has another audience. Ask the runner for a token with audience=%s.", audience)
	case a.Expires <= now.Add(-clockSkew).Unix():
		return refuse("expired", "The assertion has expired. Ask the runner for a new token just before you trade it.")
	case a.NotBefore > now.Add(clockSkew).Unix() || a.Expires > now.Add(maxLife).Unix():
		return refuse("not_yet_valid", "The assertion is not valid yet (nbf), or expires in more than an hour (exp). Ask the operator to check the gateway's clock.")
	}
	return nil
}
