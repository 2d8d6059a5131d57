package gate

import (
	"cmp"
	"context"
	"encoding/hex"
	"net/http"

	"github.com/orglatch/orglatch/caddymodule/internal/refusal"
)

// Program serves a resource itself, and keeps something running for each caller.
type Program interface {
	// Serve answers the request, or returns a refusal before it has written anything.
	Serve(http.ResponseWriter, *http.Request, Admission) error
}

// Admission is a caller whom the gate has let in.
type Admission struct {
	UserID, Login string
	// Credential names the grant, the key or the raw token, and is no secret.
	Credential string
	// GitHubToken is set if the resource's policy needs one.
	GitHubToken string
	// Recheck judges the caller again, when their request is long over. It returns an
	// error only if they have lost access: an outage ends nothing. With none, it returns
	// their present GitHub token, or "" if that cannot be had just now.
	Recheck func(context.Context) (gitHubToken string, err error)
}

// serveWithin hands the request to the resource's own program or proxy, or else to next.
func (x *exchange) serveWithin(r *http.Request, next Upstream) error {
	if program := x.gate.Programs[x.resource]; program != nil {
		return program.Serve(&x.reply, r, x.admission())
	}
	if proxy := x.gate.Proxies[x.resource]; proxy != nil {
		return proxy.ServeHTTP(&x.reply, r)
	}
	return next.ServeHTTP(&x.reply, r)
}

func (x *exchange) admission() Admission {
	a := Admission{UserID: x.userID, Login: x.pass.Login, GitHubToken: x.gitHubToken, Credential: hex.EncodeToString(x.caller.Digest[:16])}
	if x.caller.Claims != nil && x.caller.Claims.GrantID != "" {
		a.Credential = x.caller.Claims.GrantID
	}
	// This copy holds on to nothing of the request.
	resting := &exchange{gate: x.gate, target: x.target, resource: x.resource, caller: x.caller, pass: x.pass, resting: true}
	a.Recheck = resting.recheck
	return a
}

func (x *exchange) recheck(ctx context.Context) (token string, err error) {
	pass, err := x.confirm(ctx)
	if err == nil {
		gates := x.gatesInForce()
		token, err = cmp.Or(append(gates, x.gate)...).tokenForUpstream(ctx, x.resource, &x.caller, pass)
	}
	if refusal.Is(err, refusal.Unavailable) && refusal.From(err).Cause != causeRulesChanged {
		return "", nil
	}
	return token, err
}
