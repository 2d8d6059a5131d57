package setup

import (
	"crypto/rand"
	"crypto/subtle"
	"net"
	"net/http"

	"github.com/orglatch/orglatch/caddymodule/internal/refusal"
)

// door keeps the page to one browser, although any user of this computer can reach
// loopback. The link works once, because others may see it in the list of processes.
type door struct {
	address             string // The host and port.
	linkSecret, session string
	linkUsed            bool
}

func newDoor(address string) *door {
	return &door{address: address, linkSecret: rand.Text(), session: rand.Text()}
}

func (d *door) origin() string { return "http://" + d.address }

func (d *door) link() string { return d.origin() + "/?secret=" + d.linkSecret }

// port is part of the cookie's name, since all ports of a host share their cookies.
func (d *door) port() string {
	_, port, _ := net.SplitHostPort(d.address)
	return port
}

// admit returns nil for the browser that first came with the link.
func (d *door) admit(w http.ResponseWriter, r *http.Request) error {
	// A web page whose name has been pointed at loopback sends that name.
	if r.Host != d.address {
		return refusal.New(refusal.Refused, "foreign_host", "Setup answers only at %s. Open the link in the terminal as it stands. An SSH forward needs the same port at both ends.", d.address)
	}
	name := "orglatch_setup_" + d.port()
	cookie, err := r.Cookie(name)
	if err == nil && same(cookie.Value, d.session) {
		return nil
	}
	switch {
	case !same(r.URL.Query().Get("secret"), d.linkSecret):
		return refusal.New(refusal.Refused, "wrong_link", "This page opens only by the link that setup printed. Copy all of it from the terminal, and stay in one browser, with cookies allowed.")
	case d.linkUsed:
		return refusal.New(refusal.Refused, "used_link", "This link works once, and has been used. Go on in the browser that opened it. If that was not yours, stop setup with Ctrl-C and run it again.")
	}
	d.linkUsed = true
	// Lax, so that it comes along on the way back from GitHub.
	http.SetCookie(w, &http.Cookie{Name: name, Value: d.session, Path: "/", HttpOnly: true, SameSite: http.SameSiteLaxMode})
	return nil
}

func same(a, b string) bool { return subtle.ConstantTimeCompare([]byte(a), []byte(b)) == 1 }
