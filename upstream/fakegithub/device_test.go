package fakegithub_test

import (
	"errors"
	"testing"
	"testing/synctest"
	"time"

	"golang.org/x/oauth2"

	"github.com/orglatch/orglatch/internal/expect"
	"github.com/orglatch/orglatch/upstream/fakegithub"
)

func (f *fixture) startDevice() *oauth2.DeviceAuthResponse {
	f.t.Helper()
	device, err := f.app.DeviceAuth(f.ctx)
	expect.NoError(f.t, err)
	return device
}

func (f *fixture) poll(device *oauth2.DeviceAuthResponse) response {
	f.t.Helper()
	return f.post(f.app.Endpoint.TokenURL, "client_id=id&grant_type=urn:ietf:params:oauth:grant-type:device_code&device_code="+device.DeviceCode)
}

func TestDeviceFlowThroughThePage(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		f := startOffline(t, fakegithub.Options{TokenTTL: time.Hour})
		f.app.ClientSecret = ""
		device := f.startDevice()
		expect.Equal(t, "lengths", []int{len(device.DeviceCode), len(device.UserCode)}, []int{40, 9})

		f.get(device.VerificationURI).want(t, 200, `name="user_code"`)
		f.post(device.VerificationURI, "user_code=nope").want(t, 422, "unknown")
		f.post(device.VerificationURI, "user_code="+device.UserCode).want(t, 200, `name="login" value="teammate"`)
		f.post(device.VerificationURI, "login=teammate&user_code="+device.UserCode).want(t, 200, "connected")

		token, err := f.app.DeviceAccessToken(f.ctx, device)
		expect.NoError(t, err)
		f.api("/user", token.AccessToken).want(t, 200, `"id":1002`)
		f.poll(device).want(t, 200, "error=incorrect_device_code")
		_, err = f.refresh(token)
		expect.NoError(t, err) // It needs no client secret.
	})
}

func TestDevicePolling(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		f := startOffline(t, fakegithub.Options{})
		device := f.startDevice()
		f.poll(device).want(t, 200, "error=authorization_pending")
		f.poll(device).want(t, 200, "error=slow_down", "interval=10")
		time.Sleep(5 * time.Second)
		f.poll(device).want(t, 200, "error=slow_down", "interval=15")
		time.Sleep(15 * time.Second)
		f.poll(device).want(t, 200, "error=authorization_pending")
		time.Sleep(15 * time.Minute)
		f.poll(device).want(t, 200, "error=expired_token")
	})
}

func TestDeviceDecisions(t *testing.T) {
	f := start(t, fakegithub.Options{})
	for want, decide := range map[string]func(string) error{
		"access_token=gho_":   func(code string) error { return f.ApproveDevice(code, "member") },
		"error=access_denied": f.DenyDevice,
		"error=expired_token": f.ExpireDevice,
	} {
		device := f.startDevice()
		expect.NoError(t, decide(device.UserCode))
		f.poll(device).want(t, 200, want)
		expect.Equal(t, "decided twice", errors.Is(decide(device.UserCode), fakegithub.ErrUserCode), true)
	}
	device := f.startDevice()
	f.post("/login/device", "cancel=1&user_code="+device.UserCode).want(t, 200)
	f.poll(device).want(t, 200, "error=access_denied")
}

func TestDeviceFlowRefusals(t *testing.T) {
	start(t, fakegithub.Options{NoDeviceFlow: true}).post("/login/device/code", "client_id=id").want(t, 400, "error=device_flow_disabled")

	f := start(t, fakegithub.Options{})
	for range 50 {
		f.post("/login/device", "user_code="+f.startDevice().UserCode).want(t, 200)
	}
	f.post("/login/device", "user_code="+f.startDevice().UserCode).want(t, 429)
}
