package fakegithub

import (
	"cmp"
	"crypto/sha256"
	"fmt"
	"net/http"
	"strconv"
	"strings"
	"time"
)

// call is a REST request that has passed authentication.
type call struct {
	*http.Request
	token  *token      // nil when anonymous
	header http.Header // of the reply
}

// reply is the answer of a REST endpoint. A nil body sends none.
type reply struct {
	status int
	body   any
}

type endpoint func(*call) reply

func ok(body any) reply { return reply{http.StatusOK, body} }
func noContent() reply  { return reply{status: http.StatusNoContent} }
func notFound() reply   { return failure(http.StatusNotFound, "Not Found") }

func failure(status int, message string) reply {
	return reply{status, object{"message": message, "documentation_url": "https://docs.github.com/rest", "status": strconv.Itoa(status)}}
}

func (r reply) write(w http.ResponseWriter) {
	if r.body == nil {
		w.WriteHeader(r.status)
		return
	}
	writeJSON(w, r.status, r.body)
}

// conventions enforces what GitHub asks of every REST request.
func (s *Server) conventions(next endpoint) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		version := cmp.Or(r.Header.Get("X-GitHub-Api-Version"), "2022-11-28")
		switch wait := time.Until(s.limits.secondaryUntil); {
		case r.UserAgent() == "":
			// This one refusal is not JSON.
			http.Error(w, "Request forbidden by administrative rules. Please make sure your request has a User-Agent header.", http.StatusForbidden)
		case version != "2022-11-28" && version != "2026-03-10":
			failure(http.StatusBadRequest, fmt.Sprintf("The version you specified in the X-GitHub-Api-Version request header, %q, is not a supported version.", version)).write(w)
		default:
			w.Header().Set("X-GitHub-Api-Version-Selected", version)
			w.Header().Set("X-GitHub-Media-Type", "github.v3; format=json")
			c := &call{Request: r, token: s.tokens[bearer(r)], header: w.Header()}
			if wait > 0 {
				s.reportQuota(c)
				s.secondaryLimit(c.header, seconds(wait)).write(w)
				return
			}
			next(c).write(w)
		}
	}
}

// rest serves an endpoint that takes a bearer or no credentials at all.
func (s *Server) rest(next endpoint) http.Handler {
	return s.conventions(func(c *call) reply {
		// Bad credentials are refused even where none are needed.
		if refusal, refused := s.authenticate(c); refused {
			return refusal
		}
		if c.token != nil && c.token.scoped() {
			c.header.Set("X-OAuth-Scopes", strings.Join(c.token.scopes, ", "))
			c.header.Set("X-Accepted-OAuth-Scopes", "")
		}
		return s.metered(c, func() reply { return conditional(c, next(c)) })
	})
}

// withToken wraps an endpoint that needs a user's or an installation's token.
func withToken(next endpoint) endpoint {
	return func(c *call) reply {
		if c.token == nil {
			return failure(http.StatusUnauthorized, "Requires authentication")
		}
		return next(c)
	}
}

// signedIn wraps an endpoint that needs a user's token.
func signedIn(next endpoint) endpoint {
	return withToken(func(c *call) reply {
		if c.token.kind == kindInstallation {
			return c.notAccessible("")
		}
		return next(c)
	})
}

// conditional adds an ETag, and answers 304 to a client that has it. An
// installation's tags die with each of its tokens.
func conditional(c *call, r reply) reply {
	if r.status != http.StatusOK {
		return r
	}
	tagged := marshal(r.body)
	if c.token != nil && c.token.kind == kindInstallation {
		tagged = append(tagged, c.token.value...)
	}
	tag := fmt.Sprintf(`"%x"`, sha256.Sum256(tagged))
	c.header.Set("ETag", "W/"+tag)
	c.header.Set("Vary", "Accept, Authorization")
	c.header.Set("Cache-Control", "private, max-age=60, s-maxage=60")
	if strings.Contains(c.Header.Get("If-None-Match"), tag) {
		return reply{status: http.StatusNotModified}
	}
	return r
}
