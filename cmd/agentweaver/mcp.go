package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"os"
	"strings"

	"github.com/spf13/cobra"

	"github.com/orglatch/orglatch/upstream/mcp"
)

func mcpCommand() *cobra.Command {
	var listen, apiURL string
	var stdio bool
	cmd := &cobra.Command{
		Use:   "mcp",
		Short: "Serve the MCP tools",
		Long: `Serves the MCP tools over streamable HTTP at /mcp. Each tool calls the API with
its caller's own bearer, so --api-url is the gateway's URL, not the API's own.

With --stdio it serves one client on standard input and output, and calls the API
with the automation key in AGENTWEAVER_API_KEY. Over HTTP that key is never used.`,
		Example: `  agentweaver mcp --listen 127.0.0.1:9102 --api-url http://127.0.0.1:8080
  AGENTWEAVER_API_URL=https://mcp.example.com AGENTWEAVER_API_KEY=olk_... agentweaver mcp --stdio`,
		Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			opts := mcp.Options{APIURL: cmp.Or(apiURL, os.Getenv("AGENTWEAVER_API_URL"))}
			if err := checkAPIURL(opts.APIURL); err != nil {
				return err
			}
			if stdio {
				return serveStdio(cmd.Context(), opts)
			}
			mux := http.NewServeMux()
			mux.Handle("/mcp", mcp.NewHandler(opts))
			return serve(cmd.Context(), listen, mux)
		},
	}
	cmd.Flags().StringVar(&listen, "listen", "127.0.0.1:9102", "the `address` to listen on")
	cmd.Flags().StringVar(&apiURL, "api-url", "", "the gateway's `URL` (default $AGENTWEAVER_API_URL)")
	cmd.Flags().BoolVar(&stdio, "stdio", false, "serve on standard input and output, with $AGENTWEAVER_API_KEY")
	cmd.MarkFlagsMutuallyExclusive("stdio", "listen")
	return cmd
}

// serveStdio takes the key from the environment only: a flag would show in ps.
func serveStdio(ctx context.Context, opts mcp.Options) error {
	key := strings.TrimSpace(os.Getenv("AGENTWEAVER_API_KEY"))
	if key == "" {
		return errors.New("no API key: set AGENTWEAVER_API_KEY to one of the gateway's automation keys, which 'orglatch key new' makes")
	}
	return mcp.ServeStdio(ctx, opts, key)
}

// checkAPIURL reports at start what would otherwise fail every tool call.
func checkAPIURL(raw string) error {
	if raw == "" {
		return errors.New("no API URL: give the gateway's URL with --api-url or AGENTWEAVER_API_URL")
	}
	u, err := url.Parse(raw)
	if err != nil || (u.Scheme != "http" && u.Scheme != "https") || u.Host == "" || strings.ContainsAny(raw, "@?#") {
		return fmt.Errorf("the API URL %q must be the gateway's plain URL, such as https://mcp.example.com", raw)
	}
	return nil
}
