package gate

import (
	"strings"

	"github.com/orglatch/orglatch/caddymodule/internal/resource"
)

// metadataURL is where to find metadata that names the URL which the client was given.
func (x *exchange) metadataURL() string {
	path, query := x.resource.Path, ""
	// No client was given the address of a session's messages, or a route of our own.
	sent := x.hop.sent
	if sent != nil && !namesSession(sent.RawQuery) && !strings.Contains(sent.RawQuery, endpointParam+"=") {
		path, query = x.target.Path, sent.RawQuery
	}
	origin, target := x.gate.Table.AsGiven(x.resource, x.target.Host, path, query)
	if target == "/" {
		target = "" // A request does not show whether a bare origin was typed with its slash.
	}
	return origin + resource.MetadataRoot + target
}
