package jsonrpc

import (
	"net/http"
	"strings"
	"testing"

	"github.com/orglatch/orglatch/internal/expect"
)

// header reads "Name: value" lines that are joined by "|".
func header(lines string) http.Header {
	h := http.Header{}
	for line := range strings.SplitSeq(lines, "|") {
		if name, value, ok := strings.Cut(line, ": "); ok {
			h.Add(name, value)
		}
	}
	return h
}

func TestABodyThatAnUpstreamMightDecodeIsRefused(t *testing.T) {
	for lines, accepted := range map[string]bool{
		"Content-Type: application/json":                            true,
		"Content-Type: Application/JSON; charset=UTF-8":             true,
		"Content-Type: application/json|Content-Encoding: identity": true,
		"Content-Type: application/json|Content-Encoding: gzip":     false,
		"Content-Type: application/json; charset=utf-7":             false,
		"Content-Type: application/json|Content-Type: text/plain":   false,
		"Content-Type: text/plain":                                  false,
		"":                                                          false,
	} {
		expect.Equal(t, lines, CheckEncoding(header(lines)) == nil, accepted)
	}
}

func TestRoutingHeadersMustAgreeWithTheBody(t *testing.T) {
	const current = "Mcp-Protocol-Version: " + headersRequiredIn
	call := []Message{{ID: []byte("1"), Method: CallTool, Tool: "é"}}
	for _, c := range []struct {
		messages []Message
		lines    string
		accepted bool
	}{
		{messages: call, accepted: true},
		{messages: call, lines: current + "|Mcp-Method: tools/call|Mcp-Name: =?base64?w6k=?=", accepted: true},
		{messages: []Message{{Method: "notifications/initialized"}}, lines: current, accepted: true},
		{messages: call, lines: current},
		{messages: call, lines: current + "|Mcp-Method: tools/call"},
		{messages: call, lines: "Mcp-Method: ping"},
		{messages: call, lines: "Mcp-Name: other"},
		{messages: call, lines: "Mcp-Name: =?base64?YQ==?="},
		{messages: call, lines: "Mcp-Name: é|Mcp-Name: é"},
		{lines: "Mcp-Name: é"},
	} {
		expect.Equal(t, c.lines, Request{Messages: c.messages}.CheckHeaders(header(c.lines)) == nil, c.accepted)
	}
}
