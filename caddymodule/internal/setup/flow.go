package setup

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"strings"

	"github.com/orglatch/orglatch/caddymodule/internal/github"
	"github.com/orglatch/orglatch/caddymodule/internal/pages"
	"github.com/orglatch/orglatch/caddymodule/internal/refusal"
)

// flow is the way from no app to an installed one. A step that fails returns a
// refusal, and can be taken again.
type flow struct {
	Options
	step pages.SetupStep
	// app, and the code that it was fetched with, are set from SetupSave on.
	app  github.NewApp
	code string
	// ownWebhookSecret says that GitHub gave none, and does not know the one in the file.
	ownWebhookSecret bool
}

func (f *flow) client() *github.Client {
	return github.New(github.App{ClientID: f.app.ClientID, URL: f.GitHub.String(), APIURL: github.APIURL(f.GitHub)}, github.Options{})
}

// fetchApp trades GitHub's code for the app, and saves it.
func (f *flow) fetchApp(ctx context.Context, code string) error {
	if code == "" {
		return refusal.New(refusal.Malformed, "cancelled", "It was cancelled at GitHub, and no app was created. Create the app again, or stop setup with Ctrl-C.")
	}
	app, err := f.client().ConvertManifest(ctx, code)
	switch {
	case errors.Is(err, github.ErrBadManifestCode):
		return refusal.New(refusal.Malformed, "expired_code", "GitHub's code has expired or was used already, so the app's key cannot be fetched. Delete that app at %s, and create it again.", f.appsURL())
	case err != nil:
		return unanswered(err, "Reload the page within the hour: the app exists, and only its key is yet to be fetched.")
	case !f.ownedByOrg(app):
		// Its owner could sign in as anybody, so none of it is saved.
		return refusal.New(refusal.Refused, "wrong_owner", "That app belongs to %q, not to the org %s, so nothing was saved. If you made it, delete it at GitHub. Then create the app again, as an owner of %[2]s.", app.Owner.Login, f.Org.Name)
	case !plainValue.MatchString(app.ClientID) || !plainValue.MatchString(app.ClientSecret):
		return refusal.New(refusal.BadUpstream, "bad_credentials", "The reply has no usable client ID and secret, so nothing was saved. Check that %s is GitHub, delete the app there, and create it again.", f.GitHub)
	}
	if !plainValue.MatchString(app.WebhookSecret) {
		app.WebhookSecret, f.ownWebhookSecret = rand.Text()+rand.Text(), true
	}
	f.app, f.code, f.step = app, code, pages.SetupSave
	return f.save()
}

func (f *flow) ownedByOrg(app github.NewApp) bool {
	owner := app.Owner
	return owner.Type == "Organization" && strings.EqualFold(owner.Login, f.Org.Name) && (f.Org.ID == 0 || f.Org.ID == owner.ID)
}

func (f *flow) save() error {
	if err := create(f.File, envText(f.app)); err != nil {
		return refusal.New(refusal.Unavailable, "unsaved", "The app's secrets could not be saved (%v). Put that right, then choose Save again on the page.", err)
	}
	f.step = pages.SetupInstall
	fmt.Fprintf(f.Out, "GitHub has created the app, and its secrets are in %s.\nNow install it, on the same page.\n", f.File)
	return nil
}

// unanswered is the refusal for a call to GitHub that proved nothing.
func unanswered(err error, next string) error {
	if wait := refusal.From(err).RetryAfter; wait > 0 {
		return refusal.New(refusal.Unavailable, "github_rate_limited", "GitHub's rate limit asks for a wait of %.0f seconds. %s", wait.Seconds(), next)
	}
	return refusal.New(refusal.Unavailable, "github_down", "The call to GitHub failed (%v). %s", refusal.Cause(err), next)
}

// appsURL is GitHub's list of the org's own apps.
func (f *flow) appsURL() string {
	return f.GitHub.String() + "/organizations/" + f.Org.Name + "/settings/apps"
}
