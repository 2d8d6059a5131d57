package gate

import (
	"context"
	"errors"
	"io"
	"net/http"

	"github.com/orglatch/orglatch/caddymodule/internal/refusal"
)

// statusCallerLeft is for the access log, where Caddy's proxy would put it.
const statusCallerLeft = 499

// forward hands an admitted request to the upstream. The watcher can end it there.
func (x *exchange) forward(w http.ResponseWriter, r *http.Request, upstream Upstream) error {
	g := x.gate
	g.Metrics.Allowed(string(x.caller.Kind))
	g.Bearers.NoteUse(&x.caller, x.began)
	x.auditToolCalls()
	x.setIdentity(r.Header)
	setGitHubToken(r.Header, x.resource.TokenHeader, x.gitHubToken)
	g.Announce(r, x.userID, x.pass.Login)

	if r.ContentLength != 0 {
		x.body = checkedBody{r.Body, x, x.checked}
		r.Body = &x.body
	}

	// The caller's leaving does not cancel this context. The watcher passes it on by
	// calling end, which knows how to cancel without a token getting into Caddy's log.
	ctx, cancel := context.WithCancelCause(context.WithoutCancel(x.ctx))
	x.cancel = cancel
	x.reply.ResponseWriter, x.reply.x = w, x
	// The request is changed in place, since Caddy's placeholders and error routes point to it.
	*r = *r.WithContext(ctx)
	x.request = r
	before := r.URL
	x.aimAtProxy(r)
	g.Streams.add(x)
	defer func() {
		g.Streams.remove(x)
		x.cancel(nil)
		*r = *r.WithContext(x.ctx)
		r.URL = before
	}()

	err := x.serveWithin(r, upstream)
	ended := x.ended.Load()
	if _, refused := errors.AsType[*refusal.Error](err); refused && ended == nil && !x.reply.started.Load() {
		x.refuse(w, err)
		return nil
	}
	if ended == nil {
		x.reply.finish()
		return err
	}
	if x.reply.started.Load() {
		// What was sent so far must not pass for a whole reply.
		panic(http.ErrAbortHandler)
	}
	if refused, ok := errors.AsType[*refusal.Error](*ended); ok {
		x.challenge(w, refused)
		return nil
	}
	if err == nil || errors.Is(err, context.Canceled) {
		w.WriteHeader(statusCallerLeft)
		return nil
	}
	return err
}

// aimAtProxy readies a request for the resource's own proxy, if it has one.
func (x *exchange) aimAtProxy(r *http.Request) {
	proxy := x.hop.proxy
	if proxy == nil {
		return
	}
	x.hop.asked = x.endpoint
	if x.endpoint == nil {
		x.hop.asked = proxy.upstreamURL(x.resource, x.target.Path, x.hop.sent)
	}
	r.URL = x.hop.asked
	// A server that checks origins too knows only its own.
	if x.origin != "" && !proxy.KeepsOrigin {
		delete(r.Header, "Origin")
	}
}

// end stops the request, and reports whether this call did.
func (x *exchange) end(reason error) bool {
	if !x.ended.CompareAndSwap(nil, &reason) {
		return false
	}
	// Caddy's proxy logs a reply that breaks off, with the request's headers, and
	// one of them may be a GitHub token. As a cause, EOF looks like the reply's end.
	if x.reply.started.Load() {
		x.cancel(io.EOF)
	} else {
		x.cancel(nil)
	}
	return true
}
