package gate

import (
	"errors"
	"net/http"
	"net/url"

	"github.com/orglatch/orglatch/caddymodule/internal/refusal"
)

// servePublic forwards a request that needs no sign-in. Below a resource with a
// proxy of its own, it goes to that resource's server.
func (g *Gate) servePublic(w http.ResponseWriter, r *http.Request, sent *url.URL, next Upstream) error {
	path := sent.EscapedPath()
	way := hop{resource: g.Table.Enclosing(path), sent: sent, asked: sent}
	way.proxy = g.Proxies[way.resource]
	if way.proxy != nil {
		way.asked, next = way.proxy.upstreamURL(way.resource, path, sent), way.proxy
		before := r.URL
		r.URL = way.asked
		defer func() { r.URL = before }()
	}
	err := next.ServeHTTP(&publicReply{w, g, r, way}, r)
	if refused, ok := errors.AsType[*refusal.Error](err); ok {
		refusal.Write(w, refused)
		return nil
	}
	return err
}

// publicReply maps the redirects of a public path.
type publicReply struct {
	http.ResponseWriter
	gate    *Gate
	request *http.Request
	hop     hop
}

func (w *publicReply) WriteHeader(status int) {
	if h := w.Header(); h["Location"] != nil {
		if err := w.hop.mapLocation(h, status, w.gate.Table.Issuer, w.gate.dialled(w.request)); err != nil {
			h.Del("Location")
			status = refusal.From(err).Status(h)
		}
	}
	w.ResponseWriter.WriteHeader(status)
}

// Unwrap lets http.ResponseController reach the connection.
func (w *publicReply) Unwrap() http.ResponseWriter { return w.ResponseWriter }
