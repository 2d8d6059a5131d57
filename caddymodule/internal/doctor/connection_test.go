package doctor

import (
	"crypto/ed25519"
	"crypto/rand"
	"crypto/tls"
	"crypto/x509"
	"io"
	"log"
	"net"
	"strings"
	"testing"
	"time"
)

func certify(t *testing.T, ip string, from, until time.Duration) tls.Certificate {
	t.Helper()
	public, private, _ := ed25519.GenerateKey(nil)
	template := &x509.Certificate{NotBefore: time.Now().Add(from), NotAfter: time.Now().Add(until), IPAddresses: []net.IP{net.ParseIP(ip)}}
	der, err := x509.CreateCertificate(rand.Reader, template, template, public, private)
	if err != nil {
		t.Fatal(err)
	}
	leaf, _ := x509.ParseCertificate(der)
	return tls.Certificate{Certificate: [][]byte{der}, PrivateKey: private, Leaf: leaf}
}

func TestCertificates(t *testing.T) {
	const day = 24 * time.Hour
	for name, c := range map[string]struct {
		certificate tls.Certificate
		want, text  string
	}{
		"good":         {certify(t, "127.0.0.1", -day, 80*day), "", "valid until"},
		"short-lived":  {certify(t, "127.0.0.1", -time.Hour, 11*time.Hour), "", "valid until"},
		"about to end": {certify(t, "127.0.0.1", -88*day, 2*day), "warn tls", "expires soon"},
		"expired":      {certify(t, "127.0.0.1", -90*day, -day), "fail tls", "has expired"},
		"another name": {certify(t, "::1", -day, 80*day), "fail tls", "not for 127.0.0.1"},
		"untrusted":    {certify(t, "127.0.0.1", -day, 80*day), "fail tls", "not trusted"},
		"no TLS":       {certify(t, "127.0.0.1", -day, 80*day), "fail tls", "does not speak TLS"},
	} {
		t.Run(name, func(t *testing.T) {
			s, transport := newSite(t, "https"), newTransport()
			s.TLS, s.Config.ErrorLog = &tls.Config{Certificates: []tls.Certificate{c.certificate}}, log.New(io.Discard, "", 0)
			transport.TLSClientConfig = &tls.Config{RootCAs: x509.NewCertPool()}
			if name != "untrusted" {
				transport.TLSClientConfig.RootCAs.AddCert(c.certificate.Leaf)
			}
			if name == "no TLS" {
				s.Start()
			} else {
				s.StartTLS()
			}
			var r Report
			Server{URL: parse(t, s.base+"/mcp"), Transport: transport}.Walk(t.Context(), &r)
			expect(t, &r, c.want, c.text)
		})
	}
}

func TestAnUnknownNameIsExplained(t *testing.T) {
	if f := explain(&net.OpError{Err: &net.DNSError{Name: "mcp.example.com"}}); !strings.Contains(f.Fix, "DNS") {
		t.Error(f)
	}
}
