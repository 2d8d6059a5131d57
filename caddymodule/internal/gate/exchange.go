package gate

import (
	"cmp"
	"context"
	"errors"
	"net/http"
	"net/url"
	"sync/atomic"
	"time"

	"github.com/orglatch/orglatch/caddymodule/internal/access"
	"github.com/orglatch/orglatch/caddymodule/internal/audit"
	"github.com/orglatch/orglatch/caddymodule/internal/jsonrpc"
	"github.com/orglatch/orglatch/caddymodule/internal/membership"
	"github.com/orglatch/orglatch/caddymodule/internal/refusal"
	"github.com/orglatch/orglatch/caddymodule/internal/resource"
	"github.com/orglatch/orglatch/caddymodule/internal/token"
)

// exchange is one request on a protected path, with its reply.
type exchange struct {
	gate     *Gate
	ctx      context.Context
	began    time.Time
	target   Target
	resource *resource.Resource
	origin   string

	// What the checks found, and when they last ran.
	checked     time.Time
	caller      membership.Caller
	userID      string
	pass        access.Pass
	gitHubToken string
	rpc         jsonrpc.Request
	// filtered says that the reply may hold a tool list.
	filtered bool
	// In the transport of 2024: whether the request may open a stream, and where on the
	// upstream a post goes.
	mayNameEndpoint bool
	endpoint        *url.URL

	// resting says that the request is over, and only its caller is still being judged.
	resting bool

	// While it is with the upstream.
	hop     hop
	request *http.Request
	body    checkedBody
	reply   reply
	cancel  context.CancelCauseFunc
	ended   atomic.Pointer[error]
	// waiting says that a check of the open request is under way.
	waiting atomic.Bool
	// judges are the gates that were last found to be in force for it.
	judges atomic.Pointer[[]*Gate]
}

func (g *Gate) newExchange(r *http.Request, path string, res *resource.Resource) *exchange {
	now := time.Now()
	return &exchange{gate: g, ctx: r.Context(), began: now, checked: now, target: Target{r.Method, r.Host, path}, resource: res}
}

// refuse answers with a refusal, which it records.
func (x *exchange) refuse(w http.ResponseWriter, err error) {
	x.record(err)
	if inRPC, ok := errors.AsType[*rpcRefusal](err); ok {
		inRPC.write(w, x.rpc)
	} else {
		x.challenge(w, refusal.From(err))
	}
}

// record counts and audits a refusal.
func (x *exchange) record(err error) {
	refused := refusal.From(err)
	x.gate.Metrics.Refused(string(x.caller.Kind), refused.Cause)
	event := x.event("refusal", refused)
	inRPC, ok := errors.AsType[*rpcRefusal](err)
	if ok && inRPC.tool != "" {
		event.Name, event.Tool = "tool_call", inRPC.tool
	}
	x.gate.Audit.Record(x.ctx, event)
}

// challenge answers with a refusal, and points an MCP client at the metadata.
func (x *exchange) challenge(w http.ResponseWriter, refused *refusal.Error) {
	refusal.WriteChallenge(w, refused, x.challengeParams())
}

func (x *exchange) challengeParams() string {
	if !x.resource.MCP {
		return ""
	}
	return `resource_metadata="` + x.metadataURL() + `", scope="` + token.Scope + `"`
}

func (x *exchange) event(name string, err error) audit.Event {
	e := x.caller.Event(name, err)
	e.Resource, e.Login = x.resource.URL, cmp.Or(x.pass.Login, e.Login)
	return e
}
