package fakegithub

import (
	"encoding/json"
	"net"
	"net/url"
	"strings"
)

// Manifest describes a GitHub App that is to be registered.
type Manifest struct {
	Name         string   `json:"name"`
	URL          string   `json:"url"`
	RedirectURL  string   `json:"redirect_url"`
	SetupURL     string   `json:"setup_url"`
	CallbackURLs []string `json:"callback_urls"`
	Hook         *struct {
		URL string `json:"url"`
	} `json:"hook_attributes"`
	Permissions map[string]string `json:"default_permissions"`
	Events      []string          `json:"default_events"`
	Public      bool              `json:"public"`
}

// parseManifest returns GitHub's objection, or "".
func parseManifest(text string) (m Manifest, objection string) {
	err := json.Unmarshal([]byte(text), &m)
	switch {
	case err != nil:
		return m, "The manifest is not JSON of the right shape."
	// GitHub does not say which of the two it means.
	case m.URL == "", m.Hook != nil && m.Hook.URL == "":
		return m, `"url" wasn't supplied.`
	case m.Hook != nil && isLoopbackURL(m.Hook.URL):
		return m, "Hook url is not supported because it isn't reachable over the public Internet."
	// Whether GitHub refuses this is not known, so a client must not count on it.
	case m.Hook == nil && len(m.Events) > 0:
		return m, "Hook url cannot be blank."
	case len(m.Events) > 0 && m.Permissions["members"] == "":
		return m, "Default events are not supported by permissions."
	case len(m.CallbackURLs) > 10:
		return m, "An app can have at most 10 callback URLs."
	}
	return m, ""
}

func isLoopbackURL(text string) bool {
	u, err := url.Parse(text)
	return err == nil && (strings.HasSuffix("."+u.Hostname(), ".localhost") || net.ParseIP(u.Hostname()).IsLoopback())
}
