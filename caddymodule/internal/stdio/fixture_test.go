package stdio

import (
	"bufio"
	"context"
	"crypto/rand"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"net/http/httptest"
	"os"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"go.uber.org/zap"
	"go.uber.org/zap/zaptest/observer"

	"github.com/orglatch/orglatch/caddymodule/internal/gate"
	"github.com/orglatch/orglatch/caddymodule/internal/refusal"
	"github.com/orglatch/orglatch/internal/expect"
	"github.com/orglatch/orglatch/internal/puppet"
)

func TestMain(m *testing.M) {
	puppet.RunIfAsked()
	m.Run()
}

type fixture struct {
	t       *testing.T
	server  *Server
	url     string
	log     *observer.ObservedLogs
	exiting atomic.Bool
	// clients are by the Authorization header.
	clients sync.Map
}

func newFixture(t *testing.T, kind string, change func(*Spec)) *fixture {
	t.Parallel()
	self, err := os.Executable()
	expect.NoError(t, err)
	spec := Spec{Command: self, Args: []string{puppet.Flag, kind}, RunAs: Self, Idle: time.Hour, MaxProcesses: 10, MaxPerUser: 4}
	if change != nil {
		change(&spec)
	}
	program, err := spec.Find()
	expect.NoError(t, err)
	core, log := observer.New(zap.InfoLevel)
	f := &fixture{t: t, log: log}
	f.server = New(Options{Program: program, Log: func() *zap.Logger { return zap.New(core) }, Exiting: f.exiting.Load})
	web := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		c, _ := f.clients.Load(r.Header.Get("Authorization"))
		if err := f.server.Serve(w, r, c.(*client).admission()); err != nil {
			refusal.Write(w, err)
		}
	}))
	f.url = web.URL
	t.Cleanup(web.Close)
	t.Cleanup(f.server.Close)
	return f
}

// client speaks the modern era until it has a session.
type client struct {
	*fixture
	name, user, credential, session string
	token                           atomic.Value
	revoked                         atomic.Bool
}

func (f *fixture) client(user string) *client {
	c := &client{fixture: f, name: rand.Text(), user: user, credential: user}
	c.token.Store("")
	f.clients.Store(c.name, c)
	return c
}

func (c *client) admission() gate.Admission {
	return gate.Admission{UserID: c.user, Login: "user" + c.user, Credential: c.credential, GitHubToken: c.token.Load().(string),
		Recheck: func(context.Context) (string, error) {
			if c.revoked.Load() {
				return "", errors.New("revoked")
			}
			return c.token.Load().(string), nil
		}}
}

const initializeRequest = `{"jsonrpc":"2.0","id":0,"method":"initialize","params":{"protocolVersion":"2025-11-25"}}`

func (c *client) initialize() *client {
	c.t.Helper()
	r := c.send("POST", initializeRequest).expect(200, `"puppet"`)
	c.session = r.Header.Get(sessionHeader)
	c.send("POST", `{"jsonrpc":"2.0","method":"notifications/initialized"}`).expect(202)
	return c
}

type response struct {
	*http.Response
	t     *testing.T
	lines *bufio.Reader
}

func (c *client) send(method, body string, headers ...string) response {
	c.t.Helper()
	req, err := http.NewRequestWithContext(c.t.Context(), method, c.url, strings.NewReader(body))
	expect.NoError(c.t, err)
	headers = append([]string{"Authorization", c.name, "Content-Type", "application/json", sessionHeader, c.session}, headers...)
	for i := 0; i < len(headers); i += 2 {
		req.Header.Set(headers[i], headers[i+1])
	}
	resp, err := http.DefaultClient.Do(req) //nolint:bodyclose // It ends with the test's context.
	expect.NoError(c.t, err)
	return response{resp, c.t, bufio.NewReader(resp.Body)}
}

// request sends one with the ID "one" and the progress token "p". Params ends in a comma.
func (c *client) request(method, params string, headers ...string) response {
	c.t.Helper()
	meta := `"progressToken":"p"`
	if c.session == "" {
		meta += `,"` + metaVersion + `":"` + firstModern + `","` + metaCapabilities + `":{}`
		headers = append([]string{versionHeader, firstModern, "Mcp-Method", method}, headers...)
	}
	return c.send("POST", fmt.Sprintf("{\"jsonrpc\":\"2.0\",\n\"id\":\"one\",\"method\":%q,\"params\":{%s\"_meta\":{%s}}}", method, params, meta), headers...)
}

func (c *client) call(tool, text string, headers ...string) response {
	c.t.Helper()
	return c.request("tools/call", `"name":"`+tool+`","arguments":{"text":"`+text+`"},`, append([]string{"Mcp-Name", tool}, headers...)...)
}

// next returns the next message, or "" at the end.
func (r response) next() string {
	for {
		line, err := r.lines.ReadString('\n')
		if line = strings.TrimPrefix(line, "data: "); strings.IndexAny(line, "{[") == 0 {
			return line
		}
		if err != nil {
			return ""
		}
	}
}

// expect checks the status, and the next message if texts are given.
func (r response) expect(status int, texts ...string) response {
	r.t.Helper()
	if r.StatusCode != status {
		r.t.Fatalf("status %d, want %d: %.300s", r.StatusCode, status, r.next())
	}
	if len(texts) > 0 {
		got := r.next()
		for _, text := range texts {
			if !strings.Contains(got, text) {
				r.t.Fatalf("the message lacks %s: %.300s", text, got)
			}
		}
	}
	return r
}

func (r response) text() string {
	r.t.Helper()
	var reply struct {
		Result struct{ Content []struct{ Text string } }
	}
	for line := r.expect(200).next(); line != ""; line = r.next() {
		if json.Unmarshal([]byte(line), &reply) == nil && len(reply.Result.Content) > 0 {
			return reply.Result.Content[0].Text
		}
	}
	r.t.Fatal("no result came")
	return ""
}

func (c *client) self() (self puppet.Self) {
	c.t.Helper()
	expect.NoError(c.t, json.Unmarshal([]byte(c.call("self", "").text()), &self))
	return self
}

func (f *fixture) eventually(what string, done func() bool) {
	f.t.Helper()
	for deadline := time.Now().Add(time.Minute); !done(); time.Sleep(10 * time.Millisecond) {
		if time.Now().After(deadline) {
			f.t.Fatal("gave up waiting until " + what)
		}
	}
}

func (f *fixture) awaitEnd(pid int) {
	f.t.Helper()
	f.eventually("the process ended", func() bool { return !puppet.IsAlive(pid) })
}

// eachEra runs a test with a client that has a session, and with one that has none.
func eachEra(t *testing.T, change func(*Spec), test func(*testing.T, *client)) {
	for _, era := range []string{"legacy", "modern"} {
		t.Run(era, func(t *testing.T) {
			c := newFixture(t, "both", change).client("1")
			if c.server.opts.Program.TokenVariable != "" {
				c.token.Store("ghu_first")
			}
			if era == "legacy" {
				c.initialize()
			}
			test(t, c)
		})
	}
}
