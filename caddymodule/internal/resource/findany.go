package resource

import (
	"cmp"
	"slices"
)

// FindAny is Find for a caller who may name an API too.
func (t *Table) FindAny(indicator string) *Resource {
	path, ours := t.pathOf(indicator)
	if !ours {
		return nil
	}
	reached, _, _ := t.Match(cmp.Or(path, "/")) // With an error there is no resource.
	return cmp.Or(reached, t.Find(indicator))
}

// AnyByURL is ByURL that finds an API too.
func (t *Table) AnyByURL(audience string) *Resource {
	i := slices.IndexFunc(t.All, func(r *Resource) bool { return r.URL == audience })
	if i < 0 {
		return nil
	}
	return t.All[i]
}
