package e2e

import (
	"encoding/base64"
	"fmt"
	"io/fs"
	"net/http"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/orglatch/orglatch/e2e/internal/rig"
)

func TestEveryTestInTheConformanceListExists(t *testing.T) {
	declaration, declared := regexp.MustCompile(`(?m)^func (Test\w+)\(`), map[string]bool{}
	for _, dir := range []string{"caddymodule", "e2e"} {
		err := filepath.WalkDir(filepath.Join(rig.Root(), dir), func(path string, entry fs.DirEntry, err error) error {
			if err == nil && entry.Name() == "node_modules" {
				return fs.SkipDir
			}
			if err != nil || !strings.HasSuffix(path, "_test.go") {
				return err
			}
			source, err := os.ReadFile(path)
			for _, match := range declaration.FindAllSubmatch(source, -1) {
				declared[string(match[1])] = true
			}
			return err
		})
		if err != nil {
			t.Fatal(err)
		}
	}
	page, err := os.ReadFile("testdata/conformance.txt")
	named := regexp.MustCompile(`\bTest[A-Z]\w*`).FindAllString(string(page), -1)
	if len(named) == 0 {
		t.Fatalf("testdata/conformance.txt names no test: %v", err)
	}
	for _, name := range named {
		if !declared[name] {
			t.Errorf("testdata/conformance.txt names %s, which does not exist", name)
		}
	}
}

func TestAskingForMoreScopesGrantsOnlyOurs(t *testing.T) {
	s := start(t, rig.Usual)
	c := s.Register()
	first := c.Redeem(c.Code("member", "scope", "admin openid"))
	second := c.Refresh(first.Tokens().Refresh, "scope", "mcp:invoke admin offline_access")
	for _, reply := range []rig.Reply{first, second} {
		claims := rig.JWTPart(reply.Tokens().Access, 1)
		equal(t, "scopes, audience and Cache-Control", []any{reply.Field("scope"), claims["scope"], claims["aud"], reply.Header.Get("Cache-Control")},
			[]any{"mcp:invoke", "mcp:invoke", s.URL + "/mcp", "no-store"})
	}
}

func TestARegistrationCannotPassForADocument(t *testing.T) {
	s := start(t, rig.Usual)
	c := s.RegisterAs(`{"client_id":"https://app.example.com/client.json","redirect_uris":["` + rig.Redirect + `"]}`)
	equal(t, "the ID "+c.ID+" is a URL", strings.Contains(c.ID, ":"), false)
	s.Browser().Get(c.AuthorizeURL()).Expect(200, "nobody has verified it")
}

func TestAHostedClientSignsInWithItsDocument(t *testing.T) {
	h := startDocumentHost(t, hostedConfig)
	const redirect = "https://claude.ai/api/mcp/auth_callback"
	c := h.client("max-age=3600", fmt.Sprintf(`,"redirect_uris":[%q],"logo_uri":"%s/logo.png","jwks_uri":"%[2]s/keys"`, redirect, h.URL))
	c.Redirect = redirect
	page := h.consent(c).Expect(200, "<strong>claude.ai</strong>", redirect)
	for _, unwanted := range []string{"<img", "on this computer"} {
		equal(t, "the page has "+unwanted, strings.Contains(page.Body, unwanted), false)
	}
	h.stack.Get("/mcp", c.Refresh(c.SignIn("member").Refresh).Tokens().Access).Expect(200)
	equal(t, "fetches, of the document and the URLs in it", h.fetches.Load(), int32(1))
}

func TestTheStateForGitHubIsNewAndSetOnlyAfterAllow(t *testing.T) {
	s := start(t, rig.Usual)
	browser := s.Browser()
	stateCookie := func(reply rig.Reply) string {
		for _, cookie := range reply.Header["Set-Cookie"] {
			if strings.HasPrefix(cookie, "orglatch_state") {
				return cookie
			}
		}
		return ""
	}
	page := browser.Get(s.Register().AuthorizeURL()).Expect(200)
	equal(t, "the cookie before a decision", stateCookie(page), "")
	equal(t, "the cookie after Deny", stateCookie(browser.Submit(page, "decision", "deny").Expect(303)), "")

	first, second := browser.Submit(page, "decision", "allow"), browser.Submit(page, "decision", "allow")
	contains(t, "the cookie after Allow", stateCookie(first), "Max-Age=600", "HttpOnly", "SameSite=Lax")
	if state := first.Location().Query().Get("state"); len(state) < 43 || state == second.Location().Query().Get("state") {
		t.Errorf("the state %q is short, or was used twice", state)
	}
	browser.Get("/auth/github/callback?code=x").Expect(400, "state")
}

func TestToolRulesRestOnTheBodyInEveryRevision(t *testing.T) {
	s := start(t, toolConfig)
	_, tokens := s.SignIn("member")
	encoded := func(name string) string { return "=?base64?" + base64.StdEncoding.EncodeToString([]byte(name)) + "?=" }
	for _, version := range []string{"", sessionEra, statelessEra} {
		post := func(tool, name string) rig.Reply {
			return s.Post("/mcp", tokens.Access, call(tool), "Mcp-Protocol-Version", version, "Mcp-Method", "tools/call", "Mcp-Name", name)
		}
		post("read", encoded("read")).Echoed()
		post("read", "Read").Expect(400, "-32020")
		post("drop", encoded("read")).Expect(400, "-32020")
		post("drop", encoded("drop")).Expect(200, "-32003")
	}
}

func TestEveryPageOfAToolListIsPrivate(t *testing.T) {
	t.Parallel()
	s := rig.Start(t, rig.Options{Config: toolConfig, Upstream: func(*rig.Stack) http.Handler {
		return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			w.Header().Set("Cache-Control", "public, max-age=60")
			fmt.Fprintf(w, `{"jsonrpc":"2.0","id":2,"result":{"cacheScope":"public","tools":[{"name":%q}]}}`, r.URL.Query().Get("page"))
		})
	}})
	_, tokens := s.SignIn("member")
	// One page loses its tool, and the other nothing.
	for page, tools := range map[string]string{"drop": `"tools":[]`, "read": `"tools":[{"name":"read"}]`} {
		reply := s.Post("/mcp?page="+page, tokens.Access, listTools).Expect(200, tools, `"cacheScope":"private"`)
		contains(t, "Cache-Control", reply.Header.Get("Cache-Control"), "private", "no-store")
	}
}
