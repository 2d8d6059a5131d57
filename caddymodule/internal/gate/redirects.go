package gate

import (
	"cmp"
	"net/http"
	"net/url"
	"strings"

	"github.com/orglatch/orglatch/caddymodule/internal/refusal"
	"github.com/orglatch/orglatch/caddymodule/internal/resource"
)

// hop is a request's way from the gateway to the upstream.
type hop struct {
	resource *resource.Resource
	// proxy is nil if the site's next handler takes the request.
	proxy *Proxy
	// sent is the client's URL, and asked the upstream's.
	sent, asked *url.URL
}

// mapLocation turns a Location that names the upstream, at the address that was
// dialled, into the public URL. Followed as it is, it would lead past the gateway.
func (h hop) mapLocation(header http.Header, status int, issuer, dialled string) error {
	to := h.onUpstream(header.Get("Location"), issuer, dialled)
	if to == nil {
		return nil
	}
	path := cmp.Or(to.EscapedPath(), "/")
	if h.proxy != nil {
		onUpstream := path
		path = h.proxy.publicPath(h.resource, onUpstream)
		// Some pairs of paths that differ in a last slash have only one public form.
		comesBack := h.proxy.Path != "" && path == h.sent.EscapedPath() && to.RawQuery == h.asked.RawQuery
		if comesBack && status/100 == 3 && onUpstream != h.asked.EscapedPath() {
			return refusal.New(refusal.BadUpstream, "redirect_loop", "The server behind the gateway redirects %s to %s, which would go round for ever. Ask the operator to end the URL of the to line with %[2]s.", h.asked.EscapedPath(), onUpstream)
		}
	}
	rest := url.URL{RawQuery: to.RawQuery, Fragment: to.Fragment, RawFragment: to.RawFragment}
	header.Set("Location", issuer+path+rest.String())
	return nil
}

// onUpstream returns where on the upstream a Location leads, or nil if it needs no change.
func (h hop) onUpstream(location, issuer, dialled string) *url.URL {
	to, err := url.Parse(location)
	switch {
	case err != nil || location == "":
		return nil
	case to.Scheme == "" && to.Host == "":
		if h.proxy == nil || h.asked == h.sent {
			return nil
		}
		return h.asked.ResolveReference(to)
	case to.Scheme != "" && to.Scheme != "http" && to.Scheme != "https", resource.Origin(to) == issuer:
		return nil
	case names(to, dialled), h.proxy != nil && names(to, h.proxy.Host):
		return to
	}
	return nil
}

// names reports whether a URL leads to a host and port. The scheme says nothing,
// since servers take theirs from X-Forwarded-Proto.
func names(u *url.URL, hostPort string) bool {
	if hostPort == "" {
		return false
	}
	server := &url.URL{Host: hostPort}
	sameHost := strings.EqualFold(u.Hostname(), server.Hostname()) || isThisHost(u) && isThisHost(server)
	return sameHost && unusualPort(u) == unusualPort(server)
}

func isThisHost(u *url.URL) bool {
	host := u.Hostname()
	return resource.IsLoopback(u) || host == "" || host == "0.0.0.0" || host == "::"
}

func unusualPort(u *url.URL) string {
	if port := u.Port(); port != "80" && port != "443" {
		return port
	}
	return ""
}
