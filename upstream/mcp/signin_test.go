package mcp_test

import (
	"io"
	"net/http"
	"strconv"
	"testing"

	sdk "github.com/modelcontextprotocol/go-sdk/mcp"
)

// withPolls connects to a gateway that gives these answers to polls: a JSON body
// or an HTTP status. The end-to-end tests meet the real one.
func withPolls(t *testing.T, answers ...string) *sdk.ClientSession {
	t.Parallel()
	script := make(chan string, len(answers))
	for _, answer := range answers {
		script <- answer
	}
	close(script)
	gateway := http.NewServeMux()
	gateway.HandleFunc("POST /api/auth/github/device", func(w http.ResponseWriter, _ *http.Request) {
		_, _ = io.WriteString(w, `{"user_code":"ABCD-1234","verification_uri":"https://github.example/login/device","interval":1}`)
	})
	gateway.HandleFunc("POST /api/auth/github/poll", func(w http.ResponseWriter, _ *http.Request) {
		answer, ok := <-script
		if !ok {
			t.Error("one poll too many")
		}
		if status, err := strconv.Atoi(answer); err == nil {
			w.WriteHeader(status)
		}
		_, _ = io.WriteString(w, answer)
	})
	return connect(t, startMCP(t, start(t, gateway)), "2025-11-25", "member")
}

const pending = `{"status":"pending"}`

func TestSignInWaitsOutAnOutage(t *testing.T) {
	session := withPolls(t, pending, "503", `{"status":"success","login":"member"}`)
	if got := output(t, session, "github_signin", nil).(object); got["status"] != "success" || got["login"] != "member" {
		t.Errorf("got %v, want member signed in", got)
	}
}

func TestSignInStopsWhenItsBearerExpires(t *testing.T) {
	wantToolError(t, withPolls(t, pending, "401"), "github_signin", nil, "call github_signin again")
}

func TestSignInReportsAnEndingBetweenTwoCalls(t *testing.T) {
	wantToolError(t, withPolls(t, `{"status":"denied","reason":"Another account approved."}`), "github_signin", nil, "Another account approved.")
}

func TestSignInWithNoTimeOnlyShowsTheCode(t *testing.T) {
	session := withPolls(t)
	if got := output(t, session, "github_signin", object{"timeout_seconds": 0}).(object); got["status"] != "pending" || got["user_code"] != "ABCD-1234" {
		t.Errorf("got %v, want the code", got)
	}
	for _, seconds := range []int{-1, 901} {
		wantToolError(t, session, "github_signin", object{"timeout_seconds": seconds}, "from 0 to 900")
	}
}
