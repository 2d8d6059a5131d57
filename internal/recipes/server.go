package recipes

import (
	"cmp"
	"net/netip"
	"net/url"
	"regexp"
	"strconv"
	"strings"
)

// Server is an MCP server as a client's config holds it.
type Server struct{ Name, URL string }

// maxSlug keeps names short: clients put them before each tool's name, which has a limit.
const maxSlug = 24

var nameWord = regexp.MustCompile(`[a-z0-9]+`)

// Servers returns a site's server at each path, under names that differ. A name is
// made of the site's title, or else its host, and of the path, in the few characters
// that every client takes.
func Servers(issuer *url.URL, title string, paths []string) []Server {
	site := cmp.Or(slug(title), hostName(issuer.Hostname()), "orglatch")
	var servers []Server
	taken := map[string]bool{}
	for _, path := range paths {
		base := strings.TrimSuffix(site+"-"+slug(path), "-")
		name := base
		for n := 2; taken[name]; n++ {
			name = base + "-" + strconv.Itoa(n)
		}
		taken[name] = true
		servers = append(servers, Server{Name: name, URL: issuer.String() + path})
	}
	return servers
}

// hostName returns the first label that says something, or "" for an IP address.
func hostName(host string) string {
	if _, err := netip.ParseAddr(host); err == nil {
		return ""
	}
	for label := range strings.SplitSeq(host, ".") {
		if name := slug(label); name != "" {
			return name
		}
	}
	return ""
}

// slug joins the words of text with hyphens. It drops "mcp", which tells no server from another.
func slug(text string) string {
	var words []string
	for _, word := range nameWord.FindAllString(strings.ToLower(text), -1) {
		if word != "mcp" {
			words = append(words, word)
		}
	}
	joined := strings.Join(words, "-")
	return strings.TrimSuffix(joined[:min(len(joined), maxSlug)], "-")
}
