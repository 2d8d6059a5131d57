package resource

import "strings"

// IsWithin reports whether path is base, which has no trailing slash, or below it.
func IsWithin(path, base string) bool {
	rest, ok := strings.CutPrefix(path, base)
	return ok && (rest == "" || rest[0] == '/')
}

// Enclosing returns the resource that a public path is an exception to, or nil.
func (t *Table) Enclosing(path string) (nearest *Resource) {
	for _, r := range t.All {
		if IsWithin(path, r.Path) && (nearest == nil || len(r.Path) > len(nearest.Path)) {
			nearest = r
		}
	}
	return nearest
}
