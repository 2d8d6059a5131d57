package oauth

import (
	"html"
	"net/http"
	"net/url"
	"strings"
	"testing"
	"time"

	"github.com/orglatch/orglatch/caddymodule/internal/github"
	"github.com/orglatch/orglatch/caddymodule/internal/refusal"
	"github.com/orglatch/orglatch/caddymodule/internal/store"
	"github.com/orglatch/orglatch/caddymodule/internal/throttle"
	"github.com/orglatch/orglatch/internal/expect"
)

const deviceOnly = `{"client_name":"Terminal","grant_types":["` + deviceGrant + `","refresh_token"]}`

// runDevice is run with the device grant on, and a client that has no other.
func runDevice(t *testing.T, test func(f *fixture)) {
	run(t, func(f *fixture) {
		f.Devices = NewDevices()
		f.clientID = f.register(deviceOnly).want(201, `"redirect_uris":[]`, deviceGrant).field("client_id")
		test(f)
	})
}

func (f *fixture) askDevice(changes string) reply {
	return f.call(f.StartDevice, http.MethodPost, "", f.with("client_id="+f.clientID, changes))
}

func (f *fixture) deviceCodes(changes string) (device, user string) {
	started := f.askDevice(changes).want(200)
	return started.field("device_code"), started.field("user_code")
}

func (f *fixture) poll(device, changes string) reply {
	return f.call(f.Token, http.MethodPost, "", f.with("grant_type="+deviceGrant+"&device_code="+device+"&client_id="+f.clientID, changes))
}

func (f *fixture) enter(user string, headers ...string) reply {
	return f.call(f.DevicePage, http.MethodPost, "", "user_code="+url.QueryEscape(user), headers...)
}

// decide presses Allow on a device's consent page.
func (f *fixture) decide(page reply, changes string) reply {
	form := url.Values{"decision": {"allow"}}
	for _, input := range hiddenInput.FindAllStringSubmatch(page.Body.String(), -1) {
		form.Set(input[1], html.UnescapeString(input[2]))
	}
	return f.call(f.DevicePage, http.MethodPost, "", f.with(form.Encode(), changes))
}

func (f *fixture) backFromGitHub() error {
	_, err := f.Finish(f.t.Context(), f.payload, github.Token{}, nil)
	return err
}

func (f *fixture) approve(user, changes string) error {
	f.decide(f.enter(user).want(200), changes).want(200)
	return f.backFromGitHub()
}

func TestADeviceGetsOneOrdinaryGrant(t *testing.T) {
	runDevice(t, func(f *fixture) {
		device, user := f.deviceCodes("")
		f.poll(device, "").want(400, "authorization_pending")
		expect.NoError(f.t, f.approve(" "+strings.ToLower(strings.ReplaceAll(user, "-", " ")), ""))
		f.enter(user).want(400, "No device is waiting")
		f.poll(device, "client_id="+f.otherClient()).want(400, "invalid_grant", "another client_id")
		f.poll(device, "resource=https://other.example.com/mcp").want(400, "invalid_target")
		tokens := f.poll(device, "").want(200)
		expect.Equal(f.t, "audience", f.claims(tokens.field("access_token")).Audience, issuer+"/mcp")
		f.poll(device, "").want(400, "invalid_grant", "already used")
		f.renew(tokens.field("refresh_token"), "").want(200)
		f.renew(tokens.field("refresh_token"), "").want(400, "already used")
	})
}

func TestPollingAsToldIsNeverRateLimitedOrAudited(t *testing.T) {
	runDevice(t, func(f *fixture) {
		device, _ := f.deviceCodes("")
		f.Failures, f.SignIns = throttle.New(1, time.Hour, address), throttle.New(1, time.Hour, address)
		f.poll(device, "").want(400, "authorization_pending")
		for range deviceTTL/pollInterval - 1 {
			f.poll(device, "").want(400, "slow_down")
			time.Sleep(pollInterval)
			f.poll(device, "").want(400, "authorization_pending")
		}
		expect.Equal(f.t, "refusals in the log", len(f.audited("refusal")), 0)
		time.Sleep(pollInterval)
		f.poll(device, "").want(400, "expired_token")
		f.poll("made-up", "").want(429)
	})
}

func TestADeviceHearsWhyItWasDenied(t *testing.T) {
	runDevice(t, func(f *fixture) {
		device, user := f.deviceCodes("")
		f.decide(f.enter(user), "decision=deny").want(200, "was denied")
		f.poll(device, "").want(400, "access_denied", "The user denied")

		device, user = f.deviceCodes("")
		expect.NoError(f.t, f.approve(user, ""))
		_, err := f.Store.RevokeGrants(f.t.Context(), store.Filter{UserID: userID})
		expect.NoError(f.t, err)
		f.poll(device, "").want(400, "access_denied", "revoked")

		device, user = f.deviceCodes("")
		f.user.verdict = refusal.Down("github_down", "GitHub", nil)
		expect.Equal(f.t, "an outage", f.approve(user, ""), f.user.verdict)
		f.poll(device, "").want(400, "authorization_pending")
		f.user.verdict = refusal.New(refusal.Refused, "not_member", "Not in acme.")
		expect.Equal(f.t, "a stranger", f.approve(user, ""), f.user.verdict)
		f.poll(device, "").want(400, "access_denied", "Not in acme.")
	})
}

func TestOnlyTheFirstAnswerToADeviceCountsAndOnlyInTime(t *testing.T) {
	runDevice(t, func(f *fixture) {
		device, user := f.deviceCodes("")
		page := f.enter(user)
		f.decide(page, "")
		f.decide(page, "decision=deny")
		expect.Equal(f.t, "an approval after a denial", f.backFromGitHub(), noSuchUserCode())
		f.poll(device, "").want(400, "access_denied")

		_, user = f.deviceCodes("")
		f.decide(f.enter(user), "")
		time.Sleep(deviceTTL)
		expect.Equal(f.t, "a late approval", f.backFromGitHub(), noSuchUserCode())
	})
}

func TestDeviceConsentIsTiedToItsBrowserAndRequest(t *testing.T) {
	runDevice(t, func(f *fixture) {
		_, user := f.deviceCodes("")
		_, other := f.deviceCodes("")
		link := f.call(f.DevicePage, http.MethodGet, "decision=allow&user_code="+user, "").want(200, `value="`+user+`"`)
		expect.Equal(f.t, "the link alone names the client", strings.Contains(link.Body.String(), "Terminal"), false)
		f.enter(user, "Sec-Fetch-Site", "cross-site").want(403, "another site")
		page := f.enter(user).want(200, "Terminal", user, "127.0.0.1", "started yourself")
		f.decide(page, "user_code="+other).want(403, "consent form")
		f.cookie = ""
		f.decide(page, "").want(403, "consent form")
		expect.Equal(f.t, "what went to GitHub", f.payload, "")
	})
}

func TestOnlyWrongUserCodesCountAsGuesses(t *testing.T) {
	runDevice(t, func(f *fixture) {
		f.Guesses = throttle.New(3, time.Minute, address)
		_, user := f.deviceCodes("")
		for range 3 {
			f.enter(user).want(200)
			f.enter("BCDF-GHJ0").want(400, "user_code", "eight letters", `value="BCDF-GHJ0"`)
			f.enter("BBBB-BBBB").want(400, "No device is waiting")
		}
		f.enter(user).want(429, "Too many wrong codes")
		time.Sleep(time.Minute)
		f.enter(user).want(200)
	})
}

func TestTheUserChoosesOnlyAResourceThatTheDeviceDidNotName(t *testing.T) {
	runDevice(t, func(f *fixture) {
		f.addResource("/wiki")
		for named, want := range map[string]string{"": "/wiki", issuer + "/mcp": "/mcp"} {
			device, user := f.deviceCodes("resource=" + named)
			expect.NoError(f.t, f.approve(user, "server="+issuer+"/wiki"))
			expect.Equal(f.t, "audience", f.claims(f.poll(device, "").field("access_token")).Audience, issuer+want)
		}
	})
}

func TestBadDeviceRequestsNameTheParameter(t *testing.T) {
	runDevice(t, func(f *fixture) {
		f.askDevice("client_id=").want(400, "invalid_request", "client_id")
		f.askDevice("client_id=nobody").want(401, "invalid_client", "client_id")
		f.askDevice("scope=a&scope=b").want(400, "invalid_request", "scope")
		f.askDevice("resource=https://other.example.com").want(400, "invalid_target", "resource")
		f.poll("", "").want(400, "invalid_request", "device_code")
		f.poll("a", "device_code=a&device_code=b").want(400, "invalid_request", "device_code")
		f.poll("made-up", "").want(400, "invalid_grant", "device_code")
		f.ask("").want(400, "redirect_uri")
		f.useDocument()
		f.askDevice("").want(400, "unauthorized_client", "grant_types")
	})
}

func TestTheDeviceGrantIsOffByDefault(t *testing.T) {
	run(t, func(f *fixture) {
		f.register(deviceOnly).want(400, "invalid_client_metadata", "device_grant on")
		f.poll("any", "").want(400, "unsupported_grant_type")
		metadata := f.call(f.ServerMetadata, http.MethodGet, "", "").Body.String()
		expect.Equal(f.t, "the metadata mentions it", strings.Contains(metadata, "device"), false)
	})
}
