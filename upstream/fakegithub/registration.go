package fakegithub

import (
	"net/http"
	"net/url"
	"regexp"
	"strings"
	"time"
)

const maxAppName = 34

// registration is the app that was last made from a manifest. A Server has one app,
// so it has replaced the one before.
type registration struct {
	Manifest
	owner *account
	slug  string
	// code works once, until expires.
	code    string
	expires time.Time
}

// Registered returns the manifest from which the app was made, if it was. Nothing is
// ever sent to its webhook's URL: [Server.SetWebhookURL] says where deliveries go.
func (s *Server) Registered() Manifest {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.registration.Manifest
}

// ExpireManifestCode lets the hour pass in which a new app's secrets can be fetched.
func (s *Server) ExpireManifestCode() {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.registration.expires = time.Now()
}

// registerApp takes a manifest, and then the manifest again with the decision. Whoever
// posts it counts as an owner of the org, or as the user member if there is no org.
func (s *Server) registerApp(w http.ResponseWriter, r *http.Request) {
	owner := s.user("member")
	if org := r.PathValue("org"); org != "" {
		owner = s.org(org)
	}
	m, objection := parseManifest(r.PostFormValue("manifest"))
	name := strings.TrimSpace(r.PostFormValue("name"))
	form := page{Action: r.URL.RequestURI(), Hidden: url.Values{"manifest": {r.PostFormValue("manifest")}}, AppName: m.Name}
	switch {
	case owner == nil:
		s.showNotFound(w, r)
	case objection != "":
		s.showMessage(w, http.StatusUnprocessableEntity, "Invalid GitHub App configuration", objection)
	case r.PostFormValue("cancel") != "":
		// The page that sent the manifest is not told.
		s.showMessage(w, http.StatusOK, "Canceled", "No app was created.")
	case r.PostFormValue("create") == "":
		form.Title = "Create a GitHub App for " + owner.login
		s.render(w, http.StatusOK, "register", form)
	case name == "" || len(name) > maxAppName:
		form.Title, form.Message = "Choose another name", "A name has 1 to 34 characters."
		s.render(w, http.StatusUnprocessableEntity, "register", form)
	default:
		m.Name = name
		s.replaceApp(m, owner)
		s.redirect(w, r, m.RedirectURL, r.URL.Query(), object{"code": s.registration.code})
	}
}

var notInSlug = regexp.MustCompile(`[^a-z0-9]+`)

// replaceApp leaves the new app installed nowhere, and its device flow off.
func (s *Server) replaceApp(m Manifest, owner *account) {
	s.registration = registration{
		Manifest: m, owner: owner, slug: notInSlug.ReplaceAllString(strings.ToLower(m.Name), "-"),
		code: s.secret(random(hexDigits, 40)), expires: time.Now().Add(time.Hour),
	}
	s.opts.GitHubApp, s.opts.NoDeviceFlow = true, true
	s.opts.ClientID, s.opts.ClientSecret = "Iv23li"+random(base62, 14), s.secret(random(hexDigits, 40))
	s.opts.CallbackURL, s.opts.WebhookURL, s.opts.WebhookSecret = "", "", ""
	if len(m.CallbackURLs) > 0 {
		s.opts.CallbackURL = m.CallbackURLs[0]
	}
	if m.Hook != nil && !s.opts.NullWebhookSecret {
		s.opts.WebhookSecret = s.secret(random(hexDigits, 40))
	}
	s.appKey = &sharedAppKey().PublicKey
	for _, a := range s.accounts {
		a.appRestricted, a.installation.withoutMembers = a.isOrg, m.Permissions["members"] == ""
	}
}

func (s *Server) convertManifest(c *call) reply {
	app := &s.registration
	if c.PathValue("code") != app.code || !time.Now().Before(app.expires) {
		return notFound()
	}
	app.expires = time.Now()
	var webhookSecret any
	if s.opts.WebhookSecret != "" {
		webhookSecret = s.opts.WebhookSecret
	}
	_, key := AppKey()
	return reply{http.StatusCreated, object{
		"id": appID, "slug": app.slug, "name": app.Name, "owner": s.accountJSON(app.owner),
		"html_url": s.origin + "/github-apps/" + app.slug, "permissions": app.Permissions, "events": app.Events,
		"client_id": s.opts.ClientID, "client_secret": s.opts.ClientSecret, "webhook_secret": webhookSecret, "pem": key,
	}}
}
