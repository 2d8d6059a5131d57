package doctor

import (
	"context"
	"encoding/json"
	"errors"
	"slices"
)

// endpoint is usable, and HTTPS even on the server's own origin.
func (w *walk) endpoint(address string) error {
	u, err := w.usable(address)
	switch {
	case address == "":
		return errors.New("missing")
	case err == nil && inTheClear(u):
		return errors.New("not HTTPS")
	}
	return err
}

func (w *walk) endpoints() Finding {
	d := w.serverDoc
	for _, e := range [][2]string{{"authorization_endpoint", d.Authorization}, {"token_endpoint", d.Token}} {
		if err := w.endpoint(e[1]); err != nil {
			return Found(Fail, "the %s %.200q is %v", e[0], e[1], err).Fixed("Publish its public HTTPS URL.")
		}
	}
	if !slices.Contains(d.ResponseTypes, "code") {
		return Found(Fail, "response_types_supported lacks code").Fixed("Offer the authorization code flow, and list it there.")
	}
	return Found(OK, "the authorization code flow is offered")
}

func (w *walk) pkce() Finding {
	if !slices.Contains(w.serverDoc.ChallengeMethods, "S256") {
		return Found(Fail, "code_challenge_methods_supported lacks S256, so clients must stop").Fixed("Support PKCE with S256, and list it there.")
	}
	return Found(OK, "S256")
}

// registration goes by the metadata alone: trying it would leave a client behind.
func (w *walk) registration() Finding {
	const fix = "Offer a registration_endpoint, or give the other clients a client ID by hand."
	d := w.serverDoc
	switch err := w.endpoint(d.Registration); {
	case d.Registration == "" && d.MetadataDocuments:
		return Found(Warn, "by metadata document only, which some clients, such as Gemini CLI, lack").Fixed(fix)
	case d.Registration == "":
		return Found(Warn, "no way to register, so only clients that were given a client ID can sign in").Fixed(fix)
	case err != nil:
		return Found(Fail, "the registration_endpoint %.200q is %v", d.Registration, err).Fixed("Publish its public HTTPS URL.")
	case d.MetadataDocuments:
		return Found(OK, "dynamic, or by metadata document")
	}
	return Found(OK, "dynamic")
}

func (w *walk) jwks(ctx context.Context) Finding {
	const fix = "Serve the public signing keys at jwks_uri without a token, and let that path through any proxy."
	address := w.serverDoc.JWKS
	if address == "" {
		return Found(Skipped, "there is no jwks_uri, which opaque tokens do not need")
	}
	r, err := w.get(ctx, address)
	if err != nil {
		return Found(Fail, "%.200s: %v", address, err).Fixed(fix)
	}
	var set struct{ Keys []struct{ Kty, D, K string } }
	if json.Unmarshal(r.body, &set) != nil || set.Keys == nil {
		return Found(Fail, "%.200s is not a JSON key set", address).Fixed(fix)
	}
	for _, key := range set.Keys {
		if key.D != "" || key.K != "" {
			return Found(Fail, "%.200s publishes a private key", address).Fixed("Replace that key now, and publish only public halves.")
		}
		if key.Kty == "" {
			return Found(Fail, "%.200s has a key without kty", address).Fixed(fix)
		}
	}
	if len(set.Keys) == 0 {
		return Found(Warn, "%.200s has no key, so no service can verify a token by it", address).Fixed(fix)
	}
	return Found(OK, "%d public key(s)", len(set.Keys))
}
