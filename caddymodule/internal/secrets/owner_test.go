package secrets

import (
	"testing"

	"github.com/orglatch/orglatch/internal/expect"
)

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
