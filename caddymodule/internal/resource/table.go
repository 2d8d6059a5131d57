package resource

import (
	"fmt"
	"regexp"
	"strings"
)

var patternSyntax = regexp.MustCompile(`^(/[A-Za-z0-9._~@:+=,!$&'()-]*[A-Za-z0-9_~@:+=,!$&'()-])*/?$`)

// Table holds the resources and public paths of one issuer.
type Table struct {
	Issuer string
	// All lists the resources, and MCP those that are MCP servers.
	All, MCP []*Resource
	root     node
}

// node is one path segment of the config.
type node struct {
	// spelling is the segment as configured; children are keyed by its fold.
	spelling string
	children map[string]*node
	resource *Resource
	// The public patterns "/a", "/a/" and "/a/*".
	public, publicSlash, publicBelow bool
}

// isPublic reports whether a public pattern here covers a path that goes on with rest.
func (n *node) isPublic(rest string) bool {
	switch rest {
	case "":
		return n.public
	case "/":
		return n.publicSlash || n.publicBelow
	}
	return n.publicBelow
}

// Add adds a resource at path, and sets its Path and URL.
func (t *Table) Add(path string, r *Resource) error {
	if strings.HasSuffix(path, "*") {
		return fmt.Errorf("%q needs no *: a resource covers all below its path, so write %s", path, "/"+strings.Trim(path, "/*"))
	}
	n, err := t.insert(path)
	if err != nil {
		return err
	}
	if n.resource != nil {
		return fmt.Errorf("%s is a resource already: keep one of the two", path)
	}
	r.Path = strings.TrimSuffix(path, "/")
	r.URL, n.resource = t.Issuer+r.Path, r
	t.All = append(t.All, r)
	if r.MCP {
		t.MCP = append(t.MCP, r)
	}
	return nil
}

// AddPublic adds an exact path, or a prefix that ends in "/*".
func (t *Table) AddPublic(pattern string) error {
	path, below := pattern, strings.HasSuffix(pattern, "/*")
	if below {
		path = strings.TrimSuffix(pattern, "*")
	}
	n, err := t.insert(path)
	switch {
	case err != nil:
		return err
	case below:
		n.publicBelow = true
	case strings.HasSuffix(path, "/"):
		n.publicSlash = true
	default:
		n.public = true
	}
	return nil
}

func (t *Table) insert(path string) (*node, error) {
	if path == "" || !patternSyntax.MatchString(path) {
		return nil, fmt.Errorf("%q is not a plain path: write one such as /mcp, with a leading slash and without escapes, dot segments, a query or a * in the middle", path)
	}
	n := &t.root
	for segment := range strings.FieldsFuncSeq(path, func(r rune) bool { return r == '/' }) {
		key := strings.ToLower(segment)
		if n.children == nil {
			n.children = map[string]*node{}
		}
		if n.children[key] == nil {
			n.children[key] = &node{spelling: segment}
		}
		n = n.children[key]
		if n.spelling != segment {
			return nil, fmt.Errorf("%q differs from another path only in letter case (%s), which Caddy ignores: spell both the same", path, n.spelling)
		}
	}
	return n, nil
}
