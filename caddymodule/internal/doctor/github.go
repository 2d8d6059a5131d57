package doctor

import (
	"context"
	"errors"

	"github.com/orglatch/orglatch/caddymodule/internal/github"
	"github.com/orglatch/orglatch/caddymodule/internal/refusal"
)

func checkGitHub(ctx context.Context, app github.App) Finding {
	client := github.New(app, github.Options{})
	err := client.CheckCredentials(ctx)
	code, answered := errors.AsType[github.OAuthError](err)
	switch {
	case code == "redirect_uri_mismatch":
		return Found(Fail, "%v", err).WithFix("Set the app's callback URL to %s", app.CallbackURL)
	case answered:
		return Found(Fail, "%s refuses the client ID or secret (%s)", app.URL, string(code)).
			WithFix("Copy the client ID from the app's settings, and generate a new client secret there.")
	case err != nil:
		return Found(Fail, "%s: %v", app.URL, refusal.Cause(err)).WithFix("Check the client ID, the github block's url, and this machine's way out to it.")
	}
	err = client.CheckAPI(ctx)
	switch {
	case refusal.From(err).Cause == "github_rate_limited":
		return Found(Warn, "the client ID and secret are accepted, but this address has used up its anonymous API calls").WithFix("Try again later. Signed-in users have their own limit.")
	case err != nil:
		return Found(Fail, "%s: %v", app.APIURL, refusal.Cause(err)).WithFix("Check the github block's api_url, and this machine's way out to it.")
	}
	return Found(OK, "%s accepts the client ID and secret; the app's callback URL must be %s", app.URL, app.CallbackURL)
}
