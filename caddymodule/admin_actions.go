package caddymodule

import (
	"context"
	"errors"

	"github.com/orglatch/orglatch/caddymodule/internal/access"
	"github.com/orglatch/orglatch/caddymodule/internal/audit"
	"github.com/orglatch/orglatch/caddymodule/internal/command"
	"github.com/orglatch/orglatch/caddymodule/internal/store"
)

func (g *gateway) grantFilter(ctx context.Context, req command.Request) (store.Filter, error) {
	f := store.Filter{ID: req.Grant, ClientID: req.Client}
	if req.User == "" {
		return f, nil
	}
	user, err := g.members.FindUser(ctx, req.User)
	f.UserID = user.ID
	return f, err
}

func (g *gateway) describeGrants(ctx context.Context, grants []store.Grant) (views []command.Grant) {
	for _, grant := range grants {
		views = append(views, command.Grant{
			ID:         grant.ID,
			UserID:     grant.UserID,
			Login:      g.members.LoginOf(ctx, grant.UserID),
			ClientID:   grant.ClientID,
			ClientName: grant.ClientName,
			Resource:   grant.Resource,
			Created:    grant.Created.UTC(),
			LastUsed:   grant.Used.UTC(),
			Expires:    grant.Expires.UTC(),
		})
	}
	return views
}

func (g *gateway) listGrants(ctx context.Context, req command.Request) ([]command.Grant, error) {
	f, err := g.grantFilter(ctx, req)
	if err != nil {
		return nil, err
	}
	_ = g.stores.store.SaveUse(ctx) // Without it, a last use is a minute old.
	grants, err := g.stores.store.Grants(ctx, f, g.stores.store.Now())
	return g.describeGrants(ctx, grants), err
}

func (g *gateway) revokeGrants(ctx context.Context, req command.Request) ([]command.Grant, error) {
	f, err := g.grantFilter(ctx, req)
	if err != nil {
		return nil, err
	}
	var ended []store.Grant
	switch f {
	case store.Filter{}:
		return nil, errors.New("say which grants to revoke, with --user, --client or --grant")
	case store.Filter{UserID: f.UserID}: // A user alone: their web sessions end too.
		ended, err = g.members.EndAccess(ctx, f.UserID)
	default:
		ended, err = g.members.Revoke(ctx, f, "admin")
	}
	if err == nil {
		g.audit.Record(ctx, audit.Event{Name: "admin", Reason: "grants_revoke", UserID: f.UserID, Client: f.ClientID, Grant: f.ID})
	}
	return g.describeGrants(ctx, ended), err
}

func (g *gateway) blockUser(ctx context.Context, req command.Request) ([]command.User, error) {
	return g.actOnUser(ctx, req, "users_block", g.members.Block)
}

func (g *gateway) unblockUser(ctx context.Context, req command.Request) ([]command.User, error) {
	return g.actOnUser(ctx, req, "users_unblock", g.members.Unblock)
}

func (g *gateway) forgetUser(ctx context.Context, req command.Request) ([]command.User, error) {
	return g.actOnUser(ctx, req, "users_forget", g.members.Forget)
}

// actOnUser calls act for the user that a request names, and audits it under that reason.
func (g *gateway) actOnUser(ctx context.Context, req command.Request, reason string, act func(context.Context, access.Name) error) ([]command.User, error) {
	user, err := g.members.FindUser(ctx, req.User)
	if err != nil {
		return nil, err
	}
	if err := act(ctx, user); err != nil {
		return nil, err
	}
	g.audit.Record(ctx, audit.Event{Name: "admin", Reason: reason, UserID: user.ID, Login: user.Name})
	return []command.User{{Issuer: g.plan.Table.Issuer, UserID: user.ID, Login: user.Name}}, nil
}

func (g *gateway) rotateSigningKey(ctx context.Context, req command.Request) ([]command.SigningKey, error) {
	rotate := g.stores.keyring.Rotate
	if req.DropOld {
		rotate = g.stores.keyring.Replace
	}
	key, err := rotate(context.WithoutCancel(ctx), g.stores.store.Now(), g.plan.KeySchedule)
	if err != nil {
		return nil, err
	}
	action := "signing_key_rotate"
	if req.DropOld {
		action = "signing_key_drop"
	}
	g.audit.Record(ctx, audit.Event{Name: "admin", Reason: action})
	return []command.SigningKey{{Issuer: g.plan.Table.Issuer, KeyID: key.ID, ActiveFrom: key.ActiveFrom.UTC()}}, nil
}
