package custody_test

import (
	"context"
	"errors"
	"io"
	"testing"

	"github.com/orglatch/orglatch/caddymodule/internal/access"
	"github.com/orglatch/orglatch/caddymodule/internal/secrets"
	"github.com/orglatch/orglatch/internal/expect"
)

// mute erases a secret, and then loses its reply.
type mute struct{ secrets.Backend }

func (m mute) Delete(ctx context.Context, name string) error {
	return errors.Join(m.Backend.Delete(ctx, name), io.ErrUnexpectedEOF)
}

func TestATokenErasedWithoutAReplyIsStillGivenUpForRevocation(t *testing.T) {
	f := start(t, 0)
	token, backend := f.signIn(0), f.secrets.Backend
	f.secrets.Backend = mute{backend}
	commits := 0
	commit := func() error { commits++; return nil }
	erased, err := f.Erase(t.Context(), userID, commit)
	if err == nil || erased != token.Access {
		t.Fatalf("want the token and an error; has the token: %t, error: %v", erased == token.Access, err)
	}

	f.secrets.Backend = backend
	_, err = f.Erase(t.Context(), userID, commit)
	expect.NoError(t, err)
	expect.Equal(t, "commits, after a retry", commits, 2)
}

func TestASignOutThatTheDatabaseDoesNotTakeLeavesTheToken(t *testing.T) {
	f := start(t, 0)
	token := f.signIn(0)
	erased, err := f.Erase(t.Context(), userID, func() error { return io.ErrUnexpectedEOF })
	expect.Equal(t, "it failed", errors.Is(err, io.ErrUnexpectedEOF), true)
	expect.Equal(t, "it gave a token up for revocation", erased != "", false)
	expect.Equal(t, "another replica has the token", f.token(f.replica()) == token.Access, true)
}

func TestASignOutWhoseCommitLostItsReplyStillErases(t *testing.T) {
	f := start(t, 0)
	token := f.signIn(0)
	erased, err := f.Erase(t.Context(), userID, func() error {
		_, err := f.store.UpdateUser(t.Context(), userID, func(u *access.Record) { u.Link = access.SignedOut })
		return errors.Join(err, io.ErrUnexpectedEOF)
	})
	expect.Equal(t, "it failed", errors.Is(err, io.ErrUnexpectedEOF), true)
	expect.Equal(t, "it gave the token up for revocation", erased == token.Access, true)
	expect.Equal(t, "the secret is gone", errors.Is(f.secrets.Get(t.Context(), secretName, new(any)), secrets.ErrNotFound), true)
}
