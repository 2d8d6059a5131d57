package setup

import (
	"context"
	"errors"
	"net/url"

	"github.com/orglatch/orglatch/caddymodule/internal/github"
	"github.com/orglatch/orglatch/caddymodule/internal/pages"
	"github.com/orglatch/orglatch/caddymodule/internal/refusal"
)

// proveInstallation asks GitHub as the app, with the key that was saved. Anybody can
// forge the query that the browser came back with, so it only picks the advice.
func (f *flow) proveInstallation(ctx context.Context, query url.Values) error {
	key, err := github.ParsePrivateKey(f.app.PEM)
	if err != nil {
		return refusal.New(refusal.BadUpstream, "bad_key", "GitHub's reply had no usable key. Stop setup, generate a private key in the app's settings, and put its base64 in GITHUB_PRIVATE_KEY in %s.", f.File)
	}
	installation, err := f.client().AsApp(key).Installation(ctx, f.Org.Name)
	if err == nil {
		err = installation.Check()
	}
	fault, isFault := errors.AsType[*github.AppError](err)
	switch {
	case errors.Is(err, github.ErrAppNotInstalled):
		return notInstalled(f.Org.Name, query)
	case isFault:
		return refusal.New(refusal.Unproven, string(fault.Fault), "The installation cannot be used: %v Then check again.", fault)
	case err != nil:
		return unanswered(err, "The secrets are saved: check again shortly.")
	case installation.OrgID != f.app.Owner.ID:
		return refusal.New(refusal.Refused, "org_changed", "The name %s no longer belongs to the org that owns the app. Stop setup, and give protect the org's current name.", f.Org.Name)
	}
	f.step = pages.SetupDone
	return nil
}

func notInstalled(org string, query url.Values) error {
	advice := "Install it there."
	switch {
	case query.Get("setup_action") == "request":
		advice = "You have asked an owner to install it. Check again once they have."
	case query.Has("installation_id"):
		advice = "If you chose another account, uninstall it from that one, and install it on " + org + ". If you chose " + org + ", check again in a moment."
	}
	return refusal.New(refusal.Unproven, "not_installed", "GitHub shows no installation of the app on %s. %s", org, advice)
}
