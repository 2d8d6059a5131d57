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
	actionsKeyID      = "stand-in"
)

// Workflow describes a run of GitHub Actions.
type Workflow struct {
	Repository string // such as "acme/billing-api"
	Actor      string // the login that started the run
	Ref        string // the default branch when empty
	Audience   string // the owner's URL when empty
}

// ActionsToken signs the five-minute OIDC token of a workflow run. Its issuer
// is baseURL, the server's own URL, followed by /_services/token.
func (s *Server) ActionsToken(baseURL string, run Workflow) string {
	s.mu.Lock()
	defer s.mu.Unlock()
	owner, name, _ := strings.Cut(run.Repository, "/")
	r, actor := must(s.repo(owner, name), "repository", run.Repository), s.mustUser(run.Actor)
	ref, now := cmp.Or(run.Ref, "refs/heads/"+r.branch), time.Now()
	workflow := r.fullName() + "/.github/workflows/ci.yml@" + ref
	// The IDs are strings here, although they are numbers in the REST API.
	claims := object{
		"iss": baseURL + actionsIssuerPath, "aud": cmp.Or(run.Audience, baseURL+"/"+r.owner.login),
		"sub": fmt.Sprintf("repo:%s:ref:%s", r.fullName(), ref), "jti": random(hexDigits, 32),
		"iat": now.Unix(), "nbf": now.Unix(), "exp": now.Add(5 * time.Minute).Unix(),
		"repository": r.fullName(), "repository_id": strconv.FormatInt(r.id, 10),
		"repository_owner": r.owner.login, "repository_owner_id": strconv.FormatInt(r.owner.id, 10),
		"actor": actor.login, "actor_id": strconv.FormatInt(actor.id, 10),
		"ref": ref, "event_name": "push", "run_id": strconv.FormatInt(s.next(), 10),
		"workflow_ref": workflow, "job_workflow_ref": workflow,
	}
	encode := base64.RawURLEncoding.EncodeToString
	signed := encode(marshal(object{"alg": "RS256", "typ": "JWT", "kid": actionsKeyID})) + "." + encode(marshal(claims))
	digest := sha256.Sum256([]byte(signed))
	signature, err := rsa.SignPKCS1v15(nil, s.workflowKey(), crypto.SHA256, digest[:])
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
	key, encode := s.workflowKey(), base64.RawURLEncoding.EncodeToString
	writeJSON(w, http.StatusOK, object{"keys": []object{{
		"kty": "RSA", "alg": "RS256", "use": "sig", "kid": actionsKeyID,
		"n": encode(key.N.Bytes()), "e": encode(big.NewInt(int64(key.E)).Bytes()),
	}}})
}

// newWorkflowKey is slow, so a server calls it only on first use.
func newWorkflowKey() *rsa.PrivateKey {
	key, err := rsa.GenerateKey(rand.Reader, 2048)
	if err != nil {
		panic(err) // It fails only for an invalid size.
	}
	return key
}
