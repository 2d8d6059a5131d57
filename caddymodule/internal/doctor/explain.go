package doctor

import (
	"crypto/tls"
	"crypto/x509"
	"errors"
	"net"
	"strings"
)

func isTLS(err error) bool {
	_, unverified := errors.AsType[*tls.CertificateVerificationError](err)
	_, notTLS := errors.AsType[tls.RecordHeaderError](err)
	op, _ := errors.AsType[*net.OpError](err)
	return unverified || notTLS || op != nil && op.Op == "remote error" // The peer's alert.
}

// explain turns a request that got no answer into a failure.
func explain(err error) Finding {
	if dns, ok := errors.AsType[*net.DNSError](err); ok {
		return Found(Fail, "the name %s does not resolve", dns.Name).WithFix("Check its spelling and its DNS record.")
	}
	if name, ok := errors.AsType[x509.HostnameError](err); ok {
		return Found(Fail, "the certificate is not for %s, but for [%.200s]", name.Host, strings.Join(name.Certificate.DNSNames, " ")).
			WithFix("Use a name that it covers, or get a certificate for this one.")
	}
	if invalid, ok := errors.AsType[x509.CertificateInvalidError](err); ok && invalid.Reason == x509.Expired {
		return Found(Fail, "the certificate has expired or is not valid yet: %s", invalid.Detail).WithFix("Renew it, or set this machine's clock.")
	}
	if unverified, ok := errors.AsType[*tls.CertificateVerificationError](err); ok {
		return Found(Fail, "the certificate is not trusted: %v", unverified.Err).
			WithFix("Serve a public authority's certificate, with its chain. Clients must be given a private authority's root; Node reads NODE_EXTRA_CA_CERTS.")
	}
	if _, ok := errors.AsType[tls.RecordHeaderError](err); ok {
		return Found(Fail, "this port does not speak TLS").WithFix("Check the port, or write http:// if the server is on loopback.")
	}
	if isTLS(err) {
		return Found(Fail, "the server broke off the handshake: %v", err).WithFix("It may have no certificate for this name yet: look in its log.")
	}
	if slow, ok := errors.AsType[net.Error](err); ok && slow.Timeout() {
		return Found(Fail, "no whole answer came in time").WithFix("Check the address, the firewall, and that the server is not stuck.")
	}
	return Found(Fail, "no answer: %v", err).WithFix("Start the server, or correct the host and port.")
}
