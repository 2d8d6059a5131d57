package resource

import (
	"net/url"
	"regexp"
	"strings"
)

// MetadataRoot comes before a resource's path and query, in the URL at which its
// metadata is served (RFC 9728 §3.1).
const MetadataRoot = "/.well-known/oauth-protected-resource"

// maxGiven keeps a challenge within the header sizes that proxies take.
const maxGiven = 1024

// uriText is what RFC 3986 allows in a URL without a fragment. None of it can end a
// quoted string or a header.
var uriText = regexp.MustCompile(`^[A-Za-z0-9._~:/?@!$&'()*+,;=%\[\]-]*$`)

// AsGiven returns the URL under which a client knows r, going by its request, as an
// origin and the rest. Clients demand metadata that names exactly that URL (RFC 9728
// §3.3). The origin is always a spelling of the issuer, and whatever is not safe to
// repeat is left out.
func (t *Table) AsGiven(r *Resource, host, path, query string) (origin, target string) {
	origin = t.Issuer
	scheme, _, _ := strings.Cut(t.Issuer, "://")
	if Origin(&url.URL{Scheme: scheme, Host: host}) == t.Issuer && isRepeatable(host) {
		origin = scheme + "://" + host
	}
	if !isRepeatable(path) {
		return origin, r.Path
	}
	// A bearer in the query must not travel on, into other URLs and their logs.
	if query == "" || strings.Contains(query, "access_token=") || !isRepeatable(path+query) {
		return origin, path
	}
	return origin, path + "?" + query
}

func isRepeatable(text string) bool { return len(text) <= maxGiven && uriText.MatchString(text) }
