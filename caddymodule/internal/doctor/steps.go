package doctor

import "context"

// Walk follows discovery as a client does, up to the point where it would register.
func (s Server) Walk(ctx context.Context, r *Report) {
	w := &walk{Server: s}
	r.Add("reachable", w.reachable(ctx))
	r.Add("tls", w.certificate())
	r.Add("challenge", needs(w.first, "an answer", func() Finding { return w.challenge(ctx) }))
	r.Add("resource metadata", needs(w.first, "an answer", func() Finding { return w.findResource(ctx) }))
	r.Add("resource", needs(w.resourceDoc, "the resource metadata", w.resourceAgrees))
	r.Add("server metadata", w.findServer(ctx))
	r.Add("issuer", needs(w.serverDoc, "the server metadata", w.issuerAgrees))
	r.Add("endpoints", needs(w.serverDoc, "the server metadata", w.endpoints))
	r.Add("pkce", needs(w.serverDoc, "the server metadata", w.pkce))
	r.Add("registration", needs(w.serverDoc, "the server metadata", w.registration))
	r.Add("jwks", needs(w.serverDoc, "the server metadata", func() Finding { return w.jwks(ctx) }))
	r.Add("cors", needs(w.serverDoc, "the server metadata", func() Finding { return w.cors(ctx) }))
	r.Add("clock", needs(w.first, "an answer", w.clock))
}

// needs skips a step if an earlier one has not found what it builds on.
func needs[T any](earlier *T, what string, check func() Finding) Finding {
	if earlier == nil {
		return Found(Skipped, "needs %s", what)
	}
	return check()
}
