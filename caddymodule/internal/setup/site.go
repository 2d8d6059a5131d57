package setup

import (
	"crypto/rand"
	"fmt"
	"net/http"
	"sync"

	"github.com/orglatch/orglatch/caddymodule/internal/pages"
	"github.com/orglatch/orglatch/caddymodule/internal/refusal"
)

// site serves the flow to a browser.
type site struct {
	pages *pages.Pages
	// state ties GitHub's answer to the form that this page sent.
	state string
	// installed is closed when the flow is done.
	installed chan struct{}

	mu   sync.Mutex // Guards the door and the flow, for the whole of a request.
	door *door
	flow *flow
}

func newSite(opts Options, address string) *site {
	return &site{
		pages: pages.New(opts.Issuer, pages.Brand{Title: "orglatch setup", Tagline: opts.Issuer.Host}),
		state: rand.Text(), installed: make(chan struct{}),
		door: newDoor(address), flow: &flow{Options: opts, step: pages.SetupCreate},
	}
}

func (s *site) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if r.Method != http.MethodGet {
		w.Header().Set("Allow", http.MethodGet)
		s.pages.Error(w, refusal.New(refusal.WrongMethod, "wrong_method", "Setup takes only GET. Open its link in a browser."))
		return
	}
	if err := s.door.admit(w, r); err != nil {
		s.pages.Error(w, err)
		return
	}
	err := s.advance(r)
	switch {
	case err != nil:
		refused := refusal.From(err)
		fmt.Fprintln(s.flow.Out, refused.Description)
		s.show(w, refused.Status(w.Header()), refused.Description)
	// The last page comes at once, since nothing will be there to follow a redirect to.
	case r.URL.RequestURI() == "/", s.flow.step == pages.SetupDone:
		s.show(w, http.StatusOK, "")
	default:
		// This takes the link's secret and GitHub's code out of the address bar.
		http.Redirect(w, r, "/", http.StatusSeeOther)
	}
}

// advance takes the step that r asks for, if it is the next. So a reload repeats nothing.
func (s *site) advance(r *http.Request) error {
	switch {
	case r.URL.Path == createdPath && s.flow.step == pages.SetupCreate:
		if !same(r.URL.Query().Get("state"), s.state) {
			return refusal.New(refusal.Malformed, "wrong_state", "That answer has the wrong state, so it is not GitHub's answer to this page, and was ignored. Create the app from here. If GitHub has made one already, delete that first at %s.", s.flow.appsURL())
		}
		return s.flow.fetchApp(r.Context(), r.URL.Query().Get("code"))
	case r.URL.Path == createdPath && r.URL.Query().Has("code") && r.URL.Query().Get("code") != s.flow.code:
		return refusal.New(refusal.Malformed, "second_app", "Setup has its app already, %q, and ignored this one. Delete the second at %s, and go on with the first.", s.flow.app.Name, s.flow.appsURL())
	case r.URL.Path == "/save" && s.flow.step == pages.SetupSave:
		return s.flow.save()
	case r.URL.Path == installedPath && s.flow.step == pages.SetupInstall:
		if err := s.flow.proveInstallation(r.Context(), r.URL.Query()); err != nil {
			return err
		}
		close(s.installed)
	}
	return nil
}

func (s *site) show(w http.ResponseWriter, status int, problem string) {
	f := s.flow
	s.pages.Setup(w, status, pages.Setup{
		Step: f.step, Problem: problem, Org: f.Org.Name, File: f.File,
		CallbackURL: callbackURL(f.Issuer), WebhookURL: webhookURL(f.Issuer),
		Manifest: manifest(f.Options, s.door.origin()), CreateURL: f.appsURL() + "/new?state=" + s.state,
		AppName: f.app.Name, InstallURL: f.installURL(), SettingsURL: f.settingsURL(),
		Command: f.Command, CommandLacks: f.CommandLacks, ByHand: f.byHand(),
	})
}
