// Package mcp is the MCP server of Agentweaver, the reference application.
//
// It holds no auth code and no data. Each tool calls the API through the
// gateway with the caller's own bearer, so the token is checked again there.
// Over stdio, where no bearer arrives, an automation key takes its place, and only
// protocol goes to standard output. Over HTTP that key is never used.
//
// # Tools
//
//	whoami                                    the caller, as the API sees them
//	github_status                             status (signed_in, signed_out or never_signed_in),
//	                                          with login and avatar_url when signed in
//	github_signin [timeout_seconds]           connects GitHub through the device flow
//	github_signout                            revokes the GitHub token and ends web sessions
//	github_repos [account]                    your repositories, or an org's
//	project_create name [source_repository]   a blank project, or one from GitHub
//	project_list                              your projects
//	project_get project_id                    one project
//	project_runs project_id                   its runs
//	project_rename project_id name            gives it a new name
//	project_delete project_id                 deletes it
//
// # Signing in to GitHub
//
// github_signin needs the device flow enabled in the GitHub app's settings. After a
// sign-out, a client can still call it until its access token expires.
//
// A client that sends a progress token gets "Open {verification URL} and enter code:
// {user code}" as progress, and the call waits up to 300 seconds. Any other client gets
// that text as the result at once, and its next call waits up to 50 seconds; if the code
// has expired by then, that call returns a new one. timeout_seconds sets the wait, from 0
// (only show the code) to 900. Cancelling the call stops the polling, and leaves the code good.
//
// The result's status is one of these, of which the last three set isError:
//
//	pending    show the code, then call again
//	success    connected
//	denied     cancelled at GitHub, or approved by an account other than the caller's
//	expired    the code ran out
//	timed_out  the wait ran out. The code is still good, and another call resumes
package mcp
