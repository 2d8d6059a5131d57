package doctor

import (
	"context"
	"encoding/json"
	"errors"
	"slices"
)

// checkEndpoint is stricter than usable: it demands HTTPS even on the server's own origin.
func (w *walk) checkEndpoint(address string) error {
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
	for _, e := range []struct{ name, address string }{{"authorization_endpoint", d.Authorization}, {"token_endpoint", d.Token}} {
		if err := w.checkEndpoint(e.address); err != nil {
			return Found(Fail, "the %s %.200q is %v", e.name, e.address, err).WithFix("Publish its public HTTPS URL.")
		}
	}
	if !slices.Contains(d.ResponseTypes, "code") {
		return Found(Fail, "response_types_supported lacks code").WithFix("Offer the authorization code flow, and list it there.")
	}
	return Found(OK, "the authorization code flow is offered")
}

func (w *walk) pkce() Finding {
	if !slices.Contains(w.serverDoc.ChallengeMethods, "S256") {
		return Found(Fail, "code_challenge_methods_supported lacks S256, so clients must stop").WithFix("Support PKCE with S256, and list it there.")
	}
	return Found(OK, "S256")
}

// registration goes by the metadata alone: trying it would leave a client behind.
func (w *walk) registration() Finding {
	const fix = "Offer a registration_endpoint, or give the other clients a client ID by hand."
	d := w.serverDoc
	err := w.checkEndpoint(d.Registration)
	switch {
	case d.Registration == "" && d.MetadataDocuments:
		return Found(Warn, "by metadata document only, which some clients, such as Gemini CLI, lack").WithFix(fix)
	case d.Registration == "":
		return Found(Warn, "no way to register, so only clients that were given a client ID can sign in").WithFix(fix)
	case err != nil:
		return Found(Fail, "the registration_endpoint %.200q is %v", d.Registration, err).WithFix("Publish its public HTTPS URL.")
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
		return Found(Fail, "%.200s: %v", address, err).WithFix(fix)
	}
	var set struct{ Keys []struct{ Kty, D, K string } }
	if json.Unmarshal(r.body, &set) != nil || set.Keys == nil {
		return Found(Fail, "%.200s is not a JSON key set", address).WithFix(fix)
	}
	for _, key := range set.Keys {
		if key.D != "" || key.K != "" {
			return Found(Fail, "%.200s publishes a private key", address).WithFix("Replace that key now, and publish only public halves.")
		}
		if key.Kty == "" {
			return Found(Fail, "%.200s has a key without kty", address).WithFix(fix)
		}
	}
	if len(set.Keys) == 0 {
		return Found(Warn, "%.200s has no key, so no service can verify a token by it", address).WithFix(fix)
	}
	return Found(OK, "%d public key(s)", len(set.Keys))
}
