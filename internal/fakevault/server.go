// Package fakevault stands in for Vault in tests: a KV version 2 engine, and the
// token, AppRole and Kubernetes logins. No binary imports it.
package fakevault

import (
	"cmp"
	"crypto/rand"
	"encoding/json"
	"fmt"
	"net/http"
	"strings"
	"sync"
	"time"
)

// The credentials that a Server takes.
const (
	// RootToken never expires.
	RootToken = "hvs.FakeRootTokenForTheTests"
	RoleID    = "0f6e2d1c-fake-role-id"
	SecretID  = "9a8b7c6d-fake-secret-id"
	// Role is the Kubernetes role. It takes the JWT that SetJWT has named.
	Role = "orglatch"
)

// Options describes a Server. The zero value is like a development server.
type Options struct {
	// Mount is where the engine is. Default: secret.
	Mount string
	// Namespace, if set, is the only one that has anything in it.
	Namespace string
	// AuthPrefix goes before "approle" and "kubernetes" in the logins' mounts.
	AuthPrefix string
	// TTL and MaxTTL bound the tokens that it issues. Default: an hour and a day.
	TTL, MaxTTL time.Duration
	// DeleteVersionAfter is the engine's setting of that name.
	DeleteVersionAfter time.Duration
	// Deny is an endpoint of the engine that the policy lacks, such as "destroy".
	Deny string
	// Folder, if set, is all that the policy of an issued token covers in the engine.
	Folder string
	// KV1 makes the engine one of version 1, and CASRequired sets its cas_required.
	KV1, CASRequired bool
	// HideMounts refuses to say what kind an engine is, as a strict proxy might.
	HideMounts bool
	// TokenUses is the roles' token_num_uses.
	TokenUses int
	// ReadLag is how far reads of secrets are behind the writes.
	ReadLag time.Duration
}

// Server is an http.Handler.
type Server struct {
	mu       sync.Mutex // guards the fields below
	opts     Options
	history  map[string][]state
	secretID string
	// failedLogins counts the wrong secret IDs since the last good one.
	failedLogins int
	requests     []string
	tokens       map[string]*token
	jwt          string
	logins       int
	outage       http.Handler
	readOnly     bool
}

// New returns a Server with no secrets.
func New(opts Options) *Server {
	opts.Mount, opts.TTL, opts.MaxTTL = cmp.Or(opts.Mount, "secret"), cmp.Or(opts.TTL, time.Hour), cmp.Or(opts.MaxTTL, 24*time.Hour)
	return &Server{opts: opts, history: map[string][]state{}, tokens: map[string]*token{}, secretID: SecretID}
}

// Requests counts the requests whose path has that text, those in an outage too.
func (s *Server) Requests(text string) (n int) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, path := range s.requests {
		if strings.Contains(path, text) {
			n++
		}
	}
	return n
}

// SetOutage makes h answer in the Server's place. With nil, the outage ends.
func (s *Server) SetOutage(h http.Handler) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.outage = h
}

// SetReadOnly makes the engine refuse every change, or take them again.
func (s *Server) SetReadOnly(readOnly bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.readOnly = readOnly
}

// Remount moves the engine, with its secrets.
func (s *Server) Remount(mount string) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.opts.Mount = mount
}

type object = map[string]any

type request struct {
	RoleID   string `json:"role_id"`
	SecretID string `json:"secret_id"`
	Role     string
	JWT      string
	Data     object
	Versions []int
}

func (s *Server) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	s.mu.Lock()
	outage := s.outage
	s.requests = append(s.requests, r.URL.Path)
	s.mu.Unlock()
	if outage != nil {
		outage.ServeHTTP(w, r)
		return
	}
	status, reply := s.answer(r)
	w.Header().Set("Content-Type", "application/json")
	w.WriteHeader(status)
	if reply != nil {
		_ = json.NewEncoder(w).Encode(reply)
	}
}

func (s *Server) answer(r *http.Request) (int, object) {
	var body request
	if r.ContentLength != 0 && json.NewDecoder(r.Body).Decode(&body) != nil {
		return refuse(http.StatusBadRequest, "failed to parse JSON input")
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	route, id := strings.TrimPrefix(r.URL.Path, "/v1/"), r.Header.Get("X-Vault-Token")
	inEngine, mounted := strings.CutPrefix(route, s.opts.Mount+"/")
	switch {
	case strings.Trim(r.Header.Get("X-Vault-Namespace"), "/") != s.opts.Namespace:
		return denied()
	case r.Header.Get("X-Vault-Wrap-TTL") != "":
		return http.StatusOK, success("wrap_info", object{"token": "hvs." + rand.Text()})
	case route == "auth/"+s.opts.AuthPrefix+"approle/login":
		return s.appRoleLogin(body)
	case route == "auth/"+s.opts.AuthPrefix+"kubernetes/login":
		return s.kubernetesLogin(body)
	case id == "":
		return refuse(http.StatusForbidden, "permission denied")
	case !s.use(id):
		return refuse(http.StatusForbidden, "2 errors occurred:\n\t* permission denied\n\t* invalid token\n\n")
	case route == "auth/token/lookup-self":
		return s.lookUp(id)
	case route == "auth/token/renew-self":
		return s.renew(id)
	case route == "sys/internal/ui/mounts/"+s.opts.Mount && !s.opts.HideMounts:
		return s.describeMount()
	case id != RootToken && (!mounted || !s.allows(r.Method, inEngine)):
		return denied() // The policy is checked first, so a missing mount looks the same.
	case mounted && s.readOnly && r.Method != http.MethodGet:
		return refuse(http.StatusInternalServerError, "cannot write to readonly storage")
	case mounted && s.opts.KV1:
		return s.engineV1(r.Method, inEngine, body)
	case mounted:
		return s.engine(r.Method, inEngine, body)
	}
	return refuse(http.StatusNotFound, fmt.Sprintf("no handler for route %q. route entry not found.", route))
}

func success(field string, value object) object {
	reply := object{"request_id": rand.Text(), "lease_id": "", "renewable": false, "lease_duration": 0, "data": nil, "wrap_info": nil, "warnings": nil, "auth": nil}
	reply[field] = value
	return reply
}

func refuse(status int, messages ...string) (int, object) {
	return status, object{"errors": append([]string{}, messages...)}
}

func denied() (int, object) {
	return refuse(http.StatusForbidden, "1 error occurred:\n\t* permission denied\n\n")
}
