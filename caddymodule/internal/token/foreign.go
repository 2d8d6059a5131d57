package token

import (
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rsa"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/lestrrat-go/jwx/v2/jwa"
	"github.com/lestrrat-go/jwx/v2/jwk"
	"github.com/lestrrat-go/jwx/v2/jws"
)

// maxRSABits bounds the work that a stranger's key can cause.
const maxRSABits = 8192

// ErrUnknownKey means that no key of a set fits a JWT's header. A newer set may have one.
var ErrUnknownKey = errors.New("no published key fits its kid and alg")

// ForeignAlgorithms lists what somebody else's JWT may be signed with.
func ForeignAlgorithms() []string { return []string{"RS256", "PS256", "ES256"} }

// ForeignKeys are the public keys with which somebody else signs JWTs.
type ForeignKeys []foreignKey

type foreignKey struct {
	id         string
	algorithms []string
	public     any
}

// ParseForeignKeys reads a key set. It passes over the keys that it cannot use
// (RFC 7517 §5), and fails if none is left.
func ParseForeignKeys(jwks []byte) (ForeignKeys, error) {
	var set struct {
		Keys []json.RawMessage `json:"keys"`
	}
	if json.Unmarshal(jwks, &set) != nil {
		return nil, errors.New("it is not a JSON object with a list of keys")
	}
	var keys ForeignKeys
	for _, text := range set.Keys {
		if key, ok := parseForeignKey(text); ok {
			keys = append(keys, key)
		}
	}
	if len(keys) == 0 {
		return nil, fmt.Errorf("it has no public signing key that is RSA of %d to %d bits, or EC on P-256", rsaBits, maxRSABits)
	}
	return keys, nil
}

func parseForeignKey(text []byte) (key foreignKey, ok bool) {
	parsed, err := jwk.ParseKey(text)
	if err != nil || parsed.Raw(&key.public) != nil {
		return key, false
	}
	// A private or symmetric key that was published proves nothing, and matches no case.
	switch public := key.public.(type) {
	case *rsa.PublicKey:
		if public.N.BitLen() >= rsaBits && public.N.BitLen() <= maxRSABits {
			key.algorithms = []string{"RS256", "PS256"}
		}
	case *ecdsa.PublicKey:
		if public.Curve == elliptic.P256() {
			key.algorithms = []string{"ES256"}
		}
	}
	if only := parsed.Algorithm().String(); only != "" {
		key.algorithms = slices.DeleteFunc(key.algorithms, func(name string) bool { return name != only })
	}
	key.id = parsed.KeyID()
	signs := parsed.KeyUsage() == "" || parsed.KeyUsage() == string(jwk.ForSignature)
	return key, signs && len(key.algorithms) > 0
}

// Foreign is a JWT that somebody else has signed, or claims to have.
type Foreign struct {
	// Unverified is the payload, good only for finding out whose keys to verify it with.
	Unverified []byte

	text, keyID, algorithm string
}

// ParseForeign checks a JWT's form. No error, here or from Verify, quotes the JWT.
func ParseForeign(text string) (*Foreign, error) {
	if len(text) > MaxLength {
		return nil, fmt.Errorf("it is longer than %d KiB", MaxLength>>10)
	}
	message, err := jws.Parse([]byte(text), jws.WithCompact())
	if err != nil || strings.Count(text, ".") != 2 {
		return nil, errors.New("it is not a signed JWT in compact form")
	}
	h := message.Signatures()[0].ProtectedHeaders()
	_, critical := h.Get(jws.CriticalKey)
	_, unencoded := h.Get("b64")
	if critical || unencoded { // RFC 7515 §4.1.11, RFC 7797 §7
		return nil, errors.New("its header has a crit or b64 extension")
	}
	if !slices.Contains(ForeignAlgorithms(), h.Algorithm().String()) { // RFC 8725 §3.1
		return nil, fmt.Errorf("its alg is not one of %s", strings.Join(ForeignAlgorithms(), ", "))
	}
	return &Foreign{Unverified: message.Payload(), text: text, keyID: h.KeyID(), algorithm: h.Algorithm().String()}, nil
}

// Algorithm is the alg of the JWT's header.
func (f *Foreign) Algorithm() string { return f.algorithm }

// Verify returns the payload if one of keys signed it. The caller checks every claim.
// Keys and addresses in the JWT's own header are never used.
func (f *Foreign) Verify(keys ForeignKeys) (payload []byte, err error) {
	failure := ErrUnknownKey
	for _, key := range keys {
		otherID := f.keyID != "" && key.id != "" && f.keyID != key.id
		if otherID || !slices.Contains(key.algorithms, f.algorithm) {
			continue
		}
		payload, err := jws.Verify([]byte(f.text), jws.WithCompact(), jws.WithKey(jwa.SignatureAlgorithm(f.algorithm), key.public))
		if err == nil {
			return payload, nil
		}
		failure = errors.New("its signature is wrong")
	}
	return nil, failure
}
