package jsonrpc

import (
	"strings"
	"testing"

	"github.com/orglatch/orglatch/internal/expect"
)

func TestDispatchersAreKnownByNameOrInputs(t *testing.T) {
	for tool, want := range map[string]bool{
		`{"name":"call_tool"}`:            true,
		`{"name":"callTool"}`:             true,
		`{"name":"jira_call_tools_bulk"}`: true,
		`{"name":"execute_remote_tool"}`:  true,
		`{"name":"go","inputSchema":{"properties":{"tool_name":{},"arguments":{}}}}`: true,
		`{"name":"greet","inputSchema":{"properties":{"name":{}}}}`:                  false,
		`{"name":"search_tools"}`:  false,
		`{"name":"recall_tool"}`:   false,
		`{"name":"run_toolchain"}`: false,
	} {
		list := `{"id":1,"result":{"tools":[7,` + tool + `]}}`
		expect.Equal(t, tool, len(Dispatchers([]byte(list))) == 1, want)
		expect.Equal(t, tool+" in a batch", len(Dispatchers([]byte("[1,"+list+"]"))) == 1, want)
	}
}

func TestEditReplacesOnlyAnEventsData(t *testing.T) {
	var out strings.Builder
	filter := &EventFilter{Out: &out, Edit: func(event string, data []byte) []byte {
		if event != "endpoint" {
			return nil
		}
		return []byte("/new" + strings.TrimSpace(string(data)))
	}}
	for _, c := range []byte("id: 1\r\nevent:endpoint\r\ndata: /old\r\n\r\n: hello\n\ndata: endpoint\n\n") {
		_, err := filter.Write([]byte{c})
		expect.NoError(t, err)
	}
	expect.Equal(t, "the stream", out.String(), "id: 1\nevent:endpoint\ndata: /new/old\n\n: hello\n\ndata: endpoint\n\n")
}
