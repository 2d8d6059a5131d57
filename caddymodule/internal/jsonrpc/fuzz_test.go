package jsonrpc

import (
	"bytes"
	"encoding/json"
	"regexp"
	"slices"
	"strings"
	"testing"
)

// Whatever Parse accepts, a parser that ignores case and lets the last key win
// must read the same way.
func FuzzParseAgreesWithALenientParser(f *testing.F) {
	for _, seed := range []string{
		`{"jsonrpc":"2.0","id":1,"method":"tools/call","params":{"name":"a","arguments":{"name":"}\"],"}}}`,
		` [ {"method":"tools\/list"} , {"id":"x","result":{}} ] `,
		`{"method":"ping","Method":"tools/call","params":{"name":"a"}}`,
		`{"method":"tools/call","params":{"name":"a"},"paramſ":{"name":"b"}}`,
		`{"method":"tools/call","params":{"n\u0061me":"a\\"}}`, `[]`, `{}`, `"x"`, `[[]]`,
	} {
		f.Add([]byte(seed))
	}
	f.Fuzz(func(t *testing.T, body []byte) {
		parsed, refused := Parse(body)
		if _, err := json.Marshal(parsed.ErrorReply(invalid("x"))); err != nil {
			t.Fatalf("the error reply cannot be sent: %v", err)
		}
		if refused != nil {
			return
		}
		if !parsed.Batch {
			body = slices.Concat([]byte("["), body, []byte("]"))
		}
		var lenient []struct {
			Method string
			Params json.RawMessage
		}
		if err := json.Unmarshal(body, &lenient); err != nil || len(lenient) != len(parsed.Messages) {
			t.Fatalf("%d messages, and leniently %d: %v", len(parsed.Messages), len(lenient), err)
		}
		for i, m := range lenient {
			var params struct{ Name string }
			if m.Method == CallTool {
				_ = json.Unmarshal(m.Params, &params)
			}
			if got := parsed.Messages[i]; got.Method != m.Method || got.Tool != params.Name {
				t.Fatalf("read as %q %q, and leniently as %q %q", got.Method, got.Tool, m.Method, params.Name)
			}
		}
	})
}

// eventData reads a stream as the HTML standard says.
func eventData(stream string) (events []string) {
	var data []string
	for _, line := range append(regexp.MustCompile(`\r\n|\r|\n`).Split(strings.TrimPrefix(stream, "\ufeff"), -1), "") {
		if name, value, _ := strings.Cut(line, ":"); name == "data" {
			data = append(data, strings.TrimPrefix(value, " "))
		} else if line == "" && data != nil {
			events, data = append(events, strings.Join(data, "\n")), nil
		}
	}
	return events
}

// However a stream is cut into writes, a client finds no hidden tool in it, and
// every event that is not JSON as it was.
func FuzzEventFilterHidesTools(f *testing.F) {
	const list = `{"result":{"tools":[{"name":"hidden"},{"name":"shown"}]}}`
	for _, seed := range []string{
		"event: message\ndata: " + list + "\n\n", "\ufeffdata:[" + list + "]\r\r", ": hi\r\n\r\ndata: {\"result\":\r\ndata\r\ndata: {\"tools\":[{\"name\":\"hidden\"}]}}", "data: text\n\n\n",
	} {
		f.Add(seed, uint8(3))
	}
	f.Fuzz(func(t *testing.T, stream string, chunk uint8) {
		var out bytes.Buffer
		filter := &EventFilter{Out: &out, Visible: func(tool string) bool { return tool != "hidden" }}
		for piece := range slices.Chunk([]byte(stream), int(chunk)+1) {
			if _, err := filter.Write(piece); err != nil {
				t.Fatal(err)
			}
		}
		if err := filter.Close(); err != nil {
			t.Fatal(err)
		}
		before, after := eventData(stream), eventData(out.String())
		if len(before) != len(after) {
			t.Fatalf("%q became %q", before, after)
		}
		for i, data := range after {
			var batch []map[string]map[string][]map[string]any
			if json.Unmarshal([]byte(data), &batch); batch == nil { //nolint:errcheck // It reads what it can.
				_ = json.Unmarshal([]byte("["+data+"]"), &batch)
			}
			for _, message := range batch {
				if json.Valid([]byte(data)) && slices.ContainsFunc(message["result"]["tools"], func(tool map[string]any) bool { return tool["name"] == "hidden" }) {
					t.Fatalf("the tool is still in %q", data)
				}
			}
			if !strings.ContainsAny(before[i], "{[") && data != before[i] {
				t.Fatalf("%q became %q", before[i], data)
			}
		}
	})
}
