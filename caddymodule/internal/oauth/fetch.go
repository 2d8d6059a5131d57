package oauth

import (
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/netip"
	"net/url"
	"strconv"
	"strings"
	"syscall"
	"time"

	"code.dny.dev/ssrf"
	"golang.org/x/sync/singleflight"
	"golang.org/x/time/rate"

	"github.com/orglatch/orglatch/caddymodule/internal/resource"
	"github.com/orglatch/orglatch/caddymodule/internal/version"
)

const (
	maxDocument  = 8 << 10
	maxFetches   = 16
	fetchTimeout = 5 * time.Second
	// A document is kept as long as its host says, up to longestLife.
	usualLife   = 10 * time.Minute
	longestLife = 24 * time.Hour
)

var (
	// errUnreachable marks a failure that says nothing about the document itself.
	errUnreachable    = errors.New("it could not be fetched")
	errTooManyFetches = fmt.Errorf("%w, since too many others are being fetched", errUnreachable)
	errNotPublic      = errors.New("its host is not a public address")
)

// Fetcher fetches URLs that anonymous callers name.
type Fetcher struct {
	client  *http.Client
	slots   chan struct{}
	flights singleflight.Group
	// warnings spaces out the log's lines about failed fetches.
	warnings rate.Sometimes
}

// NewFetcher returns a Fetcher that reaches public addresses only, and loopback
// too if the issuer is itself there.
func NewFetcher(issuer *url.URL) *Fetcher {
	guard := addressGuard{allowLoopback: resource.IsLoopback(issuer)}
	// The guard sees the address being dialled, so DNS cannot change it after the
	// check. For the same reason no proxy is used.
	dialer := &net.Dialer{Control: func(_, address string, _ syscall.RawConn) error {
		to, err := netip.ParseAddrPort(address)
		if err != nil || !guard.mayDial(to.Addr()) {
			return errNotPublic
		}
		return nil
	}}
	return &Fetcher{slots: make(chan struct{}, maxFetches), warnings: rate.Sometimes{Interval: time.Minute}, client: &http.Client{
		Timeout:       fetchTimeout,
		CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse },
		Transport:     &http.Transport{DialContext: dialer.DialContext, DisableKeepAlives: true, MaxResponseHeaderBytes: 32 << 10},
	}}
}

// addressGuard keeps a URL that a stranger names from reaching the operator's network:
// it refuses every special-purpose address (RFC 6890 §2.2).
type addressGuard struct{ allowLoopback bool }

func (g addressGuard) mayDial(addr netip.Addr) bool {
	addr = addr.Unmap().WithZone("")
	if addr.IsLoopback() {
		return g.allowLoopback
	}
	return ssrf.New().SafeAddr(addr) == nil
}

type fetched struct {
	body []byte
	life time.Duration
}

// fetch shares one request among callers who want the same URL, and fails at once
// if all slots are busy.
func (f *Fetcher) fetch(target string) (fetched, error) {
	result, err, _ := f.flights.Do(target, func() (any, error) {
		select {
		case f.slots <- struct{}{}:
			defer func() { <-f.slots }()
			return f.get(target)
		default:
			return fetched{}, errTooManyFetches
		}
	})
	return result.(fetched), err
}

func (f *Fetcher) get(target string) (fetched, error) {
	req, err := http.NewRequest(http.MethodGet, target, nil)
	if err != nil {
		return fetched{}, err
	}
	req.Header.Set("Accept", "application/json")
	req.Header.Set("User-Agent", version.Current().UserAgent("orglatch"))
	resp, err := f.client.Do(req)
	if err != nil {
		// One text for all, so that a caller cannot map which internal names exist.
		return fetched{}, fmt.Errorf("%w: its host must be a public address that answers with a valid certificate", errUnreachable)
	}
	defer resp.Body.Close()
	switch resp.StatusCode {
	case http.StatusOK:
	case http.StatusNotFound, http.StatusGone:
		return fetched{}, fmt.Errorf("its host answered %d", resp.StatusCode)
	default:
		return fetched{}, fmt.Errorf("%w: its host answered %d, and only 200 counts", errUnreachable, resp.StatusCode)
	}
	body, err := io.ReadAll(io.LimitReader(resp.Body, maxDocument+1))
	if err != nil {
		return fetched{}, fmt.Errorf("%w: the reply was cut off", errUnreachable)
	}
	if len(body) > maxDocument {
		return fetched{}, fmt.Errorf("the document is larger than %d KiB", maxDocument>>10)
	}
	return fetched{body, cacheLife(resp.Header)}, nil
}

// cacheLife reads a reply's freshness (RFC 9111 §4.2.1).
func cacheLife(h http.Header) time.Duration {
	life := usualLife
	if expires, err := http.ParseTime(h.Get("Expires")); err == nil {
		life = time.Until(expires)
	}
	directives := strings.ToLower(strings.Join(h.Values("Cache-Control"), ","))
	for directive := range strings.SplitSeq(directives, ",") {
		name, value, _ := strings.Cut(strings.TrimSpace(directive), "=")
		switch name {
		case "no-store", "no-cache":
			return 0
		case "max-age":
			seconds, _ := strconv.ParseInt(strings.Trim(value, `"`), 10, 32) // Too large gives the largest, and junk 0.
			life = time.Duration(seconds) * time.Second
		}
	}
	return min(max(life, 0), longestLife)
}
