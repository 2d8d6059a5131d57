// Package puppet is a stdio MCP server for tests, whose tools do what real servers do
// wrong. A test binary becomes one by calling RunIfAsked first.
package puppet

import (
	"bufio"
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"strings"
)

// Flag is the first argument that makes a test binary a puppet. The second is its
// kind: "both" eras, "legacy", or "silent", which ignores what it does not know.
const Flag = "--puppet"

// Self is what the tool "self" returns.
type Self struct {
	PID       int
	Args, Env []string
	// Seen has the methods of all the messages so far.
	Seen []string
}

type message struct {
	ID     json.RawMessage
	Method string
	Params struct {
		Name      string
		Arguments struct{ Text string }
		Meta      map[string]json.RawMessage `json:"_meta"`
		RequestID json.RawMessage
	}
	Result, Error json.RawMessage
}

type puppet struct {
	kind string
	seen []string
	// asker is the call that waits for the client's answer, and listener the subscription.
	asker, listener json.RawMessage
}

// RunIfAsked serves until stdin closes and then exits, if the first argument is Flag.
func RunIfAsked() {
	if len(os.Args) < 3 || os.Args[1] != Flag {
		return
	}
	p := &puppet{kind: os.Args[2]}
	fmt.Println("puppet 1.0 is ready")
	lines := bufio.NewScanner(os.Stdin)
	lines.Buffer(nil, 32<<20)
	for lines.Scan() {
		var m message
		if err := json.Unmarshal(lines.Bytes(), &m); err != nil {
			os.Exit(2)
		}
		p.seen = append(p.seen, m.Method)
		p.handle(m, lines.Bytes())
	}
	os.Exit(0)
}

func say(format string, args ...any) { fmt.Printf(`{"jsonrpc":"2.0",`+format+"}\n", args...) }

func answer(id json.RawMessage, text string) {
	quoted, _ := json.Marshal(text)
	say(`"id":%s,"result":{"content":[{"type":"text","text":%s}]}`, id, quoted)
}

func (p *puppet) handle(m message, line []byte) {
	switch {
	case m.Method == "":
		answer(p.asker, string(line))
	case m.ID == nil:
	case m.Method == "initialize":
		say(`"id":%s,"result":{"protocolVersion":"2025-11-25","capabilities":{"tools":{}},"serverInfo":{"name":"puppet","version":"1"}}`, m.ID)
	case m.Method == "ping", m.Method == "resources/subscribe", m.Method == "server/discover" && p.kind == "both":
		say(`"id":%s,"result":{}`, m.ID)
	case m.Method == "subscriptions/listen":
		p.listener = m.ID
		p.notifyListener("notifications/subscriptions/acknowledged")
	case m.Method == "tools/list":
		say(`"id":%s,"result":{"tools":[{"name":"self","inputSchema":{"type":"object"}},`+
			`{"name":"echo","inputSchema":{"type":"object","properties":{"text":{"type":"string","x-mcp-header":"Text"}}}}]}`, m.ID)
	case m.Method == "tools/call":
		p.call(m)
	case m.Method == "vendor/mirror":
		say(`"id":%s,"result":%s,"vendorField":1e400`, m.ID, line)
	case p.kind != "silent":
		say(`"id":%s,"error":{"code":-32601,"message":"no such method"}`, m.ID)
	}
}

func (p *puppet) notifyListener(method string) {
	say(`"method":%q,"params":{"_meta":{"io.modelcontextprotocol/subscriptionId":%s}}`, method, p.listener)
}

func (p *puppet) call(m message) {
	text := m.Params.Arguments.Text
	switch m.Params.Name {
	case "self":
		self, _ := json.Marshal(Self{os.Getpid(), os.Args[3:], os.Environ(), p.seen})
		text = string(self)
	case "hang":
		say(`"method":"notifications/progress","params":{"progressToken":%s,"progress":1}`, m.Params.Meta["progressToken"])
		return
	case "ask":
		p.asker = m.ID
		say(`"id":"q1","method":"roots/list"`)
		return
	case "change":
		if p.listener != nil {
			p.notifyListener("notifications/tools/list_changed")
		} else {
			defer say(`"method":"notifications/tools/list_changed"`)
		}
	case "crash":
		os.Exit(3)
	case "flood":
		text = strings.Repeat("x", 17<<20)
	case "babble":
		fmt.Print("{\"level\":\"info\"}\n[1,2]\n\xff\n> ")
		for range 10_000 {
			fmt.Fprintln(os.Stderr, os.Environ())
		}
	case "daemon":
		text = startDaemon()
	}
	answer(m.ID, text)
}

// startDaemon returns the ID of an orphan in a session of its own, which ignores SIGTERM.
func startDaemon() string {
	out, _ := exec.Command("sh", "-c", `trap "" TERM; setsid sleep 600 >/dev/null 2>&1 & echo $!`).Output()
	return strings.TrimSpace(string(out))
}

// IsAlive reports whether a process exists, and is no zombie.
func IsAlive(pid int) bool {
	stat, err := os.ReadFile(fmt.Sprintf("/proc/%d/stat", pid))
	return err == nil && !strings.Contains(string(stat), ") Z ")
}
