package doctor

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net/url"
	"slices"
	"strings"

	"github.com/orglatch/orglatch/caddymodule/internal/resource"
)

// firstDocument returns the first document found, or else why each address failed.
func (w *walk) firstDocument(ctx context.Context, addresses ...string) (*document, error) {
	var failures []string
	for _, address := range addresses {
		d, err := w.getDocument(ctx, address)
		if err == nil {
			return d, nil
		}
		address, _, _ = strings.Cut(address, "?")
		failures = append(failures, fmt.Sprintf("%.150s (%v)", address, err))
	}
	return nil, errors.New(strings.Join(failures, ", "))
}

func (w *walk) getDocument(ctx context.Context, address string) (*document, error) {
	r, err := w.get(ctx, address)
	if err != nil {
		return nil, err
	}
	d := &document{reply: r}
	err = json.Unmarshal(r.body, d)
	if wrong, ok := errors.AsType[*json.UnmarshalTypeError](err); ok && wrong.Field != "" {
		return nil, fmt.Errorf("%s has the wrong JSON type", wrong.Field)
	}
	if err != nil || d.Resource == "" && d.Issuer == "" {
		return nil, errors.New("not a metadata document in JSON")
	}
	return d, nil
}

// resourceAddresses is the order of RFC 9728 §3.1, then the root.
func resourceAddresses(u *url.URL) []string {
	root := resource.Origin(u) + "/.well-known/oauth-protected-resource"
	return slices.Compact([]string{root + strings.TrimSuffix(u.EscapedPath(), "/"), root})
}

// serverAddresses is the order that the MCP specification gives.
func serverAddresses(issuer *url.URL) []string {
	origin, path := resource.Origin(issuer), strings.TrimSuffix(issuer.EscapedPath(), "/")
	return slices.Compact([]string{
		origin + "/.well-known/oauth-authorization-server" + path,
		origin + "/.well-known/openid-configuration" + path,
		origin + path + "/.well-known/openid-configuration",
	})
}

func (w *walk) findResource(ctx context.Context) Finding {
	const fix = "Serve the RFC 9728 document without a token, and let /.well-known/ through any proxy."
	addresses := resourceAddresses(w.URL)
	if w.hint != "" {
		addresses = []string{w.hint}
	}
	var err error
	w.resourceDoc, err = w.firstDocument(ctx, addresses...)
	if err != nil && w.hint != "" {
		// Clients stop here, but the later steps are still worth hearing.
		w.resourceDoc, _ = w.firstDocument(ctx, resourceAddresses(w.URL)...)
		if w.resourceDoc != nil && len(w.resourceDoc.AuthorizationServers) > 0 {
			w.issuer = w.resourceDoc.AuthorizationServers[0]
		}
		return Found(Fail, "the challenge names %v", err).WithFix("Make the challenge name the server's public URL (in orglatch, the issuer). %s", fix)
	}
	switch {
	case err == nil && len(w.resourceDoc.AuthorizationServers) == 0:
		return Found(Fail, "%s lists no authorization_servers", w.resourceDoc.address()).WithFix("List the issuer there.")
	case err == nil:
		w.issuer = w.resourceDoc.AuthorizationServers[0]
		return Found(OK, "%s", w.resourceDoc.address())
	case !w.challenged:
		return Found(Skipped, "none is published, and no sign-in was asked for")
	}
	// In the revision of March 2025, the server's origin is the issuer.
	w.serverDoc, _ = w.firstDocument(ctx, serverAddresses(&url.URL{Scheme: w.URL.Scheme, Host: w.URL.Host})...)
	if w.serverDoc != nil {
		w.issuer = resource.Origin(w.URL)
		return Found(Warn, "there is none, so only clients that fall back on the server's origin can sign in").WithFix(fix)
	}
	return Found(Fail, "none at %v", err).WithFix(fix)
}

func (w *walk) resourceAgrees() Finding {
	named, typed := w.resourceDoc.Resource, shown(w.URL)
	if named == typed || named == w.URL.String() {
		return Found(OK, "the metadata names this URL")
	}
	u, err := url.Parse(named)
	if err == nil && resource.Origin(u) == resource.Origin(w.URL) &&
		strings.HasPrefix(w.URL.Path+"/", strings.TrimSuffix(u.Path, "/")+"/") {
		return Found(Warn, "the metadata names %.200s, and some clients, such as VS Code, want exactly %s", named, typed).
			WithFix("Give clients the URL as the metadata spells it, or publish metadata for this one.")
	}
	return Found(Fail, "the metadata names %.200q, not %s", named, typed).
		WithFix("Give clients that URL, or make the server name its public one (in orglatch, the issuer plus the mcp path).")
}

func (w *walk) findServer(ctx context.Context) Finding {
	if w.serverDoc == nil {
		if w.resourceDoc == nil || len(w.resourceDoc.AuthorizationServers) == 0 {
			return Found(Skipped, "needs an issuer from the resource metadata")
		}
		issuer, err := w.usable(w.issuer)
		if err != nil {
			return Found(Fail, "the issuer %.200q is %v", w.issuer, err).WithFix("List its public HTTPS URL in authorization_servers.")
		}
		w.serverDoc, err = w.firstDocument(ctx, serverAddresses(issuer)...)
		if err != nil {
			return Found(Fail, "none at %v", err).
				WithFix("Correct authorization_servers, or serve the RFC 8414 document at the first of these and let it through any proxy.")
		}
	}
	return Found(OK, "%s", w.serverDoc.address())
}

// issuerAgrees is RFC 8414 §3.3.
func (w *walk) issuerAgrees() Finding {
	const fix = "Make issuer and the entry in authorization_servers the same string."
	named := w.serverDoc.Issuer
	switch {
	case named == w.issuer:
		return Found(OK, "%s", named)
	case strings.TrimSuffix(named, "/") == strings.TrimSuffix(w.issuer, "/"):
		return Found(Warn, "%.200q and %.200q differ by a slash, which strict clients refuse", named, w.issuer).WithFix(fix)
	default:
		return Found(Fail, "the server metadata names %.200q, but clients came looking for %.200q", named, w.issuer).WithFix(fix)
	}
}
