package doctor

import (
	"errors"
	"net/netip"
	"net/url"

	"github.com/orglatch/orglatch/caddymodule/internal/resource"
)

// parseURL reads an MCP server's URL. Its error does not quote it, since a
// pasted URL can hold a credential.
func parseURL(text string) (*url.URL, error) {
	u, err := url.Parse(text)
	if err != nil || !isHTTP(u) {
		return nil, errors.New("give the whole URL that a client would be given, without user info, such as https://mcp.example.com/mcp")
	}
	u.Fragment, u.RawFragment = "", ""
	return u, nil
}

func isHTTP(u *url.URL) bool {
	return (u.Scheme == "https" || u.Scheme == "http") && u.Hostname() != "" && u.User == nil
}

func isLocal(u *url.URL) bool {
	ip, _ := netip.ParseAddr(u.Hostname())
	ip = ip.Unmap()
	return resource.IsLoopback(u) || ip.IsLoopback() || ip.IsLinkLocalUnicast() || ip.IsUnspecified()
}

func inTheClear(u *url.URL) bool { return u.Scheme == "http" && !resource.IsLoopback(u) }

// shown leaves out the query and user info, where a credential could be.
func shown(u *url.URL) string { return u.Scheme + "://" + u.Host + u.EscapedPath() }
