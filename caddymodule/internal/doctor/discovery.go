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

// document has the fields that the steps read, of RFC 9728 and of RFC 8414.
type document struct {
	Resource             string   `json:"resource"`
	AuthorizationServers []string `json:"authorization_servers"`

	Issuer            string   `json:"issuer"`
	Authorization     string   `json:"authorization_endpoint"`
	Token             string   `json:"token_endpoint"`
	Registration      string   `json:"registration_endpoint"`
	JWKS              string   `json:"jwks_uri"`
	ResponseTypes     []string `json:"response_types_supported"`
	ChallengeMethods  []string `json:"code_challenge_methods_supported"`
	MetadataDocuments bool     `json:"client_id_metadata_document_supported"`

	reply *reply
}

func (d *document) address() string { return shown(d.reply.Request.URL) }

// firstDocument returns the first document found, or else why each address failed.
func (w *walk) firstDocument(ctx context.Context, addresses ...string) (*document, error) {
	var failures []string
	for _, address := range addresses {
		r, err := w.get(ctx, address)
		if err == nil {
			d := &document{reply: r}
			if err = json.Unmarshal(r.body, d); err == nil && d.Resource+d.Issuer != "" {
				return d, nil
			}
			if wrong, ok := errors.AsType[*json.UnmarshalTypeError](err); ok && wrong.Field != "" {
				err = fmt.Errorf("%s has the wrong JSON type", wrong.Field)
			} else {
				err = errors.New("not a metadata document in JSON")
			}
		}
		address, _, _ = strings.Cut(address, "?")
		failures = append(failures, fmt.Sprintf("%.150s (%v)", address, err))
	}
	return nil, errors.New(strings.Join(failures, ", "))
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
	if w.resourceDoc, err = w.firstDocument(ctx, addresses...); err != nil && w.hint != "" {
		// Clients stop here, but the later steps are still worth hearing.
		if w.resourceDoc, _ = w.firstDocument(ctx, resourceAddresses(w.URL)...); w.resourceDoc != nil && len(w.resourceDoc.AuthorizationServers) > 0 {
			w.issuer = w.resourceDoc.AuthorizationServers[0]
		}
		return Found(Fail, "the challenge names %v", err).Fixed("Make the challenge name the server's public URL (in orglatch, the issuer). %s", fix)
	}
	switch {
	case err == nil && len(w.resourceDoc.AuthorizationServers) == 0:
		return Found(Fail, "%s lists no authorization_servers", w.resourceDoc.address()).Fixed("List the issuer there.")
	case err == nil:
		w.issuer = w.resourceDoc.AuthorizationServers[0]
		return Found(OK, "%s", w.resourceDoc.address())
	case !w.challenged:
		return Found(Skipped, "none is published, and no sign-in was asked for")
	}
	// In the revision of March 2025, the server's origin is the issuer.
	if w.serverDoc, _ = w.firstDocument(ctx, serverAddresses(&url.URL{Scheme: w.URL.Scheme, Host: w.URL.Host})...); w.serverDoc != nil {
		w.issuer = resource.Origin(w.URL)
		return Found(Warn, "there is none, so only clients that fall back on the server's origin can sign in").Fixed(fix)
	}
	return Found(Fail, "none at %v", err).Fixed(fix)
}

func (w *walk) resourceAgrees() Finding {
	named, typed := w.resourceDoc.Resource, shown(w.URL)
	if named == typed || named == w.URL.String() {
		return Found(OK, "the metadata names this URL")
	}
	if u, err := url.Parse(named); err == nil && resource.Origin(u) == resource.Origin(w.URL) &&
		strings.HasPrefix(w.URL.Path+"/", strings.TrimSuffix(u.Path, "/")+"/") {
		return Found(Warn, "the metadata names %.200s, and some clients, such as VS Code, want exactly %s", named, typed).
			Fixed("Give clients the URL as the metadata spells it, or publish metadata for this one.")
	}
	return Found(Fail, "the metadata names %.200q, not %s", named, typed).
		Fixed("Give clients that URL, or make the server name its public one (in orglatch, the issuer plus the mcp path).")
}

func (w *walk) findServer(ctx context.Context) Finding {
	if w.serverDoc == nil {
		if w.resourceDoc == nil || len(w.resourceDoc.AuthorizationServers) == 0 {
			return Found(Skipped, "needs an issuer from the resource metadata")
		}
		issuer, err := w.usable(w.issuer)
		if err != nil {
			return Found(Fail, "the issuer %.200q is %v", w.issuer, err).Fixed("List its public HTTPS URL in authorization_servers.")
		}
		if w.serverDoc, err = w.firstDocument(ctx, serverAddresses(issuer)...); err != nil {
			return Found(Fail, "none at %v", err).
				Fixed("Correct authorization_servers, or serve the RFC 8414 document at the first of these and let it through any proxy.")
		}
	}
	return Found(OK, "%s", w.serverDoc.address())
}

// issuerAgrees is RFC 8414 §3.3.
func (w *walk) issuerAgrees() Finding {
	const fix = "Make issuer and the entry in authorization_servers the same string."
	switch named := w.serverDoc.Issuer; {
	case named == w.issuer:
		return Found(OK, "%s", named)
	case strings.TrimSuffix(named, "/") == strings.TrimSuffix(w.issuer, "/"):
		return Found(Warn, "%.200q and %.200q differ by a slash, which strict clients refuse", named, w.issuer).Fixed(fix)
	default:
		return Found(Fail, "the server metadata names %.200q, but clients came looking for %.200q", named, w.issuer).Fixed(fix)
	}
}
