package caddymodule

import (
	"context"
	"fmt"
	"io"
	"time"

	caddycmd "github.com/caddyserver/caddy/v2/cmd"
	"github.com/spf13/cobra"

	"github.com/orglatch/orglatch/caddymodule/internal/audit"
)

type keyView struct {
	Issuer     string    `json:"issuer"`
	KeyID      string    `json:"kid"`
	ActiveFrom time.Time `json:"active_from"`
}

func (g *gateway) rotateSigningKey(ctx context.Context, req adminRequest) ([]keyView, error) {
	key, err := g.state.keyring.Rotate(context.WithoutCancel(ctx), time.Now(), g.plan.keySchedule, req.DropOld)
	if err != nil {
		return nil, err
	}
	action := "signing_key_rotate"
	if req.DropOld {
		action = "signing_key_drop"
	}
	g.audit.Record(ctx, audit.Event{Name: "admin", Reason: action})
	return []keyView{{g.plan.table.Issuer, key.ID, key.ActiveFrom.UTC()}}, nil
}

func signingKeyCommand() caddycmd.Command {
	return group("signing-key", "Rotates the key that signs tokens", func() []*cobra.Command {
		req := &adminRequest{}
		cmd := &cobra.Command{
			Use:     "rotate",
			Short:   "Makes a new signing key",
			Long:    "Publishes a new key, which signs a few seconds later. The old one stays until its last token has expired, so nobody is signed out.",
			Example: "  orglatch signing-key rotate\n  orglatch signing-key rotate --drop-old",
			Args:    cobra.NoArgs,
		}
		cmd.Flags().BoolVar(&req.DropOld, "drop-old", false, "For a leaked key: drop every older one at once. Clients refresh, and web users sign in again")
		return []*cobra.Command{adminCommand(cmd, "signing-key/rotate", req, func(out io.Writer, keys []keyView) (err error) {
			for _, key := range keys {
				_, err = fmt.Fprintf(out, "The key %s signs for %s from %s UTC.\n", key.KeyID, key.Issuer, key.ActiveFrom.Format(time.DateTime))
			}
			return err
		})}
	})
}
