package fakegithub

import (
	"net"
	"net/url"
	"path"
	"strings"
)

// allowsRedirect applies GitHub's rules for a redirect_uri. A GitHub App needs
// its callback exactly. An OAuth App may also use a subdomain, a subpath or,
// on loopback, any port.
func (s *Server) allowsRedirect(uri string) bool {
	if uri == s.opts.CallbackURL {
		return true
	}
	if s.opts.GitHubApp {
		return false
	}
	want, err := url.Parse(s.opts.CallbackURL)
	if err != nil {
		return false
	}
	got, err := url.Parse(uri)
	if err != nil || got.Scheme != want.Scheme || got.User != nil || got.Fragment != "" {
		return false
	}
	host := strings.ToLower(want.Hostname())
	loopback := host == "localhost" || net.ParseIP(host).IsLoopback()
	return strings.HasSuffix("."+strings.ToLower(got.Hostname()), "."+host) &&
		(loopback || got.Port() == want.Port()) &&
		strings.HasPrefix(path.Clean("/"+got.Path)+"/", strings.TrimSuffix(want.Path, "/")+"/")
}
