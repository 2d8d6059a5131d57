package caddymodule

import (
	"net/http"
	"sync"

	"github.com/caddyserver/caddy/v2"
	"github.com/caddyserver/caddy/v2/modules/caddyhttp"

	"github.com/orglatch/orglatch/caddymodule/internal/config"
	"github.com/orglatch/orglatch/caddymodule/internal/refusal"
)

func init() { caddy.RegisterModule(handler{}) }

// handler signs people in with GitHub, and lets through only the requests of
// those whom its rules allow.
type handler struct {
	config.Config

	// start opens the state, once. Caddy starts its apps in any order, so a
	// request may get here before our app's Start does.
	start   func() (*running, error)
	started *running
}

// CaddyModule returns the Caddy module information.
func (handler) CaddyModule() caddy.ModuleInfo {
	return caddy.ModuleInfo{ID: "http.handlers.orglatch", New: func() caddy.Module { return new(handler) }}
}

// Provision checks the config and no more, because "validate" provisions too.
func (h *handler) Provision(ctx caddy.Context) error {
	p, err := config.Compile(&h.Config)
	if err != nil {
		return err
	}
	server, ok := ctx.Value(caddyhttp.ServerCtxKey).(*caddyhttp.Server)
	if ok {
		warning, err := config.CheckOrder(server, p.Issuer, p.Table)
		if err != nil {
			return err
		}
		if warning != "" {
			p.Warn("%s", warning)
		}
	}
	programs, err := findPrograms(ctx, p)
	if err != nil {
		return err
	}
	proxies, err := loadProxies(ctx, p)
	if err != nil {
		return err
	}
	log := ctx.Logger()
	warnOfLoggedTokens(ctx, p)
	for _, warning := range p.Warnings {
		log.Warn(warning)
	}
	loaded, err := ctx.App(appName)
	if err != nil {
		return err
	}
	a := loaded.(*app)
	if err := a.claims.addPlaces(p.Storage); err != nil {
		return err
	}
	h.start = sync.OnceValues(func() (*running, error) {
		g, err := startGateway(ctx, provisioned{plan: p, place: place{server, h}, claims: a.claims, programs: programs, proxies: proxies}, log)
		h.started = g
		return g, err
	})
	a.starts = append(a.starts, func() error {
		_, err := h.start()
		return err
	})
	return nil
}

// Cleanup lets go of the state, which the next config may hold by now.
func (h *handler) Cleanup() error {
	if h.started == nil {
		return nil
	}
	return h.started.stop()
}

// ServeHTTP passes the request through the gate.
func (h *handler) ServeHTTP(w http.ResponseWriter, r *http.Request, next caddyhttp.Handler) error {
	skipLogOfCredentials(r)
	g, err := h.start()
	if err != nil {
		refusal.Write(w, err)
		return nil
	}
	// Inside handle_path or a route block, r.URL may have been rewritten already.
	sent := r.URL
	if original, ok := r.Context().Value(caddyhttp.OriginalRequestCtxKey).(http.Request); ok {
		sent = original.URL
	}
	return g.gate.Serve(w, r, sent, next)
}

var (
	_ caddy.Provisioner           = (*handler)(nil)
	_ caddy.CleanerUpper          = (*handler)(nil)
	_ caddyhttp.MiddlewareHandler = (*handler)(nil)
)
