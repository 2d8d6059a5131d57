package stdio

import (
	"bytes"
	"encoding/json"
	"slices"
	"strconv"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/orglatch/orglatch/internal/expect"
)

func TestUnknownMethodsAndFieldsPassBothWays(t *testing.T) {
	eachEra(t, nil, func(_ *testing.T, c *client) {
		c.request("vendor/mirror", `"big":12345678901234567890,"text":"<é\u0000>",`).
			expect(200, `"id":"one"`, `"big":12345678901234567890`, `"<é\u0000>"`, `"vendorField":1e400`)
	})
}

func TestMessagesOf16MiBPassAndLargerOnesFailClearly(t *testing.T) {
	c := newFixture(t, "both", nil).client("1").initialize()
	expect.Equal(t, "length", len(c.call("echo", strings.Repeat("é", 8<<20)).text()), 16<<20)
	c.call("flood", "").expect(200, `"id":"one"`, "more than 16 MiB")
	expect.Equal(t, "the next call", c.call("echo", "fine").text(), "fine")
}

func TestClientsThatShareAProcessGetTheirOwnMessages(t *testing.T) {
	c := newFixture(t, "both", nil).client("1")
	hanging := c.call("hang", "").expect(200, `"progressToken":"p"`)
	var callers sync.WaitGroup
	for i := range 20 {
		callers.Go(func() { expect.Equal(t, "text", c.call("echo", strconv.Itoa(i)).text(), strconv.Itoa(i)) })
	}
	callers.Wait()

	expect.NoError(t, hanging.Body.Close())
	c.eventually("the process heard of the disconnect", func() bool { return slices.Contains(c.self().Seen, methodCancelled) })
}

func TestALegacyCallIsCancelledOnlyByItsClientsWord(t *testing.T) {
	c := newFixture(t, "both", nil).client("1").initialize()
	expect.NoError(t, c.call("hang", "").expect(200, `"progressToken":"p"`).Body.Close())
	c.eventually("the request was over", func() bool { return !c.server.all()[0].activity().working })
	expect.Equal(t, "cancelled by a disconnect", slices.Contains(c.self().Seen, methodCancelled), false)

	hanging := c.send("POST", `{"jsonrpc":"2.0","id":7,"method":"tools/call","params":{"name":"hang","_meta":{"progressToken":1}}}`).expect(200, "progress")
	c.send("POST", `{"jsonrpc":"2.0","method":"notifications/cancelled","params":{"requestId":7}}`).expect(202)
	expect.Equal(t, "the rest of the reply", hanging.next(), "")
	expect.Equal(t, "cancelled", slices.Contains(c.self().Seen, methodCancelled), true)
}

func TestAServerAsksItsClient(t *testing.T) {
	c := newFixture(t, "both", nil).client("1").initialize()
	asking := c.call("ask", "")
	question := parseMessage([]byte(asking.next()))
	expect.Equal(t, "method", question.method, "roots/list")
	c.send("POST", `{"jsonrpc":"2.0","id":`+string(question.id())+`,"result":{"roots":[]}}`).expect(202)
	expect.Equal(t, "what the server got", asking.text(), `{"id":"q1","jsonrpc":"2.0","result":{"roots":[]}}`)
}

func TestAQuestionThatNoStreamTakesGetsAnError(t *testing.T) {
	c := newFixture(t, "both", nil).client("1").initialize()
	go func() {
		for ; t.Context().Err() == nil; time.Sleep(10 * time.Millisecond) {
			for _, s := range c.server.all() {
				s.expireBacklog(time.Now().Add(2 * backlogLife))
			}
		}
	}()
	c.call("ask", "", "Accept", "application/json").expect(200, "no stream open")
}

func TestChangesReachTheStreamThatWaitsForThem(t *testing.T) {
	f := newFixture(t, "both", nil)
	legacy := f.client("1").initialize()
	legacy.call("change", "").text()
	get := legacy.send("GET", "").expect(200, "list_changed") // It waited for a stream.
	legacy.call("change", "").text()
	get.expect(200, "list_changed")

	modern := f.client("2")
	listen := modern.request(methodListen, "").expect(200, "acknowledged", `subscriptionId":"one"`)
	modern.call("change", "").text()
	listen.expect(200, "list_changed", `subscriptionId":"one"`)
}

func TestABatchGetsABatch(t *testing.T) {
	c := newFixture(t, "both", nil).client("1").initialize()
	batch := "[" + strings.Repeat(`{"jsonrpc":"2.0","id":1,"method":"ping"},`, 99) + `{"jsonrpc":"2.0","method":"vendor/note"}]`
	var responses []object
	expect.NoError(t, json.Unmarshal([]byte(c.send("POST", batch).expect(200).next()), &responses))
	expect.Equal(t, "responses", len(responses), 99)
}

func TestAModernClientIsSentBackToInitializeByALegacyProgram(t *testing.T) {
	for _, kind := range []string{"legacy", "silent"} {
		t.Run(kind, func(t *testing.T) {
			c := newFixture(t, kind, nil).client("1")
			c.request("server/discover", "").expect(400, "Connect with initialize")
			c.call("echo", "").expect(400, "Connect with initialize")
			expect.Equal(t, "what its process has seen", c.initialize().self().Seen, []string{"initialize", methodInitialized, "tools/call"})
			expect.Equal(t, "starts", c.log.FilterMessage("stdio server started").Len(), 2)
		})
	}
}

func TestTheTransportsRules(t *testing.T) {
	f := newFixture(t, "both", nil)
	modern, legacy := f.client("1"), f.client("1").initialize()
	const ping = `{"jsonrpc":"2.0","id":1,"method":"ping"}`
	modern.request("tools/list", "").expect(200, "x-mcp-header")
	modern.call("echo", "é", "Mcp-Param-Text", "=?base64?w6k=?=").expect(200, "é")
	modern.call("echo", "a", "Mcp-Param-Text", "b").expect(400, "-32020", "Mcp-Param-Text")
	modern.call("echo", "a").expect(400, "-32020")
	modern.call("self", "", "Mcp-Name", "echo").expect(400, "-32020", "Mcp-Name")
	modern.call("self", "", "Mcp-Method", "ping").expect(400, "-32020", "Mcp-Method")
	modern.call("self", "", versionHeader, "2027-01-01").expect(400, "-32020")
	modern.request("vendor/none", "").expect(404, "-32601")
	modern.send("POST", ping, versionHeader, firstModern).expect(400, "-32602")
	modern.send("GET", "").expect(405)
	modern.send("DELETE", "").expect(405)

	legacy.request("vendor/none", "").expect(200, "-32601")
	legacy.send("POST", ping, "Accept", "text/event-stream").expect(200, `"result"`)
	legacy.send("POST", ping, sessionHeader, "").expect(400, "Send initialize first")
	legacy.send("POST", ping, sessionHeader, "other").expect(404, "another replica")
	legacy.send("POST", ping, versionHeader, "1999-01-01").expect(400)
	legacy.send("POST", ping, "Content-Type", "text/plain").expect(400, "Content-Type")
	for _, body := range []string{"", "{", "\xff", "[]", "7", "null", `{"id":1,"method":"ping"}`, `{"jsonrpc":"2.0","id":1}`, "[" + ping + ",1]"} {
		legacy.send("POST", body).expect(400, `"error"`)
	}
}

func FuzzMessage(f *testing.F) {
	f.Add([]byte(`{"jsonrpc":"2.0","id":1,"method":"a","params":{"_meta":{"progressToken":"x"}}}`))
	f.Add([]byte(`[{"jsonrpc":"2.0","id":null,"error":{"code":1}}]`))
	f.Fuzz(func(t *testing.T, raw []byte) {
		messages, _ := parseMessages(raw)
		for _, m := range messages {
			if again := parseMessage(m.encode()); again == nil || again.method != m.method || !bytes.Equal(again.id(), m.id()) {
				t.Errorf("%q came out as %q", raw, m.encode())
			}
		}
	})
}
