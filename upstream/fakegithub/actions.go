package fakegithub

import (
	"cmp"
	"crypto"
	"crypto/rand"
	"crypto/rsa"
	"crypto/sha256"
	"encoding/base64"
	"fmt"
	"math/big"
	"net/http"
	"strconv"
	"strings"
	"time"
)

const (
	actionsIssuerPath = "/_services/token"
	runnerTokenPath   = "/_services/pipelines/idtoken"
)

// Workflow describes a run of GitHub Actions.
type Workflow struct {
	Repository  string // such as "acme/billing-api"
	Actor       string // the login that started the run
	Event       string // push when empty
	Ref         string // the default branch when empty, as for pull_request_target
	Environment string // none when empty
	Audience    string // the owner's URL when empty
}

// actions is the state of GitHub Actions.
type actions struct {
	// key is made at its first use, since that is slow.
	key   *rsa.PrivateKey
	keyID string
	jobs  map[string]Workflow // by request token
}

// ActionsToken signs the five-minute OIDC token of a workflow run. Its issuer
// is baseURL, the server's own URL, followed by /_services/token.
func (s *Server) ActionsToken(baseURL string, run Workflow) string {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.signActions(s.actionsClaims(baseURL, run))
}

// StartJob returns the variables, as NAME=value, with which a job that has the
// permission id-token: write asks its runner for tokens.
func (s *Server) StartJob(baseURL string, run Workflow) []string {
	s.mu.Lock()
	defer s.mu.Unlock()
	requestToken := s.secret(random(hexDigits, 40))
	s.actions.jobs[requestToken] = run
	return []string{"ACTIONS_ID_TOKEN_REQUEST_URL=" + baseURL + runnerTokenPath + "?api-version=2.0", "ACTIONS_ID_TOKEN_REQUEST_TOKEN=" + requestToken}
}

// RotateActionsKey withdraws the key that signs jobs' tokens, and publishes a new one.
func (s *Server) RotateActionsKey() {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.actions.key = nil
}

// runnerToken gives a job a new token at each call, for whatever audience it names.
func (s *Server) runnerToken(w http.ResponseWriter, r *http.Request) {
	run, running := s.actions.jobs[bearer(r)]
	if !running {
		writeJSON(w, http.StatusUnauthorized, object{"message": "The request token is not that of a running job."})
		return
	}
	run.Audience = r.URL.Query().Get("audience")
	writeJSON(w, http.StatusOK, object{"value": s.signActions(s.actionsClaims(s.origin, run))})
}

func (s *Server) actionsClaims(baseURL string, run Workflow) object {
	r, actor := s.mustRepo(run.Repository), s.mustUser(run.Actor)
	event, ref, now := cmp.Or(run.Event, "push"), cmp.Or(run.Ref, "refs/heads/"+r.branch), time.Now()
	workflow := r.fullName() + "/.github/workflows/ci.yml@" + ref
	// The IDs are strings here, although they are numbers in the REST API.
	claims := object{
		"iss": baseURL + actionsIssuerPath, "aud": cmp.Or(run.Audience, baseURL+"/"+r.owner.login),
		"sub": fmt.Sprintf("repo:%s:ref:%s", r.fullName(), ref), "jti": random(hexDigits, 32),
		"iat": now.Unix(), "nbf": now.Add(-5 * time.Minute).Unix(), "exp": now.Add(5 * time.Minute).Unix(),
		"repository": r.fullName(), "repository_id": strconv.FormatInt(r.id, 10),
		"repository_owner": r.owner.login, "repository_owner_id": strconv.FormatInt(r.owner.id, 10),
		"actor": actor.login, "actor_id": strconv.FormatInt(actor.id, 10),
		"ref": ref, "event_name": event, "run_id": strconv.FormatInt(s.next(), 10),
		"workflow_ref": workflow, "job_workflow_ref": workflow,
	}
	switch {
	case run.Environment != "":
		claims["environment"] = run.Environment
		claims["sub"] = "repo:" + r.fullName() + ":environment:" + strings.ReplaceAll(run.Environment, ":", "%3A")
	case strings.HasPrefix(event, "pull_request"):
		claims["sub"] = "repo:" + r.fullName() + ":pull_request"
	}
	return claims
}

func (s *Server) signActions(claims object) string {
	key, encode := s.actionsKey(), base64.RawURLEncoding.EncodeToString
	signed := encode(marshal(object{"alg": "RS256", "typ": "JWT", "kid": s.actions.keyID})) + "." + encode(marshal(claims))
	digest := sha256.Sum256([]byte(signed))
	signature, err := rsa.SignPKCS1v15(nil, key, crypto.SHA256, digest[:])
	if err != nil {
		panic(err) // The key and the digest are of fixed, valid sizes.
	}
	return s.secret(signed + "." + encode(signature))
}

func (s *Server) actionsDiscovery(w http.ResponseWriter, _ *http.Request) {
	issuer := s.origin + actionsIssuerPath
	writeJSON(w, http.StatusOK, object{
		"issuer": issuer, "jwks_uri": issuer + "/.well-known/jwks",
		"response_types_supported":              []string{"id_token"},
		"subject_types_supported":               []string{"public", "pairwise"},
		"id_token_signing_alg_values_supported": []string{"RS256"},
	})
}

func (s *Server) actionsKeys(w http.ResponseWriter, _ *http.Request) {
	key, encode := s.actionsKey(), base64.RawURLEncoding.EncodeToString
	writeJSON(w, http.StatusOK, object{"keys": []object{{
		"kty": "RSA", "alg": "RS256", "use": "sig", "kid": s.actions.keyID,
		"n": encode(key.N.Bytes()), "e": encode(big.NewInt(int64(key.E)).Bytes()),
	}}})
}

func (s *Server) actionsKey() *rsa.PrivateKey {
	if s.actions.key == nil {
		key, err := rsa.GenerateKey(rand.Reader, 2048)
		if err != nil {
			panic(err) // It fails only for an invalid size.
		}
		s.actions.key, s.actions.keyID = key, random(hexDigits, 32)
	}
	return s.actions.key
}
