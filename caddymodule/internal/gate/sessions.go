package gate

import (
	"net/http"
	"strings"

	"github.com/orglatch/orglatch/caddymodule/internal/refusal"
)

// An upstream that checks no tokens cannot tie an MCP session to its user, so the
// gate does: the client gets the upstream's ID with a MAC over it, the user and
// the resource. That needs no state, and so holds on every replica.
const (
	sessionHeader  = "Mcp-Session-Id"
	sessionPurpose = "mcp session"
)

func (x *exchange) signSession(h http.Header) {
	ids := h[sessionHeader]
	for i, id := range ids {
		ids[i] = id + "." + x.gate.Sealer.MAC(sessionPurpose, x.userID, x.resource.Path, id)
	}
}

// openSession gives the upstream its own ID back. A session that is not the
// caller's gets 404, at which a client starts a new one.
func (x *exchange) openSession(h http.Header) error {
	sent := h[sessionHeader]
	if !x.resource.MCP || len(sent) == 0 || len(sent) == 1 && sent[0] == "" {
		return nil
	}
	dot := strings.LastIndexByte(sent[0], '.')
	if len(sent) > 1 || dot < 0 || !x.gate.Sealer.CheckMAC(sent[0][dot+1:], sessionPurpose, x.userID, x.resource.Path, sent[0][:dot]) {
		return refusal.New(refusal.NotFound, "foreign_session", "You have no session with this Mcp-Session-Id. Start a new one with initialize.")
	}
	h[sessionHeader] = []string{sent[0][:dot]}
	return nil
}
