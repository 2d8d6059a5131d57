package doctor

import (
	"context"
	"net/http"
	"net/url"
	"slices"
	"strings"
)

// inspector is the origin of MCP Inspector, the usual client in a browser.
const inspector = "http://localhost:6274"

// cors only ever warns, since most clients are not in a browser.
func (w *walk) cors(ctx context.Context) Finding {
	var blocked []string
	note := func(what string, allowed bool) {
		if !allowed {
			blocked = append(blocked, what)
		}
	}
	note("the MCP URL", w.preflight(ctx, w.URL, "authorization", "content-type"))
	if w.challenged {
		r := w.fromBrowser(ctx, newRequest(w.first.Request.Method, w.first.Request.URL))
		note("the WWW-Authenticate header", r != nil && r.lists("Access-Control-Expose-Headers", "www-authenticate"))
	}
	if d := w.resourceDoc; d != nil {
		note("the resource metadata", w.fromBrowser(ctx, newRequest(http.MethodGet, d.reply.Request.URL)) != nil)
	}
	note("the server metadata", w.fromBrowser(ctx, newRequest(http.MethodGet, w.serverDoc.reply.Request.URL)) != nil)
	if u, err := w.usable(w.serverDoc.Registration); err == nil {
		note("registration", w.preflight(ctx, u, "content-type"))
	}
	if u, err := w.usable(w.serverDoc.Token); err == nil {
		note("the token endpoint", w.preflight(ctx, u, "content-type"))
	}
	if len(blocked) > 0 {
		return Found(Warn, "a client in a browser at %s is kept from %s", inspector, strings.Join(blocked, ", ")).
			WithFix("If such clients matter, answer their preflights without a token and expose WWW-Authenticate. In orglatch, add: origins loopback")
	}
	return Found(OK, "a client in a browser at %s can connect", inspector)
}

// fromBrowser returns the reply if a browser would let the page read it, else nil.
func (w *walk) fromBrowser(ctx context.Context, req *http.Request) *reply {
	req.Header.Set("Origin", inspector)
	r, err := send(ctx, w.Transport, req)
	if err != nil {
		return nil
	}
	// Browsers refuse a doubled header, as when a proxy adds its own.
	if allowed := r.Header.Values("Access-Control-Allow-Origin"); len(allowed) != 1 || allowed[0] != "*" && allowed[0] != inspector {
		return nil
	}
	return r
}

func (w *walk) preflight(ctx context.Context, u *url.URL, headers ...string) bool {
	req := newRequest(http.MethodOptions, u)
	req.Header.Set("Access-Control-Request-Method", http.MethodPost)
	req.Header.Set("Access-Control-Request-Headers", strings.Join(headers, ","))
	r := w.fromBrowser(ctx, req)
	return r != nil && r.StatusCode/100 == 2 &&
		!slices.ContainsFunc(headers, func(name string) bool { return !r.lists("Access-Control-Allow-Headers", name) })
}

// lists reports whether a CORS header covers a name. "*" never covers Authorization.
func (r *reply) lists(header, name string) bool {
	for entry := range strings.SplitSeq(strings.Join(r.Header.Values(header), ","), ",") {
		entry = strings.TrimSpace(entry)
		if strings.EqualFold(entry, name) || entry == "*" && name != "authorization" {
			return true
		}
	}
	return false
}
