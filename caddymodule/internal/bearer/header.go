package bearer

import (
	"crypto/sha256"
	"strings"

	"github.com/orglatch/orglatch/caddymodule/internal/refusal"
	"github.com/orglatch/orglatch/caddymodule/internal/token"
)

// parse reads the header of RFC 6750 §2.1. Another scheme counts as no bearer.
func parse(values []string) (string, error) {
	if len(values) == 0 {
		return "", noBearer()
	}
	if len(values) > 1 {
		return "", refusal.New(refusal.Malformed, "two_bearers", "The request has more than one Authorization header. Send one.")
	}
	scheme, credential, _ := strings.Cut(values[0], " ")
	credential = strings.Trim(credential, " \t")
	if credential == "" || !strings.EqualFold(scheme, "Bearer") {
		return "", noBearer()
	}
	if len(credential) > token.MaxLength {
		return "", refusal.New(refusal.Malformed, "bearer_too_long", "The bearer is longer than %d bytes, so it is none of ours. Send the token alone.", token.MaxLength)
	}
	return credential, nil
}

func noBearer() error { return refusal.New(refusal.Anonymous, "no_bearer", "Bearer token required") }

// digest copies a bearer of the usual length to the stack. On the heap, the copy of
// a JWT would double the memory that the gate allocates for a request.
func digest(bearer string) [sha256.Size]byte {
	var buffer [1280]byte
	return sha256.Sum256(append(buffer[:0], bearer...))
}
