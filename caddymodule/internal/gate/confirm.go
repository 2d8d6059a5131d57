package gate

import (
	"context"
	"errors"
	"io"
	"slices"
	"time"

	"github.com/orglatch/orglatch/caddymodule/internal/access"
	"github.com/orglatch/orglatch/caddymodule/internal/refusal"
)

// staleAfter is how long a check holds. A request that has been waiting for longer,
// for its own body or for GitHub, is checked again before any more of it goes on.
const staleAfter = 20 * time.Millisecond

// confirmIfDelayed judges a request again that has not been forwarded yet.
func (x *exchange) confirmIfDelayed() error {
	if time.Since(x.checked) < staleAfter {
		return nil
	}
	pass, err := x.confirm(x.ctx)
	if err == nil && x.caller.Claims != nil {
		err = x.caller.Claims.CheckTime(x.gate.Bearers.Store.Now())
	}
	if err == nil {
		x.pass, x.checked = pass, time.Now()
	}
	return err
}

// confirm judges an admitted request by the present state and config. A token's
// expiry alone refuses nothing: clients do not reopen a stream when they refresh.
func (x *exchange) confirm(ctx context.Context) (pass access.Pass, err error) {
	gates := x.gatesInForce()
	if len(gates) == 0 {
		return pass, rulesChanged()
	}
	for _, g := range gates {
		pass, err = g.confirm(ctx, x)
		if err != nil {
			break
		}
	}
	return pass, err
}

// gatesInForce follows reloads from the gate that let the request in.
func (x *exchange) gatesInForce() (gates []*Gate) {
	last := []*Gate{x.gate}
	if judges := x.judges.Load(); judges != nil {
		last = *judges
	}
	for _, g := range last {
		for _, successor := range g.InForce(x.target) {
			if !slices.Contains(gates, successor) {
				gates = append(gates, successor)
			}
		}
	}
	x.judges.Store(&gates)
	return gates
}

func (g *Gate) confirm(ctx context.Context, x *exchange) (access.Pass, error) {
	res, public, err := g.Table.Match(x.target.Path)
	if err != nil || public {
		return x.pass, err
	}
	if len(res.Tools) > 0 && len(x.resource.Tools) == 0 && !x.resting {
		return x.pass, rulesChanged()
	}
	caller, now := x.caller, time.Now()
	if err := g.Bearers.Confirm(ctx, &caller, now); err != nil {
		return x.pass, err
	}
	if caller.UserID != x.caller.UserID {
		return x.pass, rulesChanged() // Its key now acts as somebody else.
	}
	pass, err := g.authorize(ctx, &caller, res, now)
	if err != nil || x.resting {
		return pass, err
	}
	g.Bearers.NoteUse(&caller, now)
	_, err = g.refusedTool(ctx, &caller, res, x.rpc)
	return pass, err
}

const causeRulesChanged = "rules_changed"

func rulesChanged() error {
	return refusal.New(refusal.Unavailable, causeRulesChanged, "The gateway's config has changed in a way that this request was not checked against. Send it again.")
}

// checkedBody is a request's body on its way to the upstream. A caller could hold
// its last byte back until they have lost access, so late bytes are checked for.
type checkedBody struct {
	io.ReadCloser
	x       *exchange
	checked time.Time
}

func (b *checkedBody) Read(p []byte) (int, error) {
	n, err := b.ReadCloser.Read(p)
	if time.Since(b.checked) < staleAfter || err != nil && !errors.Is(err, io.EOF) {
		return n, err
	}
	if _, refused := b.x.confirm(b.x.ctx); refused != nil {
		b.x.cutOff(refused)
		return 0, context.Canceled
	}
	b.checked = time.Now()
	return n, err
}
