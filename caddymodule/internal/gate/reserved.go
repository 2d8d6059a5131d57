package gate

import (
	"net/http"
	"strings"
)

// reservedHeaders are the names that a client may not send: ours, those that other
// authenticating proxies set and upstreams may believe, and those with which some
// frameworks let a client replace the path. A * stands for any ending.
var reservedHeaders = byFirstWord(`
	X-Forwarded-User* X-Forwarded-Group* X-Forwarded-Auth* X-Forwarded-Client* X-Forwarded-Access-Token*
	X-Forwarded-Id-Token* X-Forwarded-Email* X-Forwarded-Preferred-Username* X-Forwarded-Login* X-Forwarded-Role*
	X-Auth-Request-* X-Auth-User* X-Auth-Email* X-Auth-Group* X-Auth-Subject* X-Authenticated-* X-Authentik-*
	X-Webauth-* X-Remote-* Remote-User* Remote-Group* Remote-Email* Remote-Name* X-Token-User-* X-Token-Subject*
	X-Pomerium-* X-Goog-Authenticated-User-* X-Goog-Iap-* X-Amzn-Oidc-* X-Ms-Client-Principal* X-Ms-Token-*
	Cf-Access-* Tailscale-User-* X-Vouch-* Oidc-Claim-* Gap-Auth*
	X-User X-Username X-User-Id X-User-Name X-User-Email X-User-Groups X-User-Roles X-Email X-Groups
	X-Original-Url* X-Rewrite-Url*`)

// byFirstWord sorts names by what comes before their first hyphen, so that most of
// a request's headers are compared with none of them.
func byFirstWord(names string) map[string][]string {
	sorted := map[string][]string{}
	for name := range strings.FieldsSeq(names) {
		word, _, _ := strings.Cut(name, "-")
		sorted[word] = append(sorted[word], name)
	}
	return sorted
}

// asUpstreamsRead returns a canonical name as CGI-style upstreams read it, to whom
// "_", "." and "-" are the same.
func asUpstreamsRead(name string) string {
	if !strings.Contains(name, "_") && !strings.Contains(name, ".") {
		return name
	}
	return http.CanonicalHeaderKey(strings.NewReplacer("_", "-", ".", "-").Replace(name))
}

// isReserved takes a name in the canonical form that net/http gives it.
func (g *Gate) isReserved(sent string) bool {
	name := asUpstreamsRead(sent)
	word, _, _ := strings.Cut(name, "-")
	// Another spelling of an MCP header would get past the checks on it.
	if word == "Mcp" && name != sent && !strings.HasPrefix(name, "Mcp-Param-") {
		return true
	}
	for _, res := range g.Table.All {
		if res.TokenHeader != "" && res.TokenHeader != "Authorization" && name == asUpstreamsRead(res.TokenHeader) {
			return true
		}
	}
	for _, reserved := range reservedHeaders[word] {
		prefix, anyEnding := strings.CutSuffix(reserved, "*")
		if name == reserved || anyEnding && strings.HasPrefix(name, prefix) {
			return true
		}
	}
	return false
}
