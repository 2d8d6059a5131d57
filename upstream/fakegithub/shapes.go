package fakegithub

import (
	"encoding/base64"
	"encoding/json"
	"fmt"
	"net/http"
	"time"
)

const apiPrefix = "/api/v3"

// object is a JSON object. Shapes are built from it so that a client's structs
// are checked against field names written independently.
type object = map[string]any

func marshal(v any) []byte {
	b, err := json.Marshal(v)
	if err != nil {
		panic(err) // Only plain values of this package are marshaled.
	}
	return b
}

func writeJSON(w http.ResponseWriter, status int, v any) {
	w.Header().Set("Content-Type", "application/json; charset=utf-8")
	w.WriteHeader(status)
	write(w, marshal(v))
}

func timestamp(t time.Time) any {
	if t.IsZero() {
		return nil
	}
	return t.UTC().Format(time.RFC3339)
}

func nodeID(typeName string, id int64) string {
	return base64.StdEncoding.EncodeToString(fmt.Appendf(nil, "0%d:%s%d", len(typeName), typeName, id))
}

func installationID(a *account) int64 { return (5+a.installation.removals)*1_000_000 + a.id }

func (s *Server) apiURL(path string) string { return s.origin + apiPrefix + path }

func (s *Server) avatarURL(a *account) string {
	return fmt.Sprintf("%s/avatars/u/%d?v=4", s.origin, a.id)
}

func (a *account) typeName() string {
	if a.isOrg {
		return "Organization"
	}
	return "User"
}

func (s *Server) accountJSON(a *account) object {
	url := s.apiURL("/users/" + a.login)
	return object{
		"login": a.login, "id": a.id, "node_id": nodeID(a.typeName(), a.id), "type": a.typeName(),
		"avatar_url": s.avatarURL(a), "gravatar_id": "", "site_admin": false,
		"url": url, "html_url": s.origin + "/" + a.login,
		"organizations_url": url + "/orgs", "repos_url": url + "/repos",
	}
}

func (s *Server) orgJSON(org *account) object {
	url := s.apiURL("/orgs/" + org.login)
	return object{
		"login": org.login, "id": org.id, "node_id": nodeID("Organization", org.id),
		"avatar_url": s.avatarURL(org), "description": nil,
		"url": url, "repos_url": url + "/repos",
		"members_url": url + "/members{/member}", "public_members_url": url + "/public_members{/member}",
	}
}

func (s *Server) membershipJSON(org, user *account) object {
	m, orgURL := user.memberships[org], s.apiURL("/orgs/"+org.login)
	return object{
		"state": m.state, "role": m.role, "organization": s.orgJSON(org), "user": s.accountJSON(user),
		"url": orgURL + "/memberships/" + user.login, "organization_url": orgURL,
	}
}

func (s *Server) teamURL(t *team) string {
	return s.apiURL(fmt.Sprintf("/organizations/%d/team/%d", t.org.id, t.id))
}

func (s *Server) teamJSON(t *team) object {
	o := object{
		"name": t.slug, "slug": t.slug, "id": t.id, "node_id": nodeID("Team", t.id),
		"description": nil, "privacy": "closed", "permission": "pull", "parent": nil,
		"url": s.teamURL(t), "html_url": s.origin + "/orgs/" + t.org.login + "/teams/" + t.slug,
		"members_url": s.teamURL(t) + "/members{/member}", "repositories_url": s.teamURL(t) + "/repos",
	}
	if t.secret {
		o["privacy"] = "secret"
	}
	if t.parent != nil {
		o["parent"] = s.teamJSON(t.parent)
	}
	return o
}
