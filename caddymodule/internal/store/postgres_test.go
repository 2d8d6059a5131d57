package store

import (
	"errors"
	"strings"
	"testing"

	"github.com/orglatch/orglatch/internal/expect"
	"github.com/orglatch/orglatch/internal/testpg"
)

func TestPostgres(t *testing.T) {
	server := testpg.Start(t, "")
	runSuite(t, func(*testing.T) Options { return Options{Postgres: server.NewDatabase()} })

	t.Run("InspectCreatesNothing", func(t *testing.T) {
		opts := Options{Postgres: server.NewDatabase()}
		for range 2 {
			if _, err := Inspect(t.Context(), opts); !errors.Is(err, ErrNotFound) {
				t.Fatalf("an empty database: %v", err)
			}
		}
		expect.NoError(t, openStore(t, opts).AddKey(t.Context(), Key{Purpose: "signing", Generation: 1, ID: "a"}))
		if found, err := Inspect(t.Context(), opts); err != nil || len(found.Keys) != 1 || found.Outdated {
			t.Errorf("a database in use: %+v, %v", found, err)
		}
	})

	t.Run("NoErrorHoldsThePassword", func(t *testing.T) {
		good := server.NewDatabase()
		for _, dsn := range []string{strings.Replace(good, "@", "x@", 1), strings.Replace(good, "@", "%zz@", 1), good + "x", "password=" + testpg.Password + " port=x"} {
			if _, err := Open(t.Context(), Options{Postgres: dsn}); err == nil || strings.Contains(err.Error(), testpg.Password) {
				t.Errorf("got %v", err)
			}
		}
	})
}
