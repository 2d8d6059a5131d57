package stdio

import (
	"bytes"
	"cmp"
	"encoding/json"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/orglatch/orglatch/caddymodule/internal/jsonrpc"
)

// The error codes of JSON-RPC and MCP that this package sends, or reads.
const (
	codeParse          = -32700
	codeInvalidRequest = -32600
	codeNoMethod       = -32601
	codeInvalidParams  = -32602
	codeInternal       = -32603
	codeHeaderMismatch = -32020
	codeNoCapability   = -32021
	codeBadVersion     = -32022
)

// The keys of _meta in the modern era.
const (
	metaVersion      = "io.modelcontextprotocol/protocolVersion"
	metaCapabilities = "io.modelcontextprotocol/clientCapabilities"
	metaLogLevel     = "io.modelcontextprotocol/logLevel"
	metaSubscription = "io.modelcontextprotocol/subscriptionId"
)

// The methods that are more than passed on.
const (
	methodInitialize   = "initialize"
	methodInitialized  = "notifications/initialized"
	methodListen       = "subscriptions/listen"
	methodAcknowledged = "notifications/subscriptions/acknowledged"
	methodCancelled    = "notifications/cancelled"
	methodProgress     = "notifications/progress"
	methodLog          = "notifications/message"
)

// object is a JSON object whose values stay as they came.
type object map[string]json.RawMessage

// parseObject returns nil for anything but an object.
func parseObject(raw []byte) (o object) {
	if len(raw) == 0 || json.Unmarshal(raw, &o) != nil {
		return nil
	}
	return o
}

// text returns a string value, or "".
func (o object) text(key string) (s string) {
	if o[key] != nil {
		_ = json.Unmarshal(o[key], &s)
	}
	return s
}

// encode joins the values as they are. json.Marshal would read each of them again.
func (o object) encode() []byte {
	size := 2
	for key, value := range o {
		size += len(key) + len(value) + 4
	}
	out := append(make([]byte, 0, size), '{')
	for i, key := range slices.Sorted(maps.Keys(o)) {
		if i > 0 {
			out = append(out, ',')
		}
		quoted, _ := json.Marshal(key)
		out = append(append(append(out, quoted...), ':'), o[key]...)
	}
	return append(out, '}')
}

// message is a JSON-RPC message, opened as far as the IDs in it.
type message struct {
	fields, params, meta object
	// method is "" for a response.
	method string
}

// parseMessage returns nil for what is no JSON-RPC message.
func parseMessage(raw []byte) *message {
	m := &message{fields: parseObject(raw)}
	m.method = m.fields.text("method")
	isResponse := m.fields["method"] == nil && (m.fields["result"] != nil || m.fields["error"] != nil)
	if m.fields.text("jsonrpc") != "2.0" || m.method == "" && !isResponse {
		return nil
	}
	m.params = parseObject(m.fields["params"])
	m.meta = parseObject(m.params["_meta"])
	return m
}

// parseMessages reads one message or a batch. It returns none if any is faulty.
func parseMessages(raw []byte) (messages []*message, batch bool) {
	elements := []json.RawMessage{raw}
	batch = bytes.HasPrefix(raw, []byte("["))
	if batch {
		elements = nil
		_ = json.Unmarshal(raw, &elements)
	}
	for _, element := range elements {
		m := parseMessage(element)
		if m == nil {
			return nil, batch
		}
		messages = append(messages, m)
	}
	return messages, batch
}

func (m *message) id() json.RawMessage { return m.fields["id"] }

func (m *message) isRequest() bool { return m.method != "" && m.id() != nil }

// isMalformedRequest applies the rules that MCP adds to JSON-RPC's. It lets a null
// pass for an absent object, as some servers do.
func (m *message) isMalformedRequest() bool {
	if !m.isRequest() {
		return false
	}
	isObject := func(raw json.RawMessage) bool { return raw == nil || raw[0] == '{' || string(raw) == "null" }
	isStringOrNumber := strings.ContainsRune(`"-0123456789`, rune(m.id()[0]))
	return !isStringOrNumber || !isObject(m.fields["params"]) || !isObject(m.params["_meta"])
}

func (m *message) encode() []byte { return m.fields.encode() }

func (m *message) setParam(key string, value json.RawMessage) {
	m.params[key] = value
	m.fields["params"] = m.params.encode()
}

func (m *message) setMeta(key string, value json.RawMessage) {
	m.meta[key] = value
	m.setParam("_meta", m.meta.encode())
}

// errorCode is 0 for anything but an error.
func (m *message) errorCode() int {
	if m.fields["error"] == nil {
		return 0
	}
	code, _ := strconv.Atoi(string(parseObject(m.fields["error"])["code"]))
	return cmp.Or(code, codeInternal)
}

// failure returns an error response.
func failure(id json.RawMessage, code int, text string) []byte {
	line, _ := json.Marshal(jsonrpc.Failure(id, &jsonrpc.Error{Code: code, Message: text}))
	return line
}

// cancellation tells a process that nobody waits for a request any more.
func cancellation(id json.RawMessage) []byte {
	return fmt.Appendf(nil, `{"jsonrpc":"2.0","method":%q,"params":{"requestId":%s,"reason":"The client disconnected."}}`, methodCancelled, id)
}
