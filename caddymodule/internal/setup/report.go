package setup

import (
	"fmt"
	"net/url"
	"strings"

	"github.com/orglatch/orglatch/caddymodule/internal/pages"
)

// installURL starts from the app's own page, whose path differs among kinds of GitHub.
func (f *flow) installURL() string {
	page := f.app.HTMLURL
	if !strings.HasPrefix(page, f.GitHub.String()+"/") {
		page = f.GitHub.String() + "/apps/" + url.PathEscape(f.app.Slug)
	}
	return page + "/installations/new"
}

func (f *flow) settingsURL() string { return f.appsURL() + "/" + url.PathEscape(f.app.Slug) }

// byHand lists the settings that a manifest cannot make.
func (f *flow) byHand() []string {
	var tasks []string
	switch {
	case webhookURL(f.Issuer) == "":
		tasks = append(tasks, "The app has no webhook, since GitHub cannot reach a loopback address. If the gateway moves to a public one, add the webhook and change the callback URL.")
	case f.ownWebhookSecret:
		tasks = append(tasks, "GitHub gave the webhook no secret, so setup made one. Paste the value of GITHUB_WEBHOOK_SECRET from the file into the webhook's Secret field. Until then its deliveries are refused, and a departure is noticed only at the next recheck.")
	}
	return append(tasks,
		"Tick Enable Device Flow, if a service behind the gateway signs in with a device code.",
		"Clear the Setup URL, which led to setup's page.")
}

// report tells the operator how things stand at the end. It returns an error unless the app is installed.
func (f *flow) report(ending string) error {
	switch f.step {
	case pages.SetupCreate:
		return fmt.Errorf("setup %s before it had an app, and wrote nothing: run it again. If GitHub has created one, delete that first at %s", ending, f.appsURL())
	case pages.SetupSave:
		return fmt.Errorf("setup %s before the app's key was saved: delete the app at %s, and run setup again", ending, f.settingsURL())
	case pages.SetupInstall:
		f.printNextSteps()
		return fmt.Errorf("setup %s before the app was seen to be installed. Do not run it again: install the app on %s at %s, then run the line above", ending, f.Org.Name, f.installURL())
	default:
		fmt.Fprintf(f.Out, "The app is installed on %s, and can read its members.\n", f.Org.Name)
		f.printNextSteps()
		return nil
	}
}

func (f *flow) printNextSteps() {
	fmt.Fprintf(f.Out, "\nLeft to do by hand, at %s\n", f.settingsURL())
	for _, task := range f.byHand() {
		fmt.Fprintf(f.Out, "  - %s\n", task)
	}
	fmt.Fprintf(f.Out, "\nStart the gateway:\n\n  %s\n\n", f.Command)
	if f.CommandLacks != "" {
		fmt.Fprintf(f.Out, "%s\n\n", f.CommandLacks)
	}
}
