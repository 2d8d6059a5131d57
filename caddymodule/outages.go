package caddymodule

import (
	"github.com/caddyserver/caddy/v2"
	"go.uber.org/zap"

	"github.com/orglatch/orglatch/caddymodule/internal/audit"
	"github.com/orglatch/orglatch/caddymodule/internal/outage"
	"github.com/orglatch/orglatch/caddymodule/internal/secrets"
)

// outages follows each thing that the gateway depends on.
type outages struct {
	github, clientSecret, missingTokens *outage.Tracker
}

func newOutages(metrics *audit.Metrics) outages {
	track := func(service, began, ended string) *outage.Tracker {
		return &outage.Tracker{Began: began, Ended: ended, Log: currentLog, SetFailing: metrics.Failing(service)}
	}
	return outages{
		github: track("github",
			"GitHub is unavailable. Callers whose proof has run out get 503 and keep their tokens; outage_grace lets them in for longer",
			"GitHub is available again"),
		clientSecret: track("github_client_secret",
			"GitHub refuses the client ID or secret. Nobody can sign in, and users drop out as their GitHub tokens expire: generate a client secret in the app's settings, and put it in the github line",
			"GitHub takes the client secret again"),
		missingTokens: track("secrets_contents",
			"the secrets store has gone back in time, as after a restore without the database, or serves reads from a lagging copy. Restore its latest state, or let the users concerned sign in again",
			"the secrets store yields users' tokens again"),
	}
}

// watchSecrets reports the outages of the secrets store.
func watchSecrets(backend secrets.Backend, metrics *audit.Metrics) secrets.Backend {
	return secrets.Watched(backend, &outage.Tracker{
		Began: "the secrets store is unavailable. Sign-ins fail, and callers who need it get 503 and keep their tokens",
		Ended: "the secrets store is available again",
		Log:   currentLog, SetFailing: metrics.Failing("secrets"),
	})
}

// currentLog is looked up each time, since a reload replaces the logs.
func currentLog() *zap.Logger { return caddy.Log().Named("http.handlers.orglatch") }
