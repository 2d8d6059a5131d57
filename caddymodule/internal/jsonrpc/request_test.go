package jsonrpc

import (
	"encoding/json"
	"strings"
	"testing"

	"github.com/orglatch/orglatch/internal/expect"
)

func callOf(name string) string {
	return `{"id":1,"method":"tools/call","params":{"name":` + name + `}}`
}

func wantRefused(t *testing.T, code int, text string, bodies ...string) {
	t.Helper()
	for _, body := range bodies {
		_, err := Parse([]byte(body))
		if err == nil || err.Code != code || !strings.Contains(err.Message, text) {
			t.Errorf("%.100s: got %+v, want %d with %q", body, err, code, text)
		}
	}
}

func TestParseFindsEachMessagesMethodAndTool(t *testing.T) {
	one := json.RawMessage("1")
	for body, want := range map[string]Request{
		callOf(`"\u0061b"`):                    {Messages: []Message{{ID: one, Method: CallTool, Tool: "ab"}}},
		` {"method":"tools\/list"} `:           {Messages: []Message{{Method: ListTools}}},
		`{"id":1,"result":{}}`:                 {Messages: []Message{{}}},
		`{"method":"x","params":{"name":"a"}}`: {Messages: []Message{{Method: "x"}}},
		`{"method":"tools/call","result":1,"params":{"arguments":{"name":"b","name":"}"},"name":"a"}}`: {Messages: []Message{{Method: CallTool, Tool: "a"}}},
		`[{"method":"ping"},` + callOf(`"a"`) + `]`:                                                    {Batch: true, Messages: []Message{{Method: "ping"}, {ID: one, Method: CallTool, Tool: "a"}}},
	} {
		got, err := Parse([]byte(body))
		expect.Equal(t, body, err, nil)
		expect.Equal(t, body, got, want)
	}
}

func TestABodyIsOneJSONValueInUTF8(t *testing.T) {
	wantRefused(t, codeParse, "one JSON value", ``, `{`, `{}{}`, "\ufeff{}", "{\"method\":\"\xff\"}")
	wantRefused(t, codeInvalid, "JSON object", `"x"`, `[[]]`, `{"method":"tools/call"}`, `{"method":"tools/call","params":["a"]}`)
	wantRefused(t, codeInvalid, "method must be a string", `{}`, `{"method":["tools/call"]}`)
}

func TestAKeyThatParsersReadDifferentlyIsRefused(t *testing.T) {
	wantRefused(t, codeInvalid, "two ways", `{"method":"ping","method":"tools/call"}`, `{"method":"ping","m\u0065thod":"x"}`, `{"Method":"ping"}`,
		`{"method":"ping","me_thod":"x"}`, `{"method":"ping","method\u0000x":"x"}`, `{"method":"ping","paramſ":{}}`, `{"method":"ping","__proto__":{}}`,
		callOf(`"a","name":"b"`), callOf(`"a","NAME":"b"`))
}

func TestAGuardedMethodMustBeSpelledExactly(t *testing.T) {
	wantRefused(t, codeInvalid, "spelled exactly", `{"method":"Tools/Call"}`, `{"method":"tools/call "}`, `{"method":"tools/list\u0000"}`)
}

func TestAToolNameThatCouldTurnIntoAnotherIsRefused(t *testing.T) {
	wantRefused(t, codeInvalid, "The name in params", callOf(`""`), callOf(`null`), callOf(`["a"]`), callOf(`" a"`), callOf(`"a\u0000b"`),
		callOf(`"a\u200b"`), callOf(`"a\ud800"`), callOf(`"`+strings.Repeat("a", maxToolName+1)+`"`))
}

func TestABatchHasAHundredMessagesAtMost(t *testing.T) {
	hundred := strings.Repeat(`{"method":"ping"},`, 99) + `{"method":"ping"}`
	_, err := Parse([]byte("[" + hundred + "]"))
	expect.Equal(t, "a hundred", err, nil)
	wantRefused(t, codeInvalid, "more than 100", `[{"method":"ping"},`+hundred+"]")
}

func TestAnErrorReplyAnswersOnlyRequests(t *testing.T) {
	const failure = `{"error":{"code":-32600,"message":"No."},"id":1,"jsonrpc":"2.0"}`
	for body, want := range map[string]string{
		callOf(`"a"`):       failure,
		`{"method":"ping"}`: "null",
		`[{"method":"ping"},{"id":2,"result":{}},` + callOf(`"a"`) + `]`: "[" + failure + "]",
	} {
		r, _ := Parse([]byte(body))
		expect.Equal(t, body, string(encode(r.ErrorReply(invalid("No.")))), want)
	}
}
