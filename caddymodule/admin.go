package caddymodule

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"slices"
	"strings"
	"time"

	"github.com/caddyserver/caddy/v2"

	"github.com/orglatch/orglatch/caddymodule/internal/audit"
	"github.com/orglatch/orglatch/caddymodule/internal/refusal"
	"github.com/orglatch/orglatch/caddymodule/internal/store"
)

const adminPrefix = "/orglatch/"

func init() { caddy.RegisterModule(adminAPI{}) }

// adminAPI serves the commands' routes on Caddy's admin endpoint. Each takes an
// adminRequest by POST, and answers with a JSON array.
type adminAPI struct{}

// CaddyModule returns the Caddy module information.
func (adminAPI) CaddyModule() caddy.ModuleInfo {
	return caddy.ModuleInfo{ID: "admin.api.orglatch", New: func() caddy.Module { return new(adminAPI) }}
}

type adminRequest struct {
	// Issuer picks one gateway. Without it, the request is for all.
	Issuer  string `json:"issuer,omitempty"`
	User    string `json:"user,omitempty"`
	Client  string `json:"client,omitempty"`
	Grant   string `json:"grant,omitempty"`
	DropOld bool   `json:"drop_old,omitempty"`
}

type grantView struct {
	ID         string    `json:"id"`
	UserID     int64     `json:"user_id"`
	Login      string    `json:"login"`
	ClientID   string    `json:"client_id"`
	ClientName string    `json:"client_name"`
	Resource   string    `json:"resource"`
	Created    time.Time `json:"created_at"`
	LastUsed   time.Time `json:"last_used_at"`
	Expires    time.Time `json:"expires_at"`
}

type userView struct {
	Issuer string `json:"issuer"`
	UserID int64  `json:"user_id"`
	Login  string `json:"login"`
}

// Routes returns the admin routes.
func (adminAPI) Routes() []caddy.AdminRoute {
	return []caddy.AdminRoute{
		adminRoute("grants/list", (*gateway).listGrants),
		adminRoute("grants/revoke", (*gateway).revokeGrants),
		adminRoute("users/block", setBlocked(true)),
		adminRoute("users/unblock", setBlocked(false)),
		adminRoute("signing-key/rotate", (*gateway).rotateSigningKey),
	}
}

func adminRoute[T any](path string, act func(*gateway, context.Context, adminRequest) ([]T, error)) caddy.AdminRoute {
	return caddy.AdminRoute{Pattern: adminPrefix + path, Handler: caddy.AdminHandlerFunc(func(w http.ResponseWriter, r *http.Request) error {
		var req adminRequest
		decoder := json.NewDecoder(io.LimitReader(r.Body, 1<<16))
		decoder.DisallowUnknownFields()
		if err := decoder.Decode(&req); err != nil || r.Method != http.MethodPost {
			return caddy.APIError{HTTPStatus: http.StatusBadRequest, Err: errors.New("this route takes a JSON object by POST: use the orglatch commands")}
		}
		gateways := runningGateways(req.Issuer)
		if len(gateways) == 0 {
			return caddy.APIError{HTTPStatus: http.StatusNotFound, Err: errors.New("this Caddy runs no such orglatch gateway: check --address and --issuer")}
		}
		results := []T{}
		for _, g := range gateways {
			some, err := act(g, context.WithValue(r.Context(), adminAddress{}, r.RemoteAddr), req)
			if _, outage := errors.AsType[*refusal.Error](err); outage {
				return caddy.APIError{HTTPStatus: http.StatusServiceUnavailable, Err: err}
			} else if err != nil {
				return caddy.APIError{HTTPStatus: http.StatusBadRequest, Err: err}
			}
			results = append(results, some...)
		}
		refusal.WriteJSON(w, http.StatusOK, results)
		return nil
	})}
}

// adminAddress is the context key of an admin request's remote address.
type adminAddress struct{}

func runningGateways(issuer string) (found []*gateway) {
	states.Range(func(_, value any) bool {
		if s, ok := value.(*state); ok {
			if g := s.newest(); g != nil && (issuer == "" || strings.EqualFold(strings.TrimSuffix(issuer, "/"), g.plan.table.Issuer)) {
				found = append(found, g)
			}
		}
		return true
	})
	slices.SortFunc(found, func(a, b *gateway) int { return strings.Compare(a.plan.table.Issuer, b.plan.table.Issuer) })
	return found
}

func (g *gateway) grantFilter(ctx context.Context, req adminRequest) (store.Filter, error) {
	f := store.Filter{ID: req.Grant, ClientID: req.Client}
	if req.User == "" {
		return f, nil
	}
	user, err := g.access.FindUser(ctx, req.User)
	f.UserID = user.ID
	return f, err
}

func (g *gateway) views(ctx context.Context, grants []store.Grant) (views []grantView) {
	for _, grant := range grants {
		views = append(views, grantView{grant.ID, grant.UserID, g.access.LoginOf(ctx, grant.UserID), grant.ClientID, grant.ClientName,
			grant.Resource, grant.Created.UTC(), grant.Used.UTC(), grant.Expires.UTC()})
	}
	return views
}

func (g *gateway) listGrants(ctx context.Context, req adminRequest) ([]grantView, error) {
	f, err := g.grantFilter(ctx, req)
	if err != nil {
		return nil, err
	}
	_ = g.state.store.SaveUse(ctx) // Without it, a last use is a minute old.
	grants, err := g.state.store.Grants(ctx, f, time.Now())
	return g.views(ctx, grants), err
}

func (g *gateway) revokeGrants(ctx context.Context, req adminRequest) ([]grantView, error) {
	f, err := g.grantFilter(ctx, req)
	if err != nil {
		return nil, err
	}
	var ended []store.Grant
	switch f {
	case store.Filter{}:
		return nil, fmt.Errorf("say which grants to revoke, with --user, --client or --grant")
	case store.Filter{UserID: f.UserID}:
		ended, err = g.access.EndAccess(ctx, f.UserID, "admin")
	default:
		ended, err = g.access.Revoke(ctx, f, "admin")
	}
	if err == nil {
		g.audit.Record(ctx, audit.Event{Name: "admin", Reason: "grants_revoke", UserID: f.UserID, Client: f.ClientID, Grant: f.ID})
	}
	return g.views(ctx, ended), err
}

func setBlocked(blocked bool) func(*gateway, context.Context, adminRequest) ([]userView, error) {
	return func(g *gateway, ctx context.Context, req adminRequest) ([]userView, error) {
		user, err := g.access.FindUser(ctx, req.User)
		if err == nil {
			err = g.access.SetBlocked(ctx, user, blocked)
		}
		if err != nil {
			return nil, err
		}
		action := map[bool]string{true: "users_block", false: "users_unblock"}[blocked]
		g.audit.Record(ctx, audit.Event{Name: "admin", Reason: action, UserID: user.ID, Login: user.Name})
		return []userView{{g.plan.table.Issuer, user.ID, user.Name}}, nil
	}
}

var _ caddy.AdminRouter = adminAPI{}
