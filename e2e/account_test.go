package e2e

import (
	"strings"
	"testing"

	"github.com/orglatch/orglatch/e2e/internal/rig"
)

func accountPage(s *rig.Stack, login string) (*rig.Browser, rig.Reply) {
	s.T.Helper()
	browser := s.Browser()
	end := browser.Get(browser.AtGitHub(browser.Get("/auth/account"), login)).Location()
	return browser, browser.Get(end.String())
}

func grantID(tokens rig.Tokens) string { return rig.JWTPart(tokens.Access, 1)["grant_id"].(string) }

func TestTheAccountPageIsTheUsersAlone(t *testing.T) {
	s := start(t, rig.Usual)
	c, mine := s.SignIn("member")
	theirs := c.SignIn("admin")
	browser, page := accountPage(s, "member")
	page.Expect(200, "Test client", s.URL+"/mcp", grantID(mine))
	equal(t, "shows another user's grant", strings.Contains(page.Body, grantID(theirs)), false)

	// No bearer opens it, and its cookie opens nothing else.
	for _, bearer := range []string{mine.Access, s.Session("member")} {
		contains(t, "redirect", s.Get("/auth/account", bearer).Location().String(), s.GitHubURL)
		s.Browser().Submit(page, "all", "1", "Authorization", rig.Bearer(bearer)).Expect(403)
	}
	browser.Get("/api/x").Expect(401)
	equal(t, "cookies at the upstream", strings.Contains(browser.Get("/open/x").Echoed().Header.Get("Cookie"), "orglatch_"), false)

	browser.Do("POST", "/auth/account/disconnect", "all=1").Expect(403)
	browser.Submit(page, "all", "1", "Origin", "http://127.0.0.1:1").Expect(403)
	browser.Submit(page, "grant", "").Expect(400)
	browser.Submit(page, "grant", grantID(theirs)).Expect(303)
	s.Get("/mcp", mine.Access).Expect(200)
	s.Get("/mcp", theirs.Access).Expect(200)

	s.Post("/api/auth/github/sign-out", mine.Access, "").Expect(204)
	browser.Get("/auth/account").Expect(302)
}

func TestTheAccountPagesSignInEndsThereWithItsErrors(t *testing.T) {
	s := start(t, rig.Usual)
	for login, reason := range map[string]string{"outsider": "not a member of acme", "": "denied at GitHub"} {
		browser, page := accountPage(s, login)
		equal(t, "path", page.Expect(200, reason).URL.Path, "/auth/account")
		equal(t, "the next sign-in's prompt", browser.Get("/auth/account").Location().Query().Get("prompt"), "select_account")
	}
	s.Browser().Get("/auth/account?error=Call+this+number").Expect(302)
}

func TestBrowserDisconnectsClientsOnTheAccountPage(t *testing.T) {
	s := start(t, "allow org acme\nmcp /mcp")
	const name = `<img src=x onerror=alert(1)><b>Editor</b>`
	first := s.RegisterAs(`{"client_name":"` + name + `","redirect_uris":["` + rig.Redirect + `"]}`).SignIn("member")
	_, second := s.SignIn("member")
	stream := s.OpenStream("/mcp", first.Access)

	b := openTab(s)
	b.Open(s.URL + "/auth/account")
	b.Click("member")
	b.See("Connected applications", name, "Test client", s.URL+"/mcp", "First used", "Last used")
	equal(t, "elements from the name", b.Eval(`String(document.querySelectorAll("li img, li b").length)`), "0")
	b.look("account")

	b.Click("Disconnect " + name)
	b.SeeNo(name)
	stream.ExpectClosed()
	s.Get("/mcp", first.Access).Expect(401)
	s.Get("/mcp", second.Access).Expect(200)

	b.Click("Disconnect all")
	b.See("No application is connected")
	b.look("account-empty")
	s.Get("/mcp", second.Access).Expect(401)
}
