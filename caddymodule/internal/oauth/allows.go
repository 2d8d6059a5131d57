package oauth

// Allows reports whether codes may be sent to a redirect URI.
func (r *Redirects) Allows(uri string) bool { return r.check(uri) == nil }
