package fakegithub

import (
	"net/http"
	"slices"
	"strings"
)

// MakeAppPublic lets an app that was made from a manifest be installed on any org.
func (s *Server) MakeAppPublic() {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.registration.Public = true
}

// installPage offers the accounts on which the app can be installed, and takes the choice.
func (s *Server) installPage(w http.ResponseWriter, r *http.Request) {
	app := s.registration
	target := s.account(r.PostFormValue("target"))
	switch {
	case r.PathValue("slug") != app.slug:
		s.showNotFound(w, r)
	case r.Method == http.MethodGet:
		s.render(w, http.StatusOK, "install", page{Title: "Install " + app.Name, Action: r.URL.RequestURI(), Accounts: s.installTargets()})
	case r.PostFormValue("cancel") != "":
		// The setup URL is not told.
		s.showMessage(w, http.StatusOK, "Canceled", "The app was not installed.")
	case !app.installsOn(target):
		s.showMessage(w, http.StatusForbidden, "This app is private", "It can be installed only on the account that owns it.")
	default:
		s.install(target) // Its event is lost, as when no receiver is running yet.
		if app.SetupURL == "" {
			s.showMessage(w, http.StatusOK, "Installed", "The app is installed on "+target.login+".")
			return
		}
		s.redirect(w, r, app.SetupURL, r.URL.Query(), object{"installation_id": installationID(target), "setup_action": "install"})
	}
}

func (app registration) installsOn(a *account) bool {
	return a != nil && (a == app.owner || app.Public && a.isOrg)
}

func (s *Server) installTargets() []*choice {
	var targets []*choice
	for _, a := range s.accounts {
		if s.registration.installsOn(a) {
			targets = append(targets, &choice{Login: a.login, Avatar: s.avatarURL(a), Note: a.typeName()})
		}
	}
	slices.SortFunc(targets, func(x, y *choice) int { return strings.Compare(x.Login, y.Login) })
	return targets
}
