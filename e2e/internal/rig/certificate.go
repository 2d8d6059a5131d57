package rig

import (
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/x509"
	"encoding/pem"
	"net"
	"time"

	"github.com/orglatch/orglatch/internal/expect"
)

// tlsLine writes a self-signed certificate, of the kind that Caddy would get, and
// returns a further line for the site that uses it.
func (s *Stack) tlsLine() string {
	s.T.Helper()
	key, err := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	expect.NoError(s.T, err)
	template := &x509.Certificate{IPAddresses: []net.IP{net.IPv4(127, 0, 0, 1)}, NotAfter: time.Now().Add(24 * time.Hour)}
	certificate, err := x509.CreateCertificate(rand.Reader, template, template, key.Public(), key)
	expect.NoError(s.T, err)
	private, err := x509.MarshalPKCS8PrivateKey(key)
	expect.NoError(s.T, err)
	write := func(name, kind string, der []byte) string {
		return s.WriteFile(name, string(pem.EncodeToMemory(&pem.Block{Type: kind, Bytes: der})))
	}
	return "\n\ttls " + write("site.crt", "CERTIFICATE", certificate) + " " + write("site.key", "PRIVATE KEY", private)
}
