package secrets

import (
	"testing"

	"github.com/orglatch/orglatch/internal/expect"
)

// Package custody relies on this: it keeps a token that a Put has refused, and offers it again.
func TestAzureAfterAFailoverServesReadsAndRefusesWrites(t *testing.T) {
	fake := startKeyVault(t)
	s := &Store{Backend: fake.open(t)}
	expect.NoError(t, s.Put(t.Context(), "name", "old"))

	fake.with(func() { fake.readOnly = true })
	wantOutage(t, s.Put(t.Context(), "name", sensitive), "put name")
	wantOutage(t, s.Delete(t.Context(), "name"), "delete name")
	wantValue(t, fake.open(t), "name", `{"version":1,"value":"old"}`)

	fake.with(func() { fake.readOnly = false })
	expect.NoError(t, s.Put(t.Context(), "name", "new"))
	wantValue(t, fake.open(t), "name", `{"version":1,"value":"new"}`)
}
