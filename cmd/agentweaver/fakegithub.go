package main

import (
	"cmp"
	"errors"
	"fmt"
	"net/url"
	"os"

	"github.com/spf13/cobra"

	"github.com/orglatch/orglatch/upstream/fakegithub"
)

func fakeGitHubCommand() *cobra.Command {
	var listen string
	var opts fakegithub.Options
	cmd := &cobra.Command{
		Use:   "fake-github",
		Short: "Run a stand-in for GitHub, with made-up accounts",
		Long: `Run a stand-in for GitHub: its sign-in pages at the root, and its REST API
under /api/v3. It holds the org acme and the accounts member, teammate, outsider,
saml-pending and admin, and forgets everything else when it stops.

Anyone who can reach it can sign in as any of them, so keep it off public networks.`,
		Example: `  agentweaver fake-github --client-id demo --client-secret demo-secret \
    --callback-url http://127.0.0.1:8080/auth/github/callback`,
		Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			// Read here, not as the flags' defaults, which --help would print.
			opts.ClientID = cmp.Or(opts.ClientID, os.Getenv("GITHUB_CLIENT_ID"))
			opts.ClientSecret = cmp.Or(opts.ClientSecret, os.Getenv("GITHUB_CLIENT_SECRET"))
			opts.CallbackURL = cmp.Or(opts.CallbackURL, os.Getenv("GITHUB_CALLBACK_URL"))
			if err := checkFakeGitHubApp(opts); err != nil {
				return err
			}
			return serve(cmd.Context(), listen, fakegithub.New(opts))
		},
	}
	flags := cmd.Flags()
	flags.StringVar(&listen, "listen", "127.0.0.1:9100", "address to listen on")
	flags.StringVar(&opts.ClientID, "client-id", "", "the app's client ID (default $GITHUB_CLIENT_ID)")
	flags.StringVar(&opts.ClientSecret, "client-secret", "", "the app's client secret (default $GITHUB_CLIENT_SECRET)")
	flags.StringVar(&opts.CallbackURL, "callback-url", "", "the app's callback URL (default $GITHUB_CALLBACK_URL)")
	return cmd
}

func checkFakeGitHubApp(opts fakegithub.Options) error {
	switch {
	case opts.ClientID == "":
		return errors.New("no client ID: pass --client-id or set GITHUB_CLIENT_ID")
	case opts.ClientSecret == "":
		return errors.New("no client secret: pass --client-secret or set GITHUB_CLIENT_SECRET")
	case opts.CallbackURL == "":
		return errors.New("no callback URL: pass --callback-url or set GITHUB_CALLBACK_URL")
	}
	if u, err := url.Parse(opts.CallbackURL); err != nil || u.Host == "" {
		return fmt.Errorf("the callback URL %q is not absolute: write it like http://127.0.0.1:8080/auth/github/callback", opts.CallbackURL)
	}
	return nil
}
