package resource

import (
	"strings"

	"github.com/orglatch/orglatch/caddymodule/internal/refusal"
)

// Match finds what a path, escaped as it will be proxied, belongs to: a
// resource, or a public pattern, or else it returns a NotFound refusal.
//
// Servers disagree on letter case, doubled slashes, escapes, dot segments and
// ";parameters". Rather than guess the upstream's reading, Match refuses as
// Malformed every path for which the reading could change the answer.
func (t *Table) Match(path string) (r *Resource, public bool, err error) {
	if !strings.HasPrefix(path, "/") || HasDotSegment(path) {
		return nil, false, ambiguous()
	}
	n, rest := &t.root, path
	for {
		// The most specific pattern wins, and on a tie the protected one.
		if n.resource != nil {
			r, public = n.resource, false
		} else if n.isPublic(rest) {
			r, public = nil, true
		}
		if rest == "" || rest == "/" {
			break
		}
		segment, _, _ := strings.Cut(rest[1:], "/")
		key := fold(segment)
		// A client that probes for metadata must get a plain 404, and not the reply
		// of whatever covers the whole site.
		if key == ".well-known" && (n == &t.root || n.resource != nil && n.resource.MCP) {
			r, public = nil, false
		}
		child := n.children[key]
		if child != nil && child.spelling == segment {
			n, rest = child, rest[1+len(segment):]
			continue
		}
		// The segment is a configured one in another spelling, or an empty one, which a
		// server might skip on its way to a configured one.
		if child != nil || key == "" && len(n.children) > 0 {
			return nil, false, ambiguous()
		}
		break
	}
	if r == nil && !public {
		return nil, false, refusal.New(refusal.NotFound, "no_such_path", "Nothing is served at this path. If something should be, the operator must name it in an mcp, api or public line.")
	}
	return r, public, nil
}

func ambiguous() error {
	return refusal.New(refusal.Malformed, "ambiguous_path", "This path could be read in more than one way. Send it in its exact letter case, without dot segments, doubled slashes or needless escapes.")
}
