package command

import (
	"fmt"

	"github.com/caddyserver/caddy/v2"
	"github.com/spf13/cobra"

	"github.com/orglatch/orglatch/caddymodule/internal/version"
)

// VersionPrefix is what stands before Caddy's version.
func VersionPrefix() string { return version.Current().String() + ", Caddy" }

// versionCommand is not among All, since Caddy has taken its name at the top level.
func versionCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "version",
		Short: "Prints orglatch's version and commit, then Caddy's version",
		Args:  cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			caddyVersion, _ := caddy.Version()
			_, err := fmt.Fprintln(cmd.OutOrStdout(), VersionPrefix(), caddyVersion)
			return err
		},
	}
}
