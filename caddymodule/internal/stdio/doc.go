// Package stdio serves a program that speaks MCP on stdin and stdout as Streamable
// HTTP, with processes that each belong to one user. Start at [Server.Serve].
//
// MCP has two eras. Up to 2025-11-25 ("legacy") a client opens a session, which here
// gets a process. From 2026-07-28 ("modern") there are no sessions, and all requests
// with one credential share a process. Both are a session in this package.
//
// Messages are relayed as bytes, with only their IDs rewritten. go-sdk's transports
// would refuse unknown methods, and hang up at a line of junk.
package stdio
