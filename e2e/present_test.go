package e2e

import (
	"bufio"
	"database/sql"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"path/filepath"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	_ "modernc.org/sqlite"

	"github.com/orglatch/orglatch/e2e/internal/rig"
	"github.com/orglatch/orglatch/internal/expect"
)

func TestAProxyAheadOfTheGateDoesNotLoad(t *testing.T) {
	t.Parallel()
	s := rig.Prepare(t, rig.Options{Bare: true, Site: `route {
		orglatch http://127.0.0.1:8080 {
			github id secret
			allow org acme
			mcp /mcp
		}
	}
	handle /mcp* {
		reverse_proxy {$UPSTREAM}
	}`})
	s.WriteCaddyfile()
	out, err := s.CLI("validate", "--config", "Caddyfile")
	equal(t, "validate fails", err != nil, true)
	contains(t, "the error", out, "without passing orglatch", "top level of its site")
}

func TestARequestThatHoldsItsLastByteBackIsJudgedWhenItComes(t *testing.T) {
	t.Parallel()
	const call = `{"jsonrpc":"2.0","id":1,"method":"tools/call","params":{"name":"ping"}}`
	for _, config := range []string{toolConfig, rig.Usual} {
		var whole atomic.Int32
		s := rig.Start(t, rig.Options{Config: config, Upstream: func(*rig.Stack) http.Handler {
			return http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) {
				if body, _ := io.ReadAll(r.Body); string(body) == call {
					whole.Add(1)
				}
			})
		}})
		_, tokens := s.SignIn("member")
		send := func(meanwhile func()) int {
			conn, err := net.Dial("tcp", s.Address)
			expect.NoError(t, err)
			defer conn.Close()
			fmt.Fprintf(conn, "POST /mcp HTTP/1.1\r\nHost: x\r\nAuthorization: Bearer %s\r\nContent-Type: application/json\r\nContent-Length: %d\r\n\r\n%s", tokens.Access, len(call), call[:len(call)-1])
			time.Sleep(100 * time.Millisecond)
			meanwhile()
			fmt.Fprint(conn, "}")
			resp, err := http.ReadResponse(bufio.NewReader(conn), nil)
			expect.NoError(t, err)
			defer resp.Body.Close()
			return resp.StatusCode
		}
		equal(t, "a slow request", send(func() {}), 200)
		equal(t, "one whose user is blocked meanwhile", send(func() { command(s, "users", "block", "member") }), 403)
		equal(t, "calls that the upstream got", whole.Load(), int32(1))
	}
}

func TestAfterAReloadEachStreamIsJudgedByItsOwnSiteBlock(t *testing.T) {
	t.Parallel()
	s := rig.Prepare(t, rig.Options{Bare: true})
	sites := func(first, second string) {
		s.Site = ""
		for host, allowed := range map[string]string{"first.test": first, "second.test": second} {
			s.Site += fmt.Sprintf(`@%s host %[1]s
			handle @%[1]s {
				orglatch %s {
					github {env.GITHUB_CLIENT_ID} {env.GITHUB_CLIENT_SECRET} {
						url {$GITHUB_URL}
					}
					allow user %s
					api /api
					accept_github_tokens
				}
				reverse_proxy {$UPSTREAM}
			}
			`, host, s.Issuer, allowed)
		}
	}
	sites("member admin", "teammate")
	s.Run()
	open := func(host, login string) *rig.Stream {
		return s.OpenStream("/api", s.GitHub.ClassicToken(login), "Host", host)
	}
	member, admin, teammate := open("first.test", "member"), open("first.test", "admin"), open("second.test", "teammate")

	sites("member", "teammate admin")
	s.Reload()
	admin.ExpectClosed()
	member.ExpectOpen()
	teammate.ExpectOpen()
}

func TestTheSecondLookAfterAWebhookCoversRawTokens(t *testing.T) {
	s := startHooked(t, rig.Options{Config: teamConfig})
	raw := s.GitHub.ClassicToken("member", "read:org")
	s.Get("/api", raw).Expect(200)
	s.GitHub.SetAPILag(2 * time.Second)
	s.GitHub.RemoveMembership("acme", "member")
	s.Get("/api", raw)
	awaitStatus(s, "/api", raw, 403)
}

func TestAProofFromTheFutureIsStale(t *testing.T) {
	s := start(t, rig.Usual)
	_, tokens := s.SignIn("member")
	s.Process.Stop(syscall.SIGTERM)
	db, err := sql.Open("sqlite", filepath.Join(s.StateDir(), "state.db"))
	expect.NoError(t, err)
	inAnHour := time.Now().Add(time.Hour).UnixMilli()
	_, err = db.Exec(`UPDATE users SET proof = json_set(proof, '$.at', $1, '$.facts[0].at', $1)`, inAnHour)
	expect.NoError(t, errors.Join(err, db.Close()))

	s.GitHub.RemoveMembership("acme", "member")
	s.Run()
	s.Get("/mcp", tokens.Access).Expect(403, "not a member")
}
