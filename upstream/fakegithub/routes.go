package fakegithub

import "net/http"

func (s *Server) routes() *http.ServeMux {
	mux := http.NewServeMux()

	mux.HandleFunc("GET /{$}", s.showHome)
	mux.HandleFunc("POST /logout", s.signOut)
	mux.HandleFunc("GET /login/oauth/authorize", s.showAuthorize)
	mux.HandleFunc("POST /login/oauth/authorize", s.submitAuthorize)
	mux.HandleFunc("POST /login/oauth/access_token", s.oauthEndpoint(s.exchange))
	mux.HandleFunc("POST /login/device/code", s.oauthEndpoint(s.startDevice))
	mux.HandleFunc("GET /login/device", s.showDevice)
	mux.HandleFunc("POST /login/device", s.submitDevice)
	mux.HandleFunc("GET /orgs/{org}/sso", s.singleSignOn)
	mux.HandleFunc("POST /orgs/{org}/sso", s.singleSignOn)
	mux.HandleFunc("GET /avatars/u/{id}", s.serveAvatar)
	mux.HandleFunc("GET /favicon.ico", serveFavicon)
	mux.HandleFunc("GET "+actionsIssuerPath+"/.well-known/openid-configuration", s.actionsDiscovery)
	mux.HandleFunc("GET "+actionsIssuerPath+"/.well-known/jwks", s.actionsKeys)
	mux.HandleFunc("GET "+runnerTokenPath, s.runnerToken)
	mux.HandleFunc("/", s.showNotFound)

	mux.Handle("GET /api/v3/user", s.rest(signedIn(s.getViewer)))
	mux.Handle("GET /api/v3/user/orgs", s.rest(signedIn(s.listViewerOrgs)))
	mux.Handle("GET /api/v3/user/repos", s.rest(signedIn(s.listViewerRepos)))
	mux.Handle("GET /api/v3/user/installations", s.rest(signedIn(s.listInstallations)))
	mux.Handle("GET /api/v3/user/memberships/orgs/{org}", s.rest(signedIn(s.getOrgMembership)))
	mux.Handle("GET /api/v3/user/{id}", s.rest(s.getAccountByID))
	mux.Handle("GET /api/v3/users/{login}", s.rest(s.getAccount))
	mux.Handle("GET /api/v3/orgs/{org}", s.rest(s.getOrg))
	mux.Handle("GET /api/v3/orgs/{org}/repos", s.rest(s.listOrgRepos))
	mux.Handle("GET /api/v3/orgs/{org}/members/{login}", s.rest(s.checkMember))
	mux.Handle("GET /api/v3/orgs/{org}/public_members/{login}", s.rest(s.checkPublicMember))
	mux.Handle("GET /api/v3/orgs/{org}/members", s.rest(s.listOrgMembers))
	mux.Handle("GET /api/v3/orgs/{org}/memberships/{login}", s.rest(withToken(s.getMembershipOf)))
	mux.Handle("GET /api/v3/orgs/{org}/teams/{slug}/memberships/{login}", s.rest(withToken(s.getTeamMembership)))
	mux.Handle("GET /api/v3/orgs/{org}/teams/{slug}", s.rest(withToken(s.getTeam)))
	mux.Handle("GET /api/v3/organizations/{org_id}/team/{team_id}", s.rest(withToken(s.getTeam)))
	mux.Handle("GET /api/v3/organizations/{org_id}/team/{team_id}/members", s.rest(withToken(s.listTeamMembers)))
	mux.Handle("GET /api/v3/organizations/{org_id}/team/{team_id}/memberships/{login}", s.rest(withToken(s.getTeamMembership)))
	mux.Handle("GET /api/v3/orgs/{org}/installation", s.restWithJWT(s.getOrgInstallation))
	mux.Handle("POST /api/v3/app/installations/{id}/access_tokens", s.restWithJWT(s.mintInstallationToken))
	mux.Handle("GET /api/v3/repos/{owner}/{repo}", s.rest(s.getRepo))
	mux.Handle("GET /api/v3/repos/{owner}/{repo}/contents", s.rest(s.getContents))
	mux.Handle("GET /api/v3/repos/{owner}/{repo}/contents/{path...}", s.rest(s.getContents))
	mux.Handle("POST /api/v3/applications/{client}/token", s.restAsApp(s.checkToken))
	mux.Handle("DELETE /api/v3/applications/{client}/token", s.restAsApp(deleteToken))
	mux.Handle("DELETE /api/v3/applications/{client}/grant", s.restAsApp(deleteGrant))
	mux.Handle("/api/v3/", s.rest(func(*call) reply { return notFound() }))

	return mux
}
