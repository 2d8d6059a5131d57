package secrets

import (
	"context"
	"testing"

	"github.com/orglatch/orglatch/internal/expect"
)

// staleReads answers each read with what the secret once held.
type staleReads struct {
	Backend
	value []byte
}

func (s staleReads) Get(context.Context, string) ([]byte, error) { return s.value, nil }

func TestReclaimDoesNotTrustAReadThatLags(t *testing.T) {
	ctx, site, renamed := t.Context(), Owner{"a", "1", "db", "dir"}, Owner{"b", "1", "db", "dir"}
	backend, err := Directory{Path: t.TempDir()}.Open(ctx, ReadWrite)
	expect.NoError(t, err)
	current := &Store{Backend: backend}
	expect.NoError(t, current.Claim(ctx, site))
	before, err := backend.Get(ctx, ownerName)
	expect.NoError(t, err)
	expect.NoError(t, current.Claim(ctx, renamed))

	lagging := &Store{Backend: staleReads{backend, before}}
	expect.NoError(t, lagging.Reclaim(ctx, site))
	var found Owner
	expect.NoError(t, current.Get(ctx, ownerName, &found))
	expect.Equal(t, "the owner", found, site)
}

func TestWhoMayHaveASitesSecrets(t *testing.T) {
	site := Owner{Issuer: "a", DatabaseID: "1", Database: "db", Secrets: "dir"}
	for name, c := range map[string]struct {
		next Owner
		want bool
	}{
		"a replica":                          {site, true},
		"the site, with a new database":      {Owner{"a", "2", "other", "dir"}, true},
		"the site, renamed":                  {Owner{"b", "1", "db", "dir"}, true},
		"renamed, with both stores moved":    {Owner{"b", "1", "moved/db", "moved/dir"}, true},
		"another site":                       {Owner{"b", "2", "other", "dir"}, false},
		"another site, same path elsewhere":  {Owner{"b", "2", "db", "dir"}, false},
		"another site, on a copied database": {Owner{"b", "1", "copy", "dir"}, false},
	} {
		expect.Equal(t, name, site.yieldsTo(c.next), c.want)
	}
}
