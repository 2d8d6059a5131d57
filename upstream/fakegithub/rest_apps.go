package fakegithub

import (
	"crypto/sha256"
	"encoding/json"
	"fmt"
	"net/http"
)

// restAsApp serves an endpoint that takes the app's Basic credentials and one of
// its tokens in the body. A dead token here does not count as a failed login.
func (s *Server) restAsApp(next func(*token) reply) http.Handler {
	return s.conventions(func(c *call) reply {
		id, secret, basic := c.BasicAuth()
		if !basic || id != s.opts.ClientID || secret != s.opts.ClientSecret || c.PathValue("client") != id {
			return notFound()
		}
		var body struct {
			AccessToken string `json:"access_token"`
		}
		if err := json.NewDecoder(c.Body).Decode(&body); err != nil || body.AccessToken == "" {
			return failure(http.StatusUnprocessableEntity, "Invalid request.\n\n\"access_token\" wasn't supplied.")
		}
		t := s.tokens[body.AccessToken]
		switch {
		case t.live() && t.ofApp():
			return next(t)
		case c.Method == http.MethodDelete:
			return failure(http.StatusUnprocessableEntity, "Validation Failed")
		default:
			return notFound()
		}
	})
}

func (s *Server) checkToken(t *token) reply {
	return ok(object{
		"id": t.id, "url": s.apiURL(fmt.Sprintf("/authorizations/%d", t.id)),
		"token": t.value, "token_last_eight": t.value[len(t.value)-8:],
		"hashed_token": fmt.Sprintf("%x", sha256.Sum256([]byte(t.value))),
		"user":         s.accountJSON(t.user), "scopes": append([]string{}, t.scopes...),
		"app":        object{"client_id": s.opts.ClientID, "name": appName, "url": s.opts.CallbackURL},
		"created_at": timestamp(t.created), "updated_at": timestamp(t.created), "expires_at": timestamp(t.expires),
	})
}

func deleteToken(t *token) reply {
	t.revoked = true
	return noContent()
}

func deleteGrant(t *token) reply {
	t.user.revokeGrant()
	return noContent()
}

// listInstallations answers with an object, unlike the other lists.
func (s *Server) listInstallations(c *call) reply {
	if c.token.kind != kindAppUser {
		return failure(http.StatusForbidden, "You must authenticate with an access token authorized to a GitHub App in order to list installations")
	}
	targets := append([]*account{c.token.user}, c.reachableOrgs()...)
	return ok(object{"total_count": len(targets), "installations": paginate(c, s.origin, targets, s.installationJSON)})
}

func (s *Server) installationJSON(a *account) object {
	return object{
		"id": installationID(a), "app_id": appID, "app_slug": "stand-in-app", "client_id": s.opts.ClientID,
		"account": s.accountJSON(a), "target_id": a.id, "target_type": a.typeName(),
		"repository_selection": "all", "suspended_at": timestamp(a.installation.suspendedAt),
		"permissions": a.installation.permissions(),
		"events":      []string{"membership", "organization", "team"},
	}
}
