package stdio

import (
	"bytes"
	"encoding/json"
	"net/http"
	"slices"
	"strconv"
	"strings"

	"github.com/orglatch/orglatch/caddymodule/internal/jsonrpc"
)

// firstModern is the first revision without sessions. Revisions sort as text.
const firstModern = "2026-07-28"

const (
	versionHeader = "Mcp-Protocol-Version"
	sessionHeader = "Mcp-Session-Id"
)

// isModern says which era a client's message belongs to.
func isModern(h http.Header, m *message) bool {
	if m.meta[metaVersion] != nil {
		return true
	}
	return h.Get(versionHeader) >= firstModern && h.Get(sessionHeader) == "" && m.method != methodInitialize
}

// nameIn maps a method to the parameter that Mcp-Name repeats.
var nameIn = map[string]string{jsonrpc.CallTool: "name", "prompts/get": "name", "resources/read": "uri"}

// checkModern makes the checks that fall to the transport, since the process sees no
// headers.
func checkModern(h http.Header, m *message) *jsonrpc.Error {
	if !m.isRequest() {
		return nil
	}
	// Without these, a server of both eras would take the request for a legacy one.
	if m.meta.text(metaVersion) == "" || m.meta[metaCapabilities] == nil {
		return &jsonrpc.Error{Code: codeInvalidParams, Message: "The request's params._meta must have " + metaVersion + " and " + metaCapabilities + "."}
	}
	name, hasName := nameIn[m.method]
	switch {
	case !jsonrpc.IsHeaderFor(h[versionHeader], m.meta.text(metaVersion)):
		return jsonrpc.HeaderMismatch(versionHeader)
	case !jsonrpc.IsHeaderFor(h["Mcp-Method"], m.method):
		return jsonrpc.HeaderMismatch("Mcp-Method")
	case hasName && !jsonrpc.IsHeaderFor(h["Mcp-Name"], m.params.text(name)):
		return jsonrpc.HeaderMismatch("Mcp-Name")
	}
	return nil
}

// mirroredArgument is a tool's argument that its schema marks with x-mcp-header.
type mirroredArgument struct {
	header string
	path   []string
}

func findMirrored(schema object, path []string) (found []mirroredArgument) {
	const maxDepth = 16
	if len(path) > maxDepth {
		return nil
	}
	if name := schema.text("x-mcp-header"); name != "" && len(path) > 0 {
		found = append(found, mirroredArgument{http.CanonicalHeaderKey("Mcp-Param-" + name), path})
	}
	for name, property := range parseObject(schema["properties"]) {
		found = append(found, findMirrored(parseObject(property), append(slices.Clip(path), name))...)
	}
	return found
}

// learnMirrored reads a tool list. A call to a tool that was never listed goes
// unchecked, which is harmless: nothing behind the gateway sees the headers.
func learnMirrored(list *message, into map[string][]mirroredArgument) {
	if len(into) == 0 && !bytes.Contains(list.fields["result"], []byte("x-mcp-header")) {
		return
	}
	var tools []object
	_ = json.Unmarshal(parseObject(list.fields["result"])["tools"], &tools)
	for _, tool := range tools {
		into[tool.text("name")] = findMirrored(parseObject(tool["inputSchema"]), nil)
	}
}

func checkMirrored(h http.Header, toolCall *message, arguments []mirroredArgument) *jsonrpc.Error {
	for _, argument := range arguments {
		value := toolCall.params["arguments"]
		for _, name := range argument.path {
			value = parseObject(value)[name]
		}
		if !mirrors(h[argument.header], value) {
			return jsonrpc.HeaderMismatch(argument.header)
		}
	}
	return nil
}

func mirrors(sent []string, raw json.RawMessage) bool {
	var value any
	_ = json.Unmarshal(raw, &value)
	switch value := value.(type) {
	case string:
		return jsonrpc.IsHeaderFor(sent, value)
	case bool:
		return jsonrpc.IsHeaderFor(sent, strconv.FormatBool(value))
	case float64: // 42 and 42.0 are the same.
		number, err := strconv.ParseFloat(strings.Join(sent, ","), 64)
		return err == nil && number == value
	}
	return len(sent) == 0
}
