// Package api is the HTTP API of Agentweaver, the reference application.
//
// It holds no auth code: it believes the X-Forwarded-* identity headers that
// the gateway sets. It must therefore listen where only the gateway can reach it.
// Its SQLite file is for one process at a time. Its GitHub must be the gateway's,
// since users' GitHub tokens go there, and nowhere else.
//
// # Routes
//
//	GET    /api/health              {"status":"ok"}, without a bearer
//	GET    /api/whoami              id, login, groups, auth, client, bearer_sha256
//	GET    /api/projects            your projects, newest first
//	POST   /api/projects            takes name, origin (blank, the default, or github) and
//	                                source_repository; 201 with the project
//	GET    /api/projects/{id}       project_id, name, origin, source_repository, owner, created_at
//	PATCH  /api/projects/{id}       takes name; the project
//	DELETE /api/projects/{id}       204
//	GET    /api/projects/{id}/runs  its runs, newest first
//	GET    /api/github/accounts     you and your orgs: login, type (user or org), avatar_url
//	GET    /api/github/repos        of ?account=, an org or by default you. All pages:
//	                                full_name, name, description, private, default_branch
//
// A project belongs to its creator's numeric GitHub ID, so it survives a rename and is a
// 404 to everyone else. source_repository is owner/repo or a repository's web, Git or SSH
// URL, and is stored as owner/repo.
//
// A listing that fails on any page is an error, never a short list. GitHub gives no sign
// when an org has not approved the OAuth App: that org and its private repositories are
// then simply absent.
//
// # Runs
//
// A project made from GitHub starts one background run:
//
//	{
//	  "run_id": "6vdc3qk2jx7mzr4t5ywbn2hafe", "kind": "import", "status": "succeeded",
//	  "started_at": "2026-03-02T09:30:00Z", "finished_at": "2026-03-02T09:30:01Z", "error": null,
//	  "result": {
//	    "description": "The public website", "default_branch": "main",
//	    "files": [{"name": "assets", "type": "dir"}, {"name": "index.html", "type": "file"}]
//	  }
//	}
//
// status is running, succeeded or failed. A public repository needs no GitHub sign-in.
// Signing out does not cancel a run: both of its calls to GitHub leave at once, and one
// that meets a revoked token is repeated anonymously. Only a private repository whose
// token is revoked before the calls arrive fails. The token is never stored, so a run
// that a restart cuts off is marked failed.
//
// # Errors
//
// Bodies are {"error", "error_description"}.
//
//	400 invalid_request          bad input; field names it
//	401 github_sign_in_required  no working GitHub token, though the bearer is still good
//	404 not_found                no such project of yours, account or route
//	405 method_not_allowed       the route takes another method
//	413 request_too_large        the body is too large
//	500 server_error             the cause is in the API's log
//	502 github_sso_required      GitHub withholds an org, or its repositories, until you
//	                             authorize SAML single sign-on
//	502 github_error             GitHub refused, or its answer was unusable
//	503 github_unavailable       an outage or a rate limit; see Retry-After
package api
