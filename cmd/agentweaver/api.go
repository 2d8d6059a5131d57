package main

import (
	"errors"

	"github.com/spf13/cobra"

	"github.com/orglatch/orglatch/upstream/api"
)

func apiCommand() *cobra.Command {
	var (
		listen string
		opts   api.Options
	)
	cmd := &cobra.Command{
		Use:   "api",
		Short: "Serve the API",
		Long: `Serves the API under /api/. It believes the X-Forwarded-* identity headers of
whoever connects, so let it listen where only the gateway can reach it.`,
		Example: "  agentweaver api --listen 127.0.0.1:9101 --database data/agentweaver.db",
		Args:    cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			server, err := api.Open(cmd.Context(), opts)
			if err != nil {
				return err
			}
			err = serve(cmd.Context(), listen, server)
			return errors.Join(err, server.Close())
		},
	}
	cmd.Flags().StringVar(&listen, "listen", "127.0.0.1:9101", "the `address` to listen on")
	cmd.Flags().StringVar(&opts.Database, "database", "agentweaver.db", "the SQLite `file`, created if missing")
	return cmd
}
