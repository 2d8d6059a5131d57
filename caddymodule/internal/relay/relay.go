// Package relay is the to option: Caddy's reverse proxy, set up for one resource.
// What depends on the caller or on the resource's path is in [gate.Proxy].
package relay

import (
	"errors"
	"net/http"

	"github.com/caddyserver/caddy/v2"
	"github.com/caddyserver/caddy/v2/modules/caddyhttp"
	"github.com/caddyserver/caddy/v2/modules/caddyhttp/reverseproxy"
	"go.uber.org/zap"

	"github.com/orglatch/orglatch/caddymodule/internal/gate"
	"github.com/orglatch/orglatch/caddymodule/internal/refusal"
	"github.com/orglatch/orglatch/caddymodule/internal/resource"
)

type relay struct {
	proxy reverseproxy.Handler
	log   *zap.Logger
}

// Load makes the proxy of a resource. Caddy cleans it up with the config.
func (s Spec) Load(ctx caddy.Context, res *resource.Resource) (*gate.Proxy, error) {
	module, err := ctx.LoadModuleByID("http.handlers.reverse_proxy", s.config)
	if err != nil {
		return nil, err
	}
	// A copy gets our transport, because the module's health checks are running already.
	r := &relay{
		proxy: *module.(*reverseproxy.Handler),
		log:   ctx.Logger().With(zap.String("resource", res.URL), zap.Stringer("upstream", s.Address)),
	}
	host, setsHost := setsHeader(r.proxy.Headers, "Host")
	_, setsOrigin := setsHeader(r.proxy.Headers, "Origin")
	if inner, ok := r.proxy.Transport.(*reverseproxy.HTTPTransport); ok {
		triesOnce := r.proxy.LoadBalancing.Retries == 0 && r.proxy.LoadBalancing.TryDuration == 0
		r.proxy.Transport = &transport{HTTPTransport: inner, setsHost: !setsHost, gathersJSON: res.MCP && r.proxy.FlushInterval == 0, gathersBody: triesOnce}
	}
	return &gate.Proxy{Upstream: r, Path: s.Path, Host: caddy.NewReplacer().ReplaceKnown(host, ""), KeepsOrigin: setsOrigin}, nil
}

// nothingNext ends a handle_response route that does not answer.
var nothingNext = caddyhttp.HandlerFunc(func(http.ResponseWriter, *http.Request) error { return nil })

// ServeHTTP returns a refusal if the upstream gives no answer.
func (r *relay) ServeHTTP(w http.ResponseWriter, req *http.Request) error {
	err := r.proxy.ServeHTTP(w, req, nothingNext)
	failure, ok := errors.AsType[caddyhttp.HandlerError](err)
	if !ok || failure.StatusCode < http.StatusBadGateway || req.Context().Err() != nil {
		return err
	}
	r.log.Error("the upstream gave no answer: check that it runs, and listens at this address", zap.Error(failure.Err))
	// A dial that timed out is an upstream that is down too, though Caddy says 504.
	_, notReached := errors.AsType[reverseproxy.DialError](failure.Err)
	if failure.StatusCode != http.StatusBadGateway && !notReached {
		return err
	}
	return refusal.New(refusal.BadUpstream, "upstream_down", "The server behind the gateway gave no answer. Keep your tokens and try again shortly. If it lasts, tell the operator, whose log names the server.")
}

// Dialled returns the host and port to which a reverse proxy, ours or the site's,
// has sent a request, or "" if none has.
func Dialled(r *http.Request) string {
	repl, ok := r.Context().Value(caddy.ReplacerCtxKey).(*caddy.Replacer)
	if !ok {
		return ""
	}
	address, _ := repl.GetString("http.reverse_proxy.upstream.address")
	if parsed, err := caddy.ParseNetworkAddress(address); err == nil && parsed.IsUnixNetwork() {
		return "localhost"
	}
	hostPort, _ := repl.GetString("http.reverse_proxy.upstream.hostport")
	return hostPort
}
