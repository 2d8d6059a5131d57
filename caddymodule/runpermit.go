package caddymodule

import (
	"cmp"
	"errors"
	"reflect"
	"sync/atomic"

	"github.com/caddyserver/caddy/v2"

	"github.com/orglatch/orglatch/caddymodule/internal/config"
)

func init() { caddy.RegisterModule(adminWatch{}) }

// runPermit is the process's own, since it must outlast every config.
var runPermit permit

// permit keeps the admin API from becoming a way to run programs. Whoever can load a
// config could add a run option, so one is taken only in a process that was started
// with one, and whose admin API has never been open to others.
type permit struct {
	granted, adminWasOpen atomic.Bool
}

func (p *permit) check(ctx caddy.Context) error {
	isFirstConfig := caddy.ActiveContext().Context == nil && !caddy.Exiting()
	switch {
	case !isFirstConfig && !p.granted.Load():
		return errors.New("this process was started without a run option, so a reload cannot add one: restart it with this config")
	case !isAdminPrivate(ctx):
		return errors.New("with run, whoever reaches Caddy's admin API could start programs: in the global options write \"admin off\", or \"admin unix//run/orglatch/admin.sock\" for a socket that only the gateway's account can use")
	case p.adminWasOpen.Load():
		return errors.New("the admin API of this process has been open to others, so it takes no run option any more: restart it with this config")
	}
	p.granted.Store(true)
	return nil
}

// isAdminPrivate reads the admin options of the config that is being loaded. Caddy
// shows them to no module, so this looks by reflection, and says no if it cannot.
func isAdminPrivate(ctx caddy.Context) bool {
	whole := reflect.ValueOf(ctx).FieldByName("cfg")
	if !whole.IsValid() || whole.Type() != reflect.TypeFor[*caddy.Config]() || whole.IsNil() {
		return false
	}
	admin := whole.Elem().FieldByName("Admin")
	if admin.IsNil() {
		return config.IsPrivateSocket(caddy.DefaultAdminListen)
	}
	options := admin.Elem()
	if !options.FieldByName("Remote").IsNil() {
		return false
	}
	listen := caddy.NewReplacer().ReplaceAll(options.FieldByName("Listen").String(), "")
	return options.FieldByName("Disabled").Bool() || config.IsPrivateSocket(cmp.Or(listen, caddy.DefaultAdminListen))
}

// adminWatch has no routes. Caddy provisions it whenever it opens an admin endpoint,
// which it does even for a config that then fails to load.
type adminWatch struct{}

// CaddyModule returns the Caddy module information.
func (adminWatch) CaddyModule() caddy.ModuleInfo {
	return caddy.ModuleInfo{ID: "admin.api.orglatch_run", New: func() caddy.Module { return new(adminWatch) }}
}

// Provision notes an endpoint that others can reach.
func (*adminWatch) Provision(ctx caddy.Context) error {
	if !isAdminPrivate(ctx) {
		runPermit.adminWasOpen.Store(true)
	}
	return nil
}

// Routes returns none.
func (*adminWatch) Routes() []caddy.AdminRoute { return nil }

var (
	_ caddy.AdminRouter = (*adminWatch)(nil)
	_ caddy.Provisioner = (*adminWatch)(nil)
)
