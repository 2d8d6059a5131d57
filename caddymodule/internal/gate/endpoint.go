package gate

import (
	"bytes"
	"cmp"
	"encoding/json"
	"io"
	"net/http"
	"net/url"
	"strings"

	"github.com/orglatch/orglatch/caddymodule/internal/jsonrpc"
	"github.com/orglatch/orglatch/caddymodule/internal/refusal"
)

// In the HTTP+SSE transport of 2024, a GET opens a stream whose endpoint event says
// where to post, and every answer comes on that stream. The gate seals that address
// for the user and the resource, and hands it out as a parameter of the resource's
// own path. So any replica can open it, and the client can neither read nor alter it.
const (
	endpointParam   = "orglatch_session"
	endpointPurpose = "sse endpoint"
	refusalPurpose  = "sse refusal"
	// refusalMark starts the ID of a ping that carries a refusal.
	refusalMark = "orglatch-refusal-"
)

// forCaller ties what is sealed to the user and the resource.
func (x *exchange) forCaller(purpose string) string {
	return purpose + "\x00" + x.userID + "\x00" + x.resource.Path
}

// sealEndpoint returns the public address of a URL on the upstream. It drops the
// host, since a post goes to the resource's upstream whatever that calls itself.
func (x *exchange) sealEndpoint(onUpstream *url.URL) string {
	sealed := x.gate.Sealer.Seal(x.forCaller(endpointPurpose), onUpstream.RequestURI())
	return cmp.Or(x.resource.Path, "/") + "?" + endpointParam + "=" + sealed
}

// openEndpoint finds out what part a request has in that transport, if any.
func (x *exchange) openEndpoint(w http.ResponseWriter, r *http.Request) error {
	if !x.resource.MCP || x.hop.proxy == nil {
		return nil
	}
	query := x.hop.sent.RawQuery
	if !strings.Contains(query, endpointParam+"=") {
		if r.Method != http.MethodGet && namesSession(query) {
			return foreignEndpoint()
		}
		x.mayNameEndpoint = r.Method == http.MethodGet && r.Header.Get(sessionHeader) == ""
		if x.mayNameEndpoint {
			delete(r.Header, "Accept-Encoding")
		}
		return nil
	}
	opened, ok := x.gate.Sealer.Unseal(x.forCaller(endpointPurpose), x.hop.sent.Query().Get(endpointParam))
	endpoint, err := url.ParseRequestURI(opened)
	if !ok || err != nil {
		return foreignEndpoint()
	}
	if r.Method != http.MethodPost {
		w.Header().Set("Allow", http.MethodPost)
		return refusal.New(refusal.WrongMethod, "wrong_method", "This address takes a session's messages. Use POST.")
	}
	x.endpoint = endpoint
	return nil
}

func foreignEndpoint() error {
	return refusal.New(refusal.NotFound, "foreign_session", "You have no session at this address. Open the event stream again, and post to the address in its endpoint event.")
}

// namesSession reports whether a query has the parameter by which the servers of that
// transport find a session, in any of their spellings.
func namesSession(query string) bool {
	for pair := range strings.FieldsFuncSeq(query, func(r rune) bool { return r == '&' || r == ';' }) {
		key, _, _ := strings.Cut(pair, "=")
		key, _ = url.QueryUnescape(key) // What cannot be decoded is no such name.
		key, _, _ = strings.Cut(key, "[")
		if strings.EqualFold(strings.ReplaceAll(strings.ReplaceAll(key, "_", ""), "-", ""), "sessionid") {
			return true
		}
	}
	return false
}

// refuseOnStream gets a refusal to a client that reads answers only from its stream,
// which another replica may hold. The upstream is sent a ping in the call's place,
// with the refusal sealed in its ID, and editStream swaps the answer for it.
func (x *exchange) refuseOnStream(r *http.Request, refused *rpcRefusal) error {
	reply := x.rpc.ErrorReply(refused.answer)
	if reply == nil {
		return refused
	}
	answer, err := json.Marshal(reply)
	if err != nil {
		return refused
	}
	x.record(refused)
	ping := `{"jsonrpc":"2.0","method":"ping","id":"` + refusalMark + x.gate.Sealer.Seal(x.forCaller(refusalPurpose), string(answer)) + `"}`
	r.Body, r.ContentLength = io.NopCloser(strings.NewReader(ping)), int64(len(ping))
	delete(r.Header, "Mcp-Method")
	delete(r.Header, "Mcp-Name")
	x.rpc = jsonrpc.Request{}
	return nil
}

// editStream returns the data that an event should have instead, or nil.
func (x *exchange) editStream(event string, data []byte) []byte {
	if event == "endpoint" {
		named, err := url.Parse(string(bytes.TrimSpace(data)))
		if err != nil || named.Opaque != "" {
			x.cutOff(refusal.New(refusal.BadUpstream, "bad_endpoint", "The MCP server's endpoint event holds no URL. Ask the operator to check that server."))
			return []byte{}
		}
		return []byte(x.sealEndpoint(x.hop.asked.ResolveReference(named)))
	}
	var answer struct{ ID string }
	if !bytes.Contains(data, []byte(refusalMark)) || json.Unmarshal(data, &answer) != nil {
		return nil
	}
	refused, ok := x.gate.Sealer.Unseal(x.forCaller(refusalPurpose), strings.TrimPrefix(answer.ID, refusalMark))
	if !ok {
		return nil
	}
	return []byte(refused)
}
