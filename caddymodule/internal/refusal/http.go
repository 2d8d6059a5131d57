package refusal

import (
	"cmp"
	"encoding/json"
	"math"
	"net/http"
	"strconv"
	"strings"
	"time"
)

const usualWait = 5 * time.Second

var answers = map[Kind]struct {
	status int
	code   string
}{
	Unavailable:   {http.StatusServiceUnavailable, "temporarily_unavailable"},
	Anonymous:     {http.StatusUnauthorized, "unauthorized"},
	InvalidToken:  {http.StatusUnauthorized, "invalid_token"},
	SignedOut:     {http.StatusUnauthorized, "invalid_token"},
	Refused:       {http.StatusForbidden, "access_denied"},
	Unproven:      {http.StatusForbidden, "access_denied"},
	Malformed:     {http.StatusBadRequest, "invalid_request"},
	TooLarge:      {http.StatusRequestEntityTooLarge, "invalid_request"},
	Throttled:     {http.StatusTooManyRequests, "too_many_requests"},
	NotFound:      {http.StatusNotFound, "not_found"},
	WrongMethod:   {http.StatusMethodNotAllowed, "invalid_request"},
	InvalidClient: {http.StatusUnauthorized, "invalid_client"},
	BadUpstream:   {http.StatusBadGateway, "bad_upstream"},
}

// Status returns the HTTP status of the refusal, and sets the headers that go
// with it.
func (e *Error) Status(h http.Header) int {
	if e.Kind == Unavailable || e.Kind == Throttled {
		seconds := math.Ceil(cmp.Or(e.RetryAfter, usualWait).Seconds())
		h.Set("Retry-After", strconv.Itoa(int(seconds)))
	}
	return answers[e.Kind].status
}

// ErrorCode returns the value of the "error" field.
func (e *Error) ErrorCode() string { return cmp.Or(e.Code, answers[e.Kind].code) }

// SafeDescription keeps to the characters that RFC 6749 §5.2 allows, since
// descriptions quote what callers sent and end up in headers and URLs.
func (e *Error) SafeDescription() string {
	return strings.Map(func(r rune) rune {
		switch {
		case r == '"':
			return '\''
		case r < ' ' || r > '~' || r == '\\':
			return '?'
		}
		return r
	}, e.Description)
}

// Write answers with the refusal as JSON.
func Write(w http.ResponseWriter, err error) {
	WriteChallenge(w, err, "")
}

// WriteChallenge is Write for a protected path: a 401 carries the challenge of
// RFC 6750 §3, with params added.
func WriteChallenge(w http.ResponseWriter, err error, params string) {
	e := From(err)
	e.SetChallenge(w.Header(), params)
	WriteJSON(w, e.Status(w.Header()), map[string]string{"error": e.ErrorCode(), "error_description": e.SafeDescription()})
}

// SetChallenge sets WWW-Authenticate, if the refusal is about a bearer.
func (e *Error) SetChallenge(h http.Header, params string) {
	switch e.Kind {
	case Anonymous:
		// No "error" when no credentials came (RFC 6750 §3.1).
		h.Set("WWW-Authenticate", strings.TrimSpace("Bearer "+params))
	case InvalidToken, SignedOut:
		challenge := `Bearer error="invalid_token", error_description="` + e.SafeDescription() + `"`
		if params != "" {
			challenge += ", " + params
		}
		h.Set("WWW-Authenticate", challenge)
	}
}

// WriteJSON answers with v, which no cache may keep unless the caller said so.
func WriteJSON(w http.ResponseWriter, status int, v any) {
	h := w.Header()
	h.Set("Content-Type", "application/json")
	h.Set("X-Content-Type-Options", "nosniff")
	if h.Get("Cache-Control") == "" {
		h.Set("Cache-Control", "no-store")
	}
	w.WriteHeader(status)
	encoder := json.NewEncoder(w)
	encoder.SetEscapeHTML(false)
	_ = encoder.Encode(v) // A failed write means that the caller has left.
}
