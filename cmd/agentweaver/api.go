package main

import (
	"cmp"
	"errors"
	"os"

	"github.com/spf13/cobra"

	"github.com/orglatch/orglatch/upstream/api"
)

func apiCommand() *cobra.Command {
	var (
		listen, githubURL string
		opts              api.Options
	)
	cmd := &cobra.Command{
		Use:   "api",
		Short: "Serve the API and the web app",
		Long: `Serves the API under /api/, and the web app everywhere else. It believes the
X-Forwarded-* identity headers of whoever connects, so let it listen where only
the gateway can reach it.

Users' GitHub tokens are sent to --github-url: give the same URL as the gateway has.`,
		Example: "  agentweaver api --listen 127.0.0.1:9101 --database data/agentweaver.db",
		Args:    cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			opts.GitHubAPIURL = api.GitHubAPIURL(cmp.Or(githubURL, os.Getenv("GITHUB_URL")))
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
	cmd.Flags().StringVar(&githubURL, "github-url", "", "GitHub's web `URL` (default $GITHUB_URL, else https://github.com)")
	return cmd
}
