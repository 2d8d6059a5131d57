package oauth

import (
	"net/http"
	"net/http/httptest"
	"net/netip"
	"net/url"
	"strings"
	"sync/atomic"
	"testing"
	"time"
)

var publicIssuer = &url.URL{Host: "mcp.example.com"}

func TestOnlyPublicAddressesMayBeDialled(t *testing.T) {
	public, local := addressGuard{}, addressGuard{allowLoopback: true}
	for text := range strings.FieldsSeq(`0.0.0.0 0.1.2.3 10.0.0.1 100.64.0.1 169.254.169.254 172.16.0.1 192.0.0.8 192.168.1.1 198.18.0.1 203.0.113.1
		224.0.0.1 240.0.0.1 255.255.255.255 :: ::10.0.0.1 ::ffff:10.0.0.1 ::ffff:169.254.169.254 64:ff9b::a00:1 100::1 2001::1 2001:db8::1
		2002:a00:1:: fc00::1 fd00:ec2::254 fe80::1%eth0 fec0::1 ff02::1`) {
		if local.mayDial(netip.MustParseAddr(text)) {
			t.Errorf("%s may be dialled", text)
		}
	}
	for text := range strings.FieldsSeq("1.1.1.1 100.128.0.1 172.32.0.1 ::ffff:8.8.8.8 2606:4700::1111") {
		if !public.mayDial(netip.MustParseAddr(text)) {
			t.Errorf("%s may not be dialled", text)
		}
	}
	for text := range strings.FieldsSeq("127.0.0.1 127.9.9.9 ::1 ::ffff:127.0.0.1") {
		if addr := netip.MustParseAddr(text); public.mayDial(addr) || !local.mayDial(addr) {
			t.Errorf("%s must be for a loopback gateway only", text)
		}
	}
}

func TestTheGuardAppliesWhenDialling(t *testing.T) {
	var reached atomic.Int32
	server := httptest.NewServer(http.HandlerFunc(func(http.ResponseWriter, *http.Request) { reached.Add(1) }))
	defer server.Close()
	byName := strings.Replace(server.URL, "127.0.0.1", "localhost", 1)
	if _, err := NewFetcher(publicIssuer).fetch(byName); err == nil || reached.Load() != 0 {
		t.Errorf("a public gateway fetched from loopback: %v", err)
	}
	if _, err := NewFetcher(&url.URL{Host: "localhost"}).fetch(byName); err != nil {
		t.Error(err)
	}
}

func TestCacheHeadersAreHonouredWithinBounds(t *testing.T) {
	for header, want := range map[string]time.Duration{
		"": usualLife, "public, Max-Age=90": 90 * time.Second, "max-age=99999999999": longestLife, "max-age=-1": 0, "max-age=90, no-cache": 0, "no-store": 0,
	} {
		if got := cacheLife(http.Header{"Cache-Control": {header}}); got != want {
			t.Errorf("%q: %s, want %s", header, got, want)
		}
	}
}
