package fakegithub

import (
	"crypto"
	"crypto/rand"
	"crypto/rsa"
	"crypto/sha256"
	"crypto/x509"
	"encoding/base64"
	"encoding/json"
	"encoding/pem"
	"fmt"
	"net/http"
	"strconv"
	"strings"
	"sync"
	"time"
)

// AppKey returns a private key for [Server.SetAppKey], and its PEM as GitHub hands
// it out. Making one is slow, so it is the same throughout a process.
func AppKey() (*rsa.PrivateKey, string) {
	key := sharedAppKey()
	return key, string(pem.EncodeToMemory(&pem.Block{Type: "RSA PRIVATE KEY", Bytes: x509.MarshalPKCS1PrivateKey(key)}))
}

var sharedAppKey = sync.OnceValue(func() *rsa.PrivateKey {
	key, err := rsa.GenerateKey(rand.Reader, 2048)
	if err != nil {
		panic(err) // It fails only for an invalid size.
	}
	return key
})

// SetAppKey registers the key with which the app signs its JWTs. Nil deletes it.
func (s *Server) SetAppKey(key *rsa.PublicKey) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.appKey = key
}

// restWithJWT serves an endpoint that takes the app's JWT. It costs no installation's
// quota, but a bad JWT counts as a failed login of its address.
func (s *Server) restWithJWT(next endpoint) http.Handler {
	return s.conventions(func(c *call) reply {
		failures := s.addressUsage(c).failures.current(time.Minute)
		if failures.used >= failuresPerMinute && !s.opts.NoRateLimits {
			return tooManyFailures()
		}
		if objection := s.objectionToJWT(c.Header.Get("Authorization")); objection != "" {
			failures.used++
			return failure(http.StatusUnauthorized, objection)
		}
		return next(c)
	})
}

// objectionToJWT returns "" for a JWT that the app has signed and that is current.
func (s *Server) objectionToJWT(authorization string) string {
	const undecodable = "A JSON web token could not be decoded"
	text, isBearer := strings.CutPrefix(authorization, "Bearer ")
	parts := strings.Split(text, ".")
	if !isBearer || len(parts) != 3 || s.appKey == nil {
		return undecodable
	}
	var (
		header struct{ Alg string }
		claims struct {
			Iss      any
			Iat, Exp int64
		}
	)
	if !decodeSegment(parts[0], &header) || !decodeSegment(parts[1], &claims) || header.Alg != "RS256" {
		return undecodable
	}
	digest := sha256.Sum256([]byte(parts[0] + "." + parts[1]))
	signature, err := base64.RawURLEncoding.DecodeString(parts[2])
	if err != nil || rsa.VerifyPKCS1v15(s.appKey, crypto.SHA256, digest[:], signature) != nil {
		return undecodable
	}

	switch issuer, now := fmt.Sprint(claims.Iss), time.Now().Unix(); {
	case issuer != s.opts.ClientID && issuer != strconv.Itoa(appID):
		return undecodable
	case claims.Iat == 0 || claims.Iat > now:
		return "'Issued at' claim ('iat') must be an Integer representing the time that the assertion was issued"
	case claims.Exp <= now:
		return "'Expiration time' claim ('exp') must be a numeric value representing the future time at which the assertion expires"
	case claims.Exp > now+600:
		return "'Expiration time' claim ('exp') is too far in the future"
	}
	return ""
}

func decodeSegment(segment string, v any) bool {
	text, err := base64.RawURLEncoding.DecodeString(segment)
	return err == nil && json.Unmarshal(text, v) == nil
}
