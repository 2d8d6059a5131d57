// Package fakegithub is a stand-in for GitHub, for the demo and for tests.
//
// A [Server] is laid out like GitHub Enterprise Server: web routes at the root,
// REST under /api/v3. It keeps GitHub's awkward habits, so that a client which
// passes here has met them: OAuth errors with HTTP 200, form-encoded replies,
// a refresh that kills the old access token, and 403s with unrelated causes.
//
// Every server starts with the org acme (ID 100), its team platform, and:
//
//	member        1001  in acme
//	teammate      1002  in acme, publicly, and in acme/platform
//	outsider      1003  in no org
//	saml-pending  1004  in acme, but has not authorized single sign-on
//	admin         1005  an ordinary member of acme
//
// The methods of Server change that world while it runs. They are safe for
// concurrent use and none is reachable over HTTP. They panic when given a user,
// org or team that does not exist, which is a mistake in the calling test.
//
// Anyone who can reach a Server can sign in as any of its users.
package fakegithub
