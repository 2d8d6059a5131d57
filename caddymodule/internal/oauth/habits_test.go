package oauth

import (
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/orglatch/orglatch/internal/expect"
)

func TestOfflineAccessIsGrantedWhenAskedAndIsInNoToken(t *testing.T) {
	run(t, func(f *fixture) {
		expect.Equal(f.t, "offered", f.serverMetadata().ScopesSupported, []string{"mcp:invoke", "offline_access"})
		for asked, want := range map[string]string{"offline_access admin": "mcp:invoke offline_access", "offline_access2": "mcp:invoke", "": "mcp:invoke"} {
			registered := f.register(`{"scope":"` + asked + `","redirect_uris":["` + redirect + `"]}`)
			first := f.redeem(f.code("scope="+asked), "")
			second := f.renew(first.field("refresh_token"), "")
			expect.Equal(f.t, asked, []string{registered.field("scope"), first.field("scope"), second.field("scope")}, []string{want, want, want})
			expect.Equal(f.t, "the token's scope", f.claims(second.field("access_token")).Scope, "mcp:invoke")
		}
	})
}

func TestATokenOutlivesItsExpiresIn(t *testing.T) {
	for seconds, want := range map[int]int64{900: 895, 10: 5, 6: 3, 3: 1, 2: 1, 1: 1} {
		ttl := time.Duration(seconds) * time.Second
		expect.Equal(t, ttl.String(), expiresIn(ttl), want)
	}
	run(t, func(f *fixture) {
		time.Sleep(999 * time.Millisecond) // A token's dates drop this fraction.
		c := f.claims(f.redeem(f.code(""), "").want(200, `"expires_in":895`).field("access_token"))
		expect.NoError(f.t, c.CheckTime(time.Now().Add((895+4)*time.Second)))
		expect.Equal(f.t, "exp - iat", c.Expires-c.IssuedAt, 900)
	})
}

func TestTheUserChoosesTheServerThatTheClientDidNotName(t *testing.T) {
	run(t, func(f *fixture) {
		f.addResource("/wiki")
		for _, unnamed := range []string{"", "resource=" + issuer + "/"} {
			page := f.ask(unnamed).want(200, "Which server", `value="`+issuer+`/mcp"`, `value="`+issuer+`/wiki"`)
			for _, bad := range []string{"", "server=" + issuer, "server=https://other.example/wiki", "server=" + issuer + "/mcp&server=" + issuer + "/wiki"} {
				f.submit(page, bad).want(303, "error=invalid_target")
			}
			f.submit(page, "decision=deny").want(303, "error=access_denied")

			f.submit(page, "server="+issuer+"/wiki")
			code := f.finish()
			f.redeem(code, "resource="+issuer+"/mcp").want(400, "invalid_target")
			renewed := f.renew(f.redeem(code, unnamed).field("refresh_token"), unnamed)
			expect.Equal(f.t, "audience", f.claims(renewed.field("access_token")).Audience, issuer+"/wiki")
		}

		f.submit(f.ask("resource="+issuer+"/mcp"), "server="+issuer+"/wiki")
		expect.Equal(f.t, "audience of a named resource", f.claims(f.redeem(f.finish(), "").field("access_token")).Audience, issuer+"/mcp")
	})
}

func TestOnlyAPersonIsShownARefusalBeforeTheClient(t *testing.T) {
	run(t, func(f *fixture) {
		browse := func(query string) reply {
			return f.call(f.Authorize, http.MethodGet, "client_id="+f.clientID+"&"+query, "", "Sec-Fetch-Dest", "document")
		}
		browse("response_type=token").want(400, "must be code", `href="`+redirect+"?error=unsupported_response_type")
		browse("response_type=token&prompt=none").want(302, "unsupported_response_type")
		f.submit(f.ask(""), "decision=deny", "Sec-Fetch-Dest", "document").want(303, "access_denied")

		location := f.ask("response_type=token&state=a%2Bb").want(302).Header().Get("Location")
		expect.Equal(f.t, location, strings.Contains(location, "must%20be%20code") && strings.HasSuffix(location, "state=a%2Bb"), true)
	})
}

func TestConsentSaysWhenAccessGoesToAnAppOnThisComputer(t *testing.T) {
	run(t, func(f *fixture) {
		f.Redirects = *allowing(f.t, "claude", "com.example.app:/cb")
		for uri, local := range map[string]bool{redirect: true, "com.example.app:/cb": true,
			"claude://claude.ai/mcp-auth-callback/sdk": true, "https://claude.ai/api/mcp/auth_callback": false} {
			f.clientID = f.register(`{"redirect_uris":["` + uri + `"]}`).field("client_id")
			page := f.ask("redirect_uri="+uri).want(200, uri)
			expect.Equal(f.t, uri, strings.Contains(page.Body.String(), "An app on this computer"), local)
			f.redeem(f.code("redirect_uri="+uri), "redirect_uri="+uri).want(200)
		}
	})
}

func TestARegistrationWithNoRedirectURISaysToSignInAgain(t *testing.T) {
	run(t, func(f *fixture) {
		f.register(`{"redirect_uris":[]}`).want(400, "invalid_redirect_uri", "Sign in again")
	})
}

func TestADocumentThatCannotBeFetchedIsLoggedOnceAMinute(t *testing.T) {
	run(t, func(f *fixture) {
		f.Documents = NewFetcher(publicIssuer)
		f.Documents.client.Transport = noNetwork{}
		warnings := func() int {
			f.ask("client_id=https://app.example.com/client.json").want(400, "could not be fetched")
			return f.logs.FilterMessageSnippet("client_metadata_documents off").Len()
		}
		expect.Equal(f.t, "at first", []int{warnings(), warnings()}, []int{1, 1})
		time.Sleep(time.Minute)
		expect.Equal(f.t, "a minute later", warnings(), 2)
	})
}

type noNetwork struct{}

func (noNetwork) RoundTrip(*http.Request) (*http.Response, error) { return nil, http.ErrServerClosed }
