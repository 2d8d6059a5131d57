package store

import (
	"testing"

	"github.com/orglatch/orglatch/caddymodule/internal/access"
	"github.com/orglatch/orglatch/internal/expect"
)

func TestTheMirrorKeepsEveryFieldThatARequestReads(t *testing.T) {
	u, m := expect.Filled[access.Record]("AvatarURL", "ETag"), newMirror()
	m.putUser(u)
	expect.Equal(t, "the record", *m.users.Get(u.ID), u)
}
