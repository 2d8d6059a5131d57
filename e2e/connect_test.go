package e2e

import (
	"context"
	"fmt"
	"strings"
	"testing"

	"github.com/chromedp/cdproto/browser"
	"github.com/chromedp/cdproto/emulation"
	"github.com/chromedp/chromedp"

	"github.com/orglatch/orglatch/e2e/internal/rig"
)

const browsersAccept = "text/html,application/xhtml+xml,*/*;q=0.8"

const threeServers = `allow org acme
	mcp /mcp {
		tool delete_* {
			allow team acme/platform
		}
	}
	mcp /wiki
	mcp /payroll {
		allow team acme/platform
	}
`

func holdsNone(t *testing.T, page string, texts ...string) {
	t.Helper()
	for _, text := range texts {
		equal(t, "the page has "+text, strings.Contains(page, text), false)
	}
}

func TestTheConnectPageComesFromTheConfigAndGivesNothingAway(t *testing.T) {
	s := start(t, threeServers)
	page := s.Get("/mcp", "", "Accept", browsersAccept).Expect(401, "codex mcp add orglatch --url "+s.URL+"/mcp", "Only accounts that")
	program := s.Get("/mcp", "", "Accept", "*/*").Expect(401, `"error":"unauthorized"`)
	equal(t, "challenge", page.Header.Get("WWW-Authenticate"), program.Header.Get("WWW-Authenticate"))
	holdsNone(t, page.Body, "acme", "platform", "delete_", "wiki", "payroll")

	crafted := s.Get("/mcp/$(id)?x=;id", "", "Accept", browsersAccept, "X-Forwarded-Host", "other.example", "X-Forwarded-Proto", "https")
	equal(t, "the page of a crafted link", crafted.Expect(401).Body, page.Body)
}

func TestTheConnectPageShowsTheClientsThatTheConfigAdmits(t *testing.T) {
	s := start(t, "allow any_github_user\nmcp /mcp\n")
	page := s.Get("/mcp", "", "Accept", browsersAccept).Expect(401, "Anyone with a GitHub account", "Add to VS Code", "outbound HTTPS")
	holdsNone(t, page.Body, "Add to Claude", "ChatGPT", "Cursor", "--device-code")

	s.Config += "redirects claude chatgpt cursor\nclient_metadata_documents off\ndevice_grant on"
	s.Reload()
	page = s.Get("/mcp", "", "Accept", browsersAccept).Expect(401, "Add to Claude", "ChatGPT", `href="cursor://anysphere.cursor-deeplink/`, "Codex", "--device-code")
	holdsNone(t, page.Body, "outbound HTTPS")
}

func TestTheAccountPageListsTheServersThatTheUserMayUse(t *testing.T) {
	s := start(t, threeServers)
	_, page := accountPage(s, "member")
	page.Expect(200, "codex mcp add orglatch --url "+s.URL+"/mcp", "codex mcp add orglatch-wiki --url "+s.URL+"/wiki")
	holdsNone(t, page.Body, "payroll", "could not be checked")
	_, page = accountPage(s, "teammate")
	page.Expect(200, s.URL+"/wiki", s.URL+"/payroll")
}

func TestTheDemosWelcomeAndItsConnectPageGiveTheSameCommand(t *testing.T) {
	t.Parallel()
	s, _ := rig.Demo(t)
	command := "codex mcp add agentweaver --url " + s.URL + "/mcp"
	contains(t, "welcome", s.Log.String(), command)
	s.Get("/mcp", "", "Accept", browsersAccept).Expect(401, command)
}

// unfold opens the first visible <details> with that summary.
func (b *tab) unfold(summary string) {
	b.s.T.Helper()
	b.Eval(fmt.Sprintf(`[...document.querySelectorAll("summary")].find((e) => e.checkVisibility() && e.innerText === %q).click()`, summary))
}

// copied clicks a copy button, and returns what is then on the clipboard.
func (b *tab) copied(button string) (text string) {
	b.s.T.Helper()
	b.Do(chromedp.Func(func(ctx context.Context, _ *chromedp.Target) error {
		for _, name := range []string{"clipboard-read", "clipboard-write"} {
			grant := browser.SetPermissionParams{Permission: &browser.PermissionDescriptor{Name: name}, Setting: browser.PermissionSettingGranted}
			if _, err := chromedp.Call(ctx, browser.SetPermission, grant); err != nil {
				return err
			}
		}
		return nil
	}))
	b.Click(button)
	b.Await(rig.Control(button) + `.innerText === "Copied"`)
	b.Eval(`(window.pasted = "", navigator.clipboard.readText().then((text) => window.pasted = text))`)
	b.Await("window.pasted")
	return b.Eval("window.pasted")
}

func TestBrowserCopiesARecipeFromTheConnectPage(t *testing.T) {
	s := start(t, "allow org acme\nmcp /mcp\nredirects claude chatgpt vscode cursor\nbrand {\ntitle Acme\n}")
	b := openTab(s)
	b.expect(401, "/mcp")
	b.Open(s.URL + "/mcp")
	equal(t, "the URL", b.copied("Copy the URL of acme"), s.URL+"/mcp")
	b.unfold("Codex")
	equal(t, "the command", b.copied("Copy the command for Codex"), "codex mcp add acme --url "+s.URL+"/mcp")
	b.look("connect-codex")

	b.Do(chromedp.Func(func(ctx context.Context, _ *chromedp.Target) error {
		_, err := chromedp.Call(ctx, emulation.SetScriptExecutionDisabled, emulation.SetScriptExecutionDisabledParams{Value: true})
		return err
	}))
	b.Open(s.URL + "/mcp")
	b.unfold("VS Code")
	b.See(s.URL+"/mcp", "code --add-mcp", "Add to VS Code")
	b.SeeNo("Copy")
	b.look("connect-no-script")
}

func TestBrowserKeepsOddTextAsTextOnTheConnectAndAccountPages(t *testing.T) {
	const title, client, path = `</title><b>'; $(id) "Tools"`, `</script><b>Editor</b>`, `/a'b&$(id)`
	s := start(t, "allow org acme\nmcp "+path+"\nmcp /wiki\nbrand {\ntitle `"+title+"`\n}")
	c := s.RegisterAs(`{"client_name":"` + client + `","redirect_uris":["` + rig.Redirect + `"]}`)
	c.Resource = s.URL + "/wiki"
	c.SignIn("member")
	const name = "title-b-id-tools-a-b-id"
	command := "claude mcp add --transport http " + name + " '" + s.URL + `/a'\''b&$(id)'`

	b := openTab(s)
	b.expect(401, path)
	b.Open(s.URL + path)
	b.See(title, s.URL+path)
	b.unfold("Claude Code")
	equal(t, "on the connect page", b.copied("Copy the command for Claude Code"), command)
	b.look("connect-odd")

	b.Click("account page")
	b.Click("member")
	b.See(title, client, "Servers you can use", s.URL+path)
	b.look("account-servers")
	b.unfold("Add " + name + " to a client")
	b.unfold("Claude Code")
	equal(t, "on the account page", b.copied("Copy the command for Claude Code"), command)
	equal(t, "elements from the texts", b.Eval(`document.querySelectorAll("b").length`), "0")
	b.Eval(`document.body.style.paddingBottom = "100vh", ` + rig.Control("Copy the URL of "+name) + `.scrollIntoView()`)
	b.look("account-recipe")
}
