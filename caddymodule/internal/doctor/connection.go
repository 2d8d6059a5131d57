package doctor

import (
	"context"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"net"
	"net/http"
	"strconv"
	"strings"
	"time"
)

const (
	tolerableSkew = 30 * time.Second
	fatalSkew     = 5 * time.Minute
)

func (w *walk) reachable(ctx context.Context) Finding {
	w.first, w.firstErr = send(ctx, w.Transport, NewRequest(http.MethodPost, w.URL))
	switch {
	case w.firstErr == nil:
		return Found(OK, "%s answers", shown(w.URL))
	case isTLS(w.firstErr):
		return Found(OK, "%s takes connections", w.URL.Host)
	}
	return explain(w.firstErr)
}

func (w *walk) certificate() Finding {
	switch {
	case isTLS(w.firstErr):
		return explain(w.firstErr)
	case inTheClear(w.URL):
		return Found(Warn, "plain HTTP carries tokens in the clear, and hosted clients refuse it").Fixed("Serve it over HTTPS.")
	case w.URL.Scheme == "http":
		return Found(Skipped, "plain HTTP on loopback")
	case w.first == nil || w.first.TLS == nil:
		return Found(Skipped, "needs an answer")
	}
	// Relative to its life, since some certificates last only hours.
	leaf := w.first.TLS.PeerCertificates[0]
	until := leaf.NotAfter.UTC().Format(time.RFC3339)
	if time.Until(leaf.NotAfter) < min(leaf.NotAfter.Sub(leaf.NotBefore)/6, 14*24*time.Hour) {
		return Found(Warn, "the certificate expires soon, at %s", until).Fixed("Renew it. If that is automatic, the server's log says why it has not happened.")
	}
	return Found(OK, "the certificate is trusted here, and valid until %s", until)
}

func isTLS(err error) bool {
	_, unverified := errors.AsType[*tls.CertificateVerificationError](err)
	_, notTLS := errors.AsType[tls.RecordHeaderError](err)
	op, _ := errors.AsType[*net.OpError](err)
	return unverified || notTLS || op != nil && op.Op == "remote error" // The peer's alert.
}

// explain turns a request that got no answer into a failure.
func explain(err error) Finding {
	if dns, ok := errors.AsType[*net.DNSError](err); ok {
		return Found(Fail, "the name %s does not resolve", dns.Name).Fixed("Check its spelling and its DNS record.")
	}
	if name, ok := errors.AsType[x509.HostnameError](err); ok {
		return Found(Fail, "the certificate is not for %s, but for [%.200s]", name.Host, strings.Join(name.Certificate.DNSNames, " ")).
			Fixed("Use a name that it covers, or get a certificate for this one.")
	}
	if invalid, ok := errors.AsType[x509.CertificateInvalidError](err); ok && invalid.Reason == x509.Expired {
		return Found(Fail, "the certificate has expired or is not valid yet: %s", invalid.Detail).Fixed("Renew it, or set this machine's clock.")
	}
	if unverified, ok := errors.AsType[*tls.CertificateVerificationError](err); ok {
		return Found(Fail, "the certificate is not trusted: %v", unverified.Err).
			Fixed("Serve a public authority's certificate, with its chain. Clients must be given a private authority's root; Node reads NODE_EXTRA_CA_CERTS.")
	}
	if _, ok := errors.AsType[tls.RecordHeaderError](err); ok {
		return Found(Fail, "this port does not speak TLS").Fixed("Check the port, or write http:// if the server is on loopback.")
	}
	if isTLS(err) {
		return Found(Fail, "the server broke off the handshake: %v", err).Fixed("It may have no certificate for this name yet: look in its log.")
	}
	if slow, ok := errors.AsType[net.Error](err); ok && slow.Timeout() {
		return Found(Fail, "no whole answer came in time").Fixed("Check the address, the firewall, and that the server is not stuck.")
	}
	return Found(Fail, "no answer: %v", err).Fixed("Start the server, or correct the host and port.")
}

func (w *walk) clock() Finding {
	replies := []*reply{w.first}
	if w.serverDoc != nil {
		replies = append(replies, w.serverDoc.reply)
	}
	found := Found(Skipped, "the server sends no Date header")
	for _, r := range replies {
		date, err := http.ParseTime(r.Header.Get("Date"))
		if err != nil {
			continue
		}
		// Caches differ in whether they keep the first Date, so the nearer reading counts.
		age, _ := strconv.Atoi(r.Header.Get("Age"))
		skew := min(r.received.Sub(date).Abs(), r.received.Sub(date.Add(time.Duration(age)*time.Second)).Abs())
		if skew > tolerableSkew {
			status := Warn
			if skew > fatalSkew && r == w.first { // A document may be from a cache that sends no Age.
				status = Fail
			}
			return Found(status, "the clocks of %s and this machine are %s apart, so tokens may seem expired or not valid yet", r.Request.URL.Host, skew.Round(time.Second)).
				Fixed("Turn on time synchronization (NTP) on whichever is wrong.")
		}
		found = Found(OK, "within %s of this machine's", tolerableSkew)
	}
	return found
}
