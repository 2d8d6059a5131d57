package e2e

import (
	"errors"
	"net/http"
	"net/url"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/chromedp/chromedp"
	"golang.org/x/oauth2"

	"github.com/orglatch/orglatch/e2e/internal/rig"
)

const (
	deviceConfig    = rig.Usual + "device_grant on\n"
	deviceGrantType = "urn:ietf:params:oauth:grant-type:device_code"
)

// deviceClient registers a client that has only the device grant. The name is JSON text.
func deviceClient(s *rig.Stack, name string) *oauth2.Config {
	s.T.Helper()
	metadata := s.Get("/.well-known/oauth-authorization-server", "").Expect(200, deviceGrantType)
	id := s.Post("/oauth/register", "", `{"client_name":"`+name+`","grant_types":["`+deviceGrantType+`"]}`).Expect(201).Field("client_id")
	return &oauth2.Config{ClientID: id, Endpoint: oauth2.Endpoint{
		DeviceAuthURL: metadata.Field("device_authorization_endpoint"), TokenURL: metadata.Field("token_endpoint"), AuthStyle: oauth2.AuthStyleInParams}}
}

func startDeviceGrant(t *testing.T, s *rig.Stack, client *oauth2.Config) *oauth2.DeviceAuthResponse {
	t.Helper()
	started, err := client.DeviceAuth(t.Context())
	if err != nil {
		t.Fatal(err)
	}
	s.Remember(started.DeviceCode)
	return started
}

// allowDevice enters a code, consents and signs in. It returns the reply to GitHub's redirect.
func allowDevice(s *rig.Stack, userCode, login string) rig.Reply {
	s.T.Helper()
	b := s.Browser()
	consent := b.Do(http.MethodPost, "/auth/device", "user_code="+userCode, "Content-Type", "application/x-www-form-urlencoded")
	return b.Get(b.AtGitHub(b.Submit(consent, "decision", "allow"), login))
}

var printedUserCode = regexp.MustCompile(`/auth/device\?user_code=(\S+)\n`)

// allowPrintedDevice waits until a client prints its link, and allows it as a member.
func allowPrintedDevice(s *rig.Stack, output *rig.Output, gaveUp func() bool) {
	s.T.Helper()
	rig.Eventually(s.T, "the client printed its link", func() bool { return gaveUp() || printedUserCode.MatchString(output.String()) })
	link := printedUserCode.FindStringSubmatch(output.String())
	if link == nil {
		s.T.Fatal("the client ended without printing a link")
	}
	allowDevice(s, link[1], "member").Expect(http.StatusFound)
}

func TestDeviceGrantCrossesReplicasAndWorksOnce(t *testing.T) {
	c := startCluster(t, rig.Options{Config: deviceConfig})
	client := deviceClient(c.Stack, "Terminal")
	allowed, refused, raced := startDeviceGrant(t, c.Stack, client), startDeviceGrant(t, c.Stack, client), startDeviceGrant(t, c.Stack, client)
	allowDevice(c.Stack, allowed.UserCode, "member").Expect(http.StatusFound)
	allowDevice(c.Stack, raced.UserCode, "member").Expect(http.StatusFound)
	allowDevice(c.Stack, refused.UserCode, "outsider").Expect(http.StatusForbidden, "acme")

	allowed.Interval, refused.Interval = 1, 1 // Both have their answer, so there is no need to wait.
	tokens, err := client.DeviceAccessToken(t.Context(), allowed)
	if err != nil {
		t.Fatal(err)
	}
	awaitOnAll(c, "/mcp", tokens.AccessToken, http.StatusOK)
	tokens.Expiry = time.Unix(1, 0)
	renewed, err := client.TokenSource(t.Context(), tokens).Token()
	if err != nil || renewed.RefreshToken == tokens.RefreshToken {
		t.Fatalf("the refresh token did not rotate: %v", err)
	}

	_, err = client.DeviceAccessToken(t.Context(), refused)
	denial, ok := errors.AsType[*oauth2.RetrieveError](err)
	if !ok {
		t.Fatalf("the outsider's device got %v", err)
	}
	contains(t, "the denial", denial.ErrorCode+" "+denial.ErrorDescription, "access_denied", "acme")

	poll := url.Values{"grant_type": {deviceGrantType}, "device_code": {raced.DeviceCode}, "client_id": {client.ClientID}}
	replies := race(20, func(i int) rig.Reply { return c.Replicas[i%2].PostForm("/oauth/token", poll) })
	equal(t, "statuses of parallel polls", statuses(replies), map[int]int{200: 1, 400: 19})
}

func TestDeviceGrantHasNoRoutesWhileOff(t *testing.T) {
	s := start(t, rig.Usual)
	s.PostForm("/oauth/device", url.Values{"client_id": {s.Register().ID}}).Expect(http.StatusNotFound)
	s.Get("/auth/device", "").Expect(http.StatusNotFound)
}

func TestUserCodesStayOutOfTheLogAndGuessesAreLimitedWithRateLimitOff(t *testing.T) {
	s := start(t, deviceConfig+"rate_limit off")
	started := startDeviceGrant(t, s, deviceClient(s, "Terminal"))
	s.Browser().Get(started.VerificationURIComplete).Expect(http.StatusOK, started.UserCode)

	replies := race(20, func(int) rig.Reply { return s.PostForm("/auth/device", url.Values{"user_code": {"BBBB-BBBB"}}) })
	equal(t, "statuses of wrong codes", statuses(replies), map[int]int{400: 10, 429: 10})
	rig.Eventually(t, "the guesses were logged", func() bool { return strings.Contains(s.Log.String(), `"status":429`) })
	equal(t, "the log holds the code", strings.Contains(s.Log.String(), started.UserCode), false)
}

func TestInteropMCPRemoteSignsInWithADeviceCode(t *testing.T) {
	if !isolateNode(t) {
		return
	}
	s := startWhoami(t, sessionEra, "device_grant on")
	remote := startMCPRemote(t, s, nil, "--device-code")
	allowPrintedDevice(s, &remote.log, remote.settled.Load)
	first := remote.whoami(t)
	time.Sleep(time.Until(time.Unix(first.Expires+1, 0)))
	second := remote.whoami(t)
	equal(t, "login and grant", []string{second.Login, second.Grant}, []string{"member", first.Grant})
	equal(t, "sign-ins", len(printedUserCode.FindAllString(remote.log.String(), -1)), 1)
}

func TestBrowserConnectsADeviceWithAHostileName(t *testing.T) {
	t.Parallel()
	s := rig.Start(t, rig.Options{Config: deviceConfig + "mcp /wiki"})
	b := openTab(s)
	const name = "<img src=x onerror=alert(1)></h1>{{.CSRF}} WWWWWWWWWWWWWWWWWWWWWWWWWWWWWWWWWWWWWWWW"
	client := deviceClient(s, name+`\u202e`)

	first := startDeviceGrant(t, s, client)
	b.Open(first.VerificationURI)
	b.look("device-code")
	b.expect(http.StatusBadRequest, "/auth/device")
	b.Fill("Code", "bbbb bbbb")
	b.Click("Continue")
	b.See("No device is waiting")
	b.look("device-wrong")
	b.Open(first.VerificationURI)
	b.Fill("Code", first.UserCode)
	b.Click("Continue")
	b.See(name, first.UserCode, "127.0.0.1", "started yourself", s.URL+"/wiki")
	b.look("device-consent")
	b.Click("Deny")
	b.See("was denied")
	b.look("device-denied")

	second, err := client.DeviceAuth(t.Context(), oauth2.SetAuthURLParam("resource", s.URL+"/wiki"))
	if err != nil {
		t.Fatal(err)
	}
	b.Open(second.VerificationURIComplete)
	b.Click("Continue")
	b.Click("Allow")
	b.Click("member")
	b.See("is approved", name)
	b.look("device-approved")
	poll := url.Values{"grant_type": {deviceGrantType}, "device_code": {second.DeviceCode}, "client_id": {client.ClientID}}
	s.Get("/wiki", s.PostForm("/oauth/token", poll).Tokens().Access).Expect(http.StatusOK)

	b.Do(chromedp.Func(forgetCookies))
	b.expect(http.StatusForbidden, "/auth/github/callback")
	b.Open(startDeviceGrant(t, s, client).VerificationURIComplete)
	b.Click("Continue")
	b.Click(s.URL + "/mcp")
	b.Click("Allow")
	b.Click("saml-pending")
	b.Await(`document.querySelector("[role=alert] a[href*='/orgs/acme/sso']")`)
	b.look("device-refused")
}
