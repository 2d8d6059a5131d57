package oauth

import (
	"bytes"
	"encoding/json"
	"io"
	"mime"
	"net/http"
)

// The paths that clients guess when they skip discovery, or have forgotten what it found.
const (
	AuthorizeAlias = "/authorize"
	TokenAlias     = "/token"
	RegisterAlias  = "/register"
)

// ClaimsAlias reports whether a request at an alias is meant for this server, although
// a resource or a public path covers the alias. One that carries our refresh token is.
// Any other could be the upstream's, so it is claimed only if it is lockedOut, which
// means that it could not get there. The body stays whole for whoever reads it next.
func (s *Server) ClaimsAlias(r *http.Request, alias string, lockedOut bool) bool {
	switch {
	case alias == TokenAlias && r.Method == http.MethodPost:
		p := peekParams(r)
		_, ours := s.readRefreshToken(p.get("refresh_token"))
		return ours || lockedOut && p.get("grant_type") == "authorization_code"
	case !lockedOut:
		return false
	case alias == RegisterAlias && r.Method == http.MethodPost:
		var asked struct {
			RedirectURIs json.RawMessage `json:"redirect_uris"`
		}
		return decodeMetadata(peekBody(r), &asked) == nil && asked.RedirectURIs != nil
	case alias == AuthorizeAlias && r.Method == http.MethodGet:
		return r.URL.Query().Has("client_id")
	}
	return false
}

// peekParams returns the parameters in a body, or none. Other kinds of body are not
// waited for: they may be streams.
func peekParams(r *http.Request) params {
	mediaType, _, _ := mime.ParseMediaType(r.Header.Get("Content-Type"))
	if mediaType != "application/x-www-form-urlencoded" && mediaType != "application/json" {
		return nil
	}
	p, _ := parseBody(mediaType, peekBody(r)) // What we cannot read is not for us.
	return p
}

// peekBody returns the start of the body, and puts it back.
func peekBody(r *http.Request) []byte {
	if r.ContentLength == 0 || r.ContentLength > maxBody {
		return nil
	}
	start, err := io.ReadAll(io.LimitReader(r.Body, maxBody))
	var rest io.Reader = r.Body
	if err != nil {
		rest = failedReader{err}
	}
	r.Body = struct {
		io.Reader
		io.Closer
	}{io.MultiReader(bytes.NewReader(start), rest), r.Body}
	return start
}

// failedReader repeats an error, so that a body that was cut short does not pass for whole.
type failedReader struct{ err error }

func (f failedReader) Read([]byte) (int, error) { return 0, f.err }
