package fakevault

import (
	"crypto/rand"
	"fmt"
	"net/http"
	"slices"
	"strings"
	"time"
)

// lockoutThreshold is Vault's default. The lockout lasts 15 minutes, longer than any test.
const lockoutThreshold = 5

type token struct {
	issued, expires time.Time
	// uses is how many calls are left. Zero means any number.
	uses int
}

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

// SetSecretID destroys the role's secret ID, and issues this one.
func (s *Server) SetSecretID(id string) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.secretID = id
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
	s.tokens[id] = &token{time.Now(), time.Now().Add(s.opts.TTL), s.opts.TokenUses}
	return id
}

// use reports whether a token is live, and spends one of its uses.
func (s *Server) use(id string) bool {
	t := s.tokens[id]
	switch {
	case t == nil:
		return id == RootToken
	case t.uses < 0 || time.Now().After(t.expires):
		return false
	case t.uses == 1:
		t.uses = -1 // As Vault marks a token in its last call.
	case t.uses > 1:
		t.uses--
	}
	return true
}

// allows is the policy of an issued token. With a Folder, it is the manual's least one.
func (s *Server) allows(method, route string) bool {
	if s.opts.Folder == "" {
		return true
	}
	endpoint, key, _ := strings.Cut(route, "/")
	granted := []string{"GET data", "PUT data", "PUT destroy", "DELETE metadata"}
	return strings.HasPrefix(key, s.opts.Folder+"/") && slices.Contains(granted, method+" "+endpoint)
}

func (s *Server) appRoleLogin(body request) (int, object) {
	if body.RoleID == RoleID && s.failedLogins >= lockoutThreshold {
		return refuse(http.StatusForbidden, "permission denied")
	}
	if body.RoleID != RoleID || body.SecretID != s.secretID {
		if body.RoleID == RoleID {
			s.failedLogins++
		}
		// The secret is quoted, to show that a client does not pass it on.
		return refuse(http.StatusBadRequest, fmt.Sprintf("invalid role or secret ID %q", body.SecretID))
	}
	s.failedLogins = 0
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
	return http.StatusOK, success("data", object{"id": id, "ttl": s.tokens[id].ttl(), "type": "service", "renewable": true, "num_uses": s.tokens[id].uses})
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
	return http.StatusOK, success("auth", object{"client_token": id, "lease_duration": s.tokens[id].ttl(), "renewable": true, "num_uses": s.tokens[id].uses})
}
