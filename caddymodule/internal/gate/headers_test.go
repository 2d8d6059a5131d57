package gate

import (
	"net/http"
	"testing"

	"github.com/orglatch/orglatch/internal/expect"
)

func TestUpstreamIsToldWhoCalls(t *testing.T) {
	run(t, func(f *fixture) {
		for _, c := range []struct {
			path, bearer string
			want         []string
		}{
			{"/mcp", f.member, []string{"1001", "member", "oauth", "editor", "acme"}},
			{"/api", f.session("teammate"), []string{"1002", "teammate", "session", "", "acme,acme/platform"}},
			{"/api", f.key("member"), []string{"1001", "member", "automation_key", "ci", "acme"}},
			{"/api", f.key("admin"), []string{"1005", "admin", "automation_key", "ci", ""}},
		} {
			want := header("Authorization: Bearer " + c.bearer)
			var claimed []string
			for i, name := range identityHeaders {
				claimed = append(claimed, name+": somebody-else")
				if c.want[i] != "" {
					want.Set(name, c.want[i])
				}
			}
			// Connection must not be able to take away what the gate sets.
			claimed = append(claimed, "Connection: X-Forwarded-User, X-Forwarded-Groups")
			expect.Equal(f.t, c.want[2], f.wantForwarded(c.want[2], f.get(c.path, c.bearer, claimed...)), want)
		}
	})
}

func TestReservedNamesNeverReachAnUpstream(t *testing.T) {
	run(t, func(f *fixture) {
		f.api.TokenHeader = "X-Github-Token"
		for name, passes := range map[string]bool{
			"X-Forwarded-User":     false,
			"x-forwarded-user-id":  false,
			"X_Forwarded_User":     false,
			"X.Forwarded.Groups":   false,
			"X-Forwarded_Email":    false,
			"X-Auth-Request-User":  false,
			"Remote-User":          false,
			"Cf-Access-Jwt":        false,
			"X-User":               false,
			"X-Original-URL":       false,
			"X-GitHub-Token":       false,
			"X_GitHub_Token":       false,
			"Mcp_Session_Id":       false,
			"Mcp.Name":             false,
			"Mcp-Protocol-Version": true,
			"Mcp-Param-Snake_Case": true,
			"X-User-Agent":         true,
			"X-Forwarded-For":      true,
			"X-Request_Id":         true,
			"X-GitHub-Api-Version": true,
		} {
			for _, path := range []string{"/mcp", "/public/"} {
				r := request("POST "+path, f.member, "", name+": sent")
				r.Trailer = header(name + ": sent")
				got := f.send(r)
				expect.Equal(f.t, name+" at "+path, f.wantForwarded(name, got).Get(name) == "sent", passes)
				expect.Equal(f.t, name+" as a trailer at "+path, got.forwarded.Trailer.Get(name) == "sent", passes)
			}
		}
	})
}

func TestScrub(t *testing.T) {
	cases := map[string]struct{ sent, want http.Header }{
		"keep-alive":                        {header("Connection: keep-alive"), header("Connection: keep-alive")},
		"what Connection names":             {header("Connection: x-a , close", "Connection: X-B", "X-A: 1", "X-B: 2", "X-C: 3"), header("X-C: 3")},
		"Connection names a checked header": {header("Connection: authorization, origin", "Authorization: a", "Origin: b"), header("Authorization: a", "Origin: b")},
		"WebSocket":                         {header("Connection: keep-alive, Upgrade", "Upgrade: WebSocket"), header("Connection: Upgrade", "Upgrade: WebSocket")},
		"h2c":                               {header("Connection: Upgrade, HTTP2-Settings", "Upgrade: h2c", "HTTP2-Settings: x"), header()},
		"h2c in a list":                     {header("Connection: Upgrade", "Upgrade: websocket, h2c"), header()},
		"h2c on a second line":              {header("Connection: Upgrade", "Upgrade: websocket", "Upgrade: h2c"), header()},
		"the upstream's cookies":            {header("Cookie: a=1;b=2", "Cookie: c=3"), header("Cookie: a=1;b=2", "Cookie: c=3")},
		"our cookies among others":          {header("Cookie: a=1; __Host-orglatch_x=2", "Cookie: orglatch_y=3;b=4"), header("Cookie: a=1; b=4")},
		"our cookie alone":                  {header("Cookie: __Host-orglatch_x=2"), header()},
		"our name in another's value":       {header("Cookie: a=orglatch_x"), header("Cookie: a=orglatch_x")},
	}
	run(t, func(f *fixture) {
		for name, c := range cases {
			r := request("GET /public/", "", "")
			r.Header = c.sent.Clone()
			expect.Equal(f.t, name, f.wantForwarded(name, f.send(r)), c.want)
		}
	})
}
