package relay

import (
	"io"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"testing/iotest"

	"github.com/caddyserver/caddy/v2/modules/caddyhttp/reverseproxy"

	"github.com/orglatch/orglatch/internal/expect"
)

func TestABodyArrivesWholeWhetherItIsGatheredOrNot(t *testing.T) {
	upstream := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		body, _ := io.ReadAll(r.Body)
		_, _ = w.Write(body)
	}))
	defer upstream.Close()
	gathering := &transport{HTTPTransport: &reverseproxy.HTTPTransport{Transport: &http.Transport{DisableKeepAlives: true}}, gathersBody: true}
	send := func(body string, length int) (*http.Response, error) {
		r, err := http.NewRequest(http.MethodPost, upstream.URL, iotest.HalfReader(strings.NewReader(body)))
		expect.NoError(t, err)
		r.ContentLength = int64(length)
		return gathering.RoundTrip(r)
	}

	for _, size := range []int{1, smallBody, smallBody + 1} {
		body := strings.Repeat("x", size)
		res, err := send(body, size)
		expect.NoError(t, err)
		echoed, _ := io.ReadAll(res.Body)
		_ = res.Body.Close()
		expect.Equal(t, "the body", string(echoed), body)
	}

	if res, err := send("cut", 10); err == nil {
		_ = res.Body.Close()
		t.Error("a body that broke off was sent on")
	}
}
