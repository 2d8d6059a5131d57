package oauth

import (
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"time"
)

const (
	// maxAssertionLife is the longest that common libraries choose by default.
	maxAssertionLife = time.Hour
	// clientClockLead is how far a client's clock may be ahead of ours.
	clientClockLead = time.Minute
)

// assertionClaims is the payload of a client's assertion (RFC 7523 §3).
type assertionClaims struct {
	Issuer    string    `json:"iss"`
	Subject   string    `json:"sub"`
	Audience  audiences `json:"aud"`
	ID        string    `json:"jti"`
	Expires   float64   `json:"exp"`
	NotBefore float64   `json:"nbf"`
	IssuedAt  float64   `json:"iat"`
}

// audiences is one string, or a list of them (RFC 7519 §4.1.3).
type audiences []string

func (a *audiences) UnmarshalJSON(text []byte) error {
	var one string
	if json.Unmarshal(text, &one) == nil {
		*a = audiences{one}
		return nil
	}
	return json.Unmarshal(text, (*[]string)(a))
}

func parseAssertionClaims(payload []byte) (c assertionClaims, err error) {
	if json.Unmarshal(payload, &c) != nil {
		return c, errors.New("its payload is not a JSON object whose claims have the types of RFC 7519")
	}
	return c, nil
}

// check returns why the claims do not authenticate that client at now, or nil.
func (c assertionClaims) check(clientID, issuer string, now time.Time) error {
	// The SDKs name the issuer, and ChatGPT the token endpoint. An assertion that also
	// names a stranger is refused, since the stranger could bring it here.
	ours := []string{issuer, issuer + "/", issuer + TokenPath, issuer + RevokePath, issuer + DevicePath}
	isStranger := func(audience string) bool { return !slices.Contains(ours, audience) }
	after := func(d time.Duration) float64 { return float64(now.Add(d).Unix()) }
	switch {
	case c.Issuer != clientID || c.Subject != clientID:
		return errors.New("its iss and sub must both be the client_id")
	case len(c.Audience) == 0 || slices.ContainsFunc(c.Audience, isStranger):
		return fmt.Errorf("its aud must be %s or %s, and name nobody else", issuer, issuer+TokenPath)
	case c.ID == "":
		return errors.New("it has no jti")
	case c.Expires <= after(0):
		return errors.New("its exp is missing or has passed")
	case c.Expires > after(maxAssertionLife+clientClockLead):
		return fmt.Errorf("its exp is more than %d minutes away", maxAssertionLife/time.Minute)
	case max(c.NotBefore, c.IssuedAt) > after(clientClockLead):
		return errors.New("its nbf or iat is in the future")
	}
	return nil
}
