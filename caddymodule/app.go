package caddymodule

import "github.com/caddyserver/caddy/v2"

const appName = "orglatch"

func init() { caddy.RegisterModule(app{}) }

// app has no options, and handlers load it by themselves. It exists because only
// an app learns that a config is really starting, and not just being validated.
type app struct {
	// starts has a function for each handler of this config.
	starts []func() error
	claims *claims
}

// CaddyModule returns the Caddy module information.
func (app) CaddyModule() caddy.ModuleInfo {
	return caddy.ModuleInfo{ID: appName, New: func() caddy.Module { return &app{claims: &claims{}} }}
}

// Start opens each handler's state, so that a config whose stores cannot be
// used fails to load.
func (a *app) Start() error {
	for _, start := range a.starts {
		if err := start(); err != nil {
			return err
		}
	}
	return nil
}

// Stop leaves the work to each handler's Cleanup.
func (*app) Stop() error { return nil }

var _ caddy.App = (*app)(nil)
