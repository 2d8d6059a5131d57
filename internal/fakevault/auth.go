package fakevault

import (
	"crypto/rand"
	"fmt"
	"net/http"
	"time"
)

type token struct{ issued, expires time.Time }

func (t *token) ttl() int { return int(time.Until(t.expires).Round(time.Second).Seconds()) }

// NewToken returns a renewable token, as "vault token create" does.
func (s *Server) NewToken() string {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.issue()
}

// RevokeTokens ends every token but RootToken.
func (s *Server) RevokeTokens() {
	s.mu.Lock()
	defer s.mu.Unlock()
	clear(s.tokens)
}

// SetJWT names the one service account token that Kubernetes vouches for.
func (s *Server) SetJWT(jwt string) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.jwt = jwt
}

// Logins counts the logins that succeeded.
func (s *Server) Logins() int {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.logins
}

func (s *Server) issue() string {
	id := "hvs." + rand.Text()
	s.tokens[id] = &token{time.Now(), time.Now().Add(s.opts.TTL)}
	return id
}

func (s *Server) isLive(id string) bool {
	return id == RootToken || s.tokens[id] != nil && time.Now().Before(s.tokens[id].expires)
}

func (s *Server) appRoleLogin(body request) (int, object) {
	if body.RoleID != RoleID || body.SecretID != SecretID {
		// The secret is quoted, to show that a client does not pass it on.
		return refuse(http.StatusBadRequest, fmt.Sprintf("invalid role or secret ID %q", body.SecretID))
	}
	s.logins++
	return s.lease(s.issue())
}

func (s *Server) kubernetesLogin(body request) (int, object) {
	if body.Role != Role {
		return refuse(http.StatusBadRequest, fmt.Sprintf("invalid role name %q", body.Role))
	}
	if body.JWT == "" || body.JWT != s.jwt {
		return denied()
	}
	s.logins++
	return s.lease(s.issue())
}

func (s *Server) lookUp(id string) (int, object) {
	if id == RootToken {
		return http.StatusOK, success("data", object{"id": id, "ttl": 0, "policies": []string{"root"}})
	}
	return http.StatusOK, success("data", object{"id": id, "ttl": s.tokens[id].ttl(), "renewable": true})
}

func (s *Server) renew(id string) (int, object) {
	t := s.tokens[id]
	if t == nil {
		return refuse(http.StatusBadRequest, "lease is not renewable")
	}
	t.expires = time.Now().Add(min(s.opts.TTL, s.opts.MaxTTL-time.Since(t.issued)))
	return s.lease(id)
}

func (s *Server) lease(id string) (int, object) {
	return http.StatusOK, success("auth", object{"client_token": id, "lease_duration": s.tokens[id].ttl(), "renewable": true})
}
