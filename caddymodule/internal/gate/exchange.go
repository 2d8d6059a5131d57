package gate

import (
	"cmp"
	"context"
	"net/http"
	"sync/atomic"
	"time"

	"github.com/orglatch/orglatch/caddymodule/internal/access"
	"github.com/orglatch/orglatch/caddymodule/internal/audit"
	"github.com/orglatch/orglatch/caddymodule/internal/jsonrpc"
	"github.com/orglatch/orglatch/caddymodule/internal/refusal"
	"github.com/orglatch/orglatch/caddymodule/internal/resource"
	"github.com/orglatch/orglatch/caddymodule/internal/token"
)

// exchange is one request on a protected path.
type exchange struct {
	gate     *Gate
	ctx      context.Context
	began    time.Time
	path     string
	resource *resource.Resource
	origin   string

	// What the checks found.
	caller      access.Caller
	userID      string
	pass        access.Pass
	gitHubToken string
	rpc         jsonrpc.Request
	// filtered says that the reply may hold a tool list.
	filtered bool

	// While it is with the upstream.
	reply      reply
	cancel     context.CancelCauseFunc
	ended      atomic.Pointer[error]
	confirming atomic.Bool
	prev, next *exchange
}

func (x *exchange) refuse(w http.ResponseWriter, err error) {
	refused := refusal.From(err)
	x.gate.Metrics.Refused(string(x.caller.Kind), refused.Cause)
	x.gate.Audit.Record(x.ctx, x.event("refusal", refused))
	x.challenge(w, refused)
}

// challenge answers with a refusal, and points an MCP client at the metadata.
func (x *exchange) challenge(w http.ResponseWriter, refused *refusal.Error) {
	var challenge string
	if x.resource.MCP {
		metadata := x.gate.Table.Issuer + x.resource.MetadataPath()
		if x.resource.Path != "" && x.path == x.resource.Path+"/" {
			metadata += "/"
		}
		challenge = `resource_metadata="` + metadata + `", scope="` + token.Scope + `"`
	}
	refusal.WriteChallenge(w, refused, challenge)
}

func (x *exchange) event(name string, err error) audit.Event {
	e := x.caller.Event(name, err)
	e.Resource, e.Login = x.resource.URL, cmp.Or(x.pass.Login, e.Login)
	return e
}
