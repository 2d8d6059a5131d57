package relay

import (
	"cmp"
	"errors"
	"net"
	"net/url"
	"strconv"
	"strings"

	"github.com/orglatch/orglatch/caddymodule/internal/resource"
)

const addressForms = "write host:port, a URL such as http://localhost:3000/mcp, or unix//path/to.sock"

// Address is where an upstream listens.
type Address struct {
	// Scheme is http, https or h2c.
	Scheme string
	// Dial is "host:port", or "unix/" and a socket's path.
	Dial string
	// Path is escaped, and replaces the resource's. If it is "", paths stay as they are.
	Path string
}

// ParseAddress reads the argument of a to option. Its errors do not quote it, since
// it may hold a password.
func ParseAddress(text string) (Address, error) {
	if strings.ContainsAny(text, "{}") {
		return Address{}, errors.New("the address must be the same for every request: use no placeholder but {env.NAME} or {file.PATH}")
	}
	network, socket, _ := strings.Cut(text, "/")
	switch {
	case network == "unix" && socket != "":
		return Address{Scheme: "http", Dial: text}, nil
	case network == "unix+h2c" && socket != "":
		return Address{Scheme: "h2c", Dial: "unix/" + socket}, nil
	case network == "unix" || network == "unix+h2c":
		return Address{}, errors.New("the socket has no path: " + addressForms)
	case !strings.Contains(text, "://"):
		text = "http://" + text
	}
	u, err := url.Parse(text)
	if err != nil || u.Host == "" || isNumber(u.Host) {
		return Address{}, errors.New("it is not an address: " + addressForms)
	}
	usualPort := map[string]string{"http": "80", "h2c": "80", "https": "443"}[u.Scheme]
	port, err := strconv.ParseUint(cmp.Or(u.Port(), usualPort), 10, 16)
	switch {
	case usualPort == "":
		return Address{}, errors.New("the scheme must be http, https or h2c: " + addressForms)
	case err != nil || port == 0:
		return Address{}, errors.New("the port must be from 1 to 65535: " + addressForms)
	case u.User != nil || strings.ContainsAny(text, "?#"):
		return Address{}, errors.New("the URL must have no user info, query or fragment: in a block after it, send a credential with header_up, or a query with rewrite")
	case resource.HasDotSegment(u.EscapedPath()) || strings.Contains(u.Path, "*"):
		return Address{}, errors.New("the path must have no dot segment or *: write the one at which the server answers, such as /mcp")
	}
	dial := net.JoinHostPort(cmp.Or(u.Hostname(), "localhost"), strconv.FormatUint(port, 10))
	return Address{Scheme: u.Scheme, Dial: dial, Path: u.EscapedPath()}, nil
}

// isNumber catches a port that was written without its colon.
func isNumber(host string) bool { return strings.Trim(host, "0123456789") == "" }

// Socket returns the path of the Unix socket, or "" for a host and port.
func (a Address) Socket() string {
	if path, ok := strings.CutPrefix(a.Dial, "unix/"); ok {
		return path
	}
	return ""
}

// String names the upstream, for a log or a message.
func (a Address) String() string {
	if a.Socket() != "" {
		return a.Dial
	}
	return a.Scheme + "://" + a.Dial + a.Path
}
