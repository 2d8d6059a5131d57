package caddymodule

import (
	"crypto/rsa"
	"sync"

	"github.com/orglatch/orglatch/caddymodule/internal/audit"
	"github.com/orglatch/orglatch/caddymodule/internal/github"
	"github.com/orglatch/orglatch/caddymodule/internal/outage"
)

// appLink is the state that holds for one private key of a GitHub App.
type appLink struct {
	mu            sync.Mutex // guards the fields below
	key           *rsa.PrivateKey
	client        *github.Client
	installations *github.Installations
	outages       *outage.Tracker
}

// installationsFor returns nil without a key. It keeps the app's tokens, and the count
// of its quota, if a reload leaves the app and the key as they were.
func (app *appLink) installationsFor(client *github.Client, key *rsa.PrivateKey, metrics *audit.Metrics) *github.Installations {
	app.mu.Lock()
	defer app.mu.Unlock()
	if app.installations != nil {
		app.installations.ForgetFaults()
	}
	if key == nil {
		return nil
	}
	if app.outages == nil {
		app.outages = &outage.Tracker{
			Began: "GitHub cannot be asked as the app. Keys and workflows whose users have not signed in get 503, and nobody counts as having left",
			Ended: "GitHub can be asked as the app again",
			Log:   currentLog, SetFailing: metrics.Failing("github_app"),
		}
	}
	if app.client != client || !key.Equal(app.key) {
		app.key, app.client, app.installations = key, client, client.AsApp(key).Installations(app.outages)
	}
	return app.installations
}
