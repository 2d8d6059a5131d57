package command

import (
	"fmt"
	"io"
	"time"

	caddycmd "github.com/caddyserver/caddy/v2/cmd"
	"github.com/spf13/cobra"
)

func signingKeyCommand() caddycmd.Command {
	return group("signing-key", "Rotates the key that signs tokens", rotateCommand)
}

func rotateCommand() *cobra.Command {
	req := &Request{}
	cmd := &cobra.Command{
		Use:     "rotate",
		Short:   "Makes a new signing key",
		Long:    "Publishes a new key, which signs a few seconds later. The old one stays until its last token has expired, so nobody is signed out.",
		Example: "  orglatch signing-key rotate\n  orglatch signing-key rotate --drop-old",
		Args:    cobra.NoArgs,
	}
	cmd.Flags().BoolVar(&req.DropOld, "drop-old", false, "For a leaked key: drop every older one at once. Clients refresh, and web users sign in again")
	return adminCommand(cmd, RotateSigningKeyPath, req, showSigningKeys)
}

func showSigningKeys(out io.Writer, keys []SigningKey) error {
	for _, key := range keys {
		_, err := fmt.Fprintf(out, "The key %s signs for %s from %s UTC.\n", key.KeyID, key.Issuer, key.ActiveFrom.Format(time.DateTime))
		if err != nil {
			return err
		}
	}
	return nil
}
