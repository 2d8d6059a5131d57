package github

import (
	"crypto/ed25519"
	"crypto/x509"
	"encoding/base64"
	"encoding/pem"
	"strings"
	"testing"
	"time"

	"github.com/orglatch/orglatch/internal/expect"
	"github.com/orglatch/orglatch/upstream/fakegithub"
)

func startApp(t *testing.T) (*fixture, *AppClient) {
	f := start(t, fakegithub.Options{GitHubApp: true})
	key, _ := fakegithub.AppKey()
	f.fake.SetAppKey(&key.PublicKey)
	return f, f.AsApp(key)
}

func TestParsePrivateKey(t *testing.T) {
	key, pkcs1 := fakegithub.AppKey()
	asPKCS8 := func(key any) string {
		der, err := x509.MarshalPKCS8PrivateKey(key)
		expect.NoError(t, err)
		return string(pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: der}))
	}
	encoded := base64.StdEncoding.EncodeToString([]byte(pkcs1))
	for name, text := range map[string]string{
		"PKCS #1": pkcs1, "PKCS #8": asPKCS8(key), "base64": encoded, "wrapped base64": encoded[:76] + "\n" + encoded[76:],
		"CRLF": strings.ReplaceAll(pkcs1, "\n", "\r\n"), "escaped": strings.ReplaceAll(pkcs1, "\n", `\n`),
		"escaped CRLF": strings.ReplaceAll(pkcs1, "\n", `\r\n`), "indented": strings.ReplaceAll(pkcs1, "\n", "\n\t\t"),
		"on one line": strings.ReplaceAll(pkcs1, "\n", " "), "with no line breaks": strings.ReplaceAll(pkcs1, "\n", ""),
		"base64 with a byte-order mark": base64.StdEncoding.EncodeToString([]byte("\ufeff" + pkcs1)),
	} {
		got, err := ParsePrivateKey(text)
		if err != nil || !got.Equal(key) {
			t.Errorf("%s: %v", name, err)
		}
	}
	for name, text := range map[string]string{
		"a path": "/etc/orglatch/app.pem", "cut short": pkcs1[:900], "cut base64": encoded[:900],
		"not RSA": asPKCS8(ed25519.NewKeyFromSeed(make([]byte, ed25519.SeedSize))),
	} {
		_, err := ParsePrivateKey(text)
		if err == nil || strings.Contains(err.Error(), text[len(text)/2:][:8]) {
			t.Errorf("%s: got error %v, want one that quotes nothing", name, err)
		}
	}
}

func TestInstallationSaysWhatIsWrong(t *testing.T) {
	f, app := startApp(t)
	check := func() error {
		i, err := app.Installation(t.Context(), "acme")
		if err != nil {
			return err
		}
		expect.Equal(t, "org", i.OrgID, 100)
		return i.Check()
	}
	expect.NoError(t, check())
	f.fake.SetAppReadsMembers("acme", false)
	wantErr(t, "no permission", check(), ErrAppLacksPermission)
	f.fake.SetAppSuspended("acme", true)
	wantErr(t, "suspended", check(), ErrAppSuspended)
	f.fake.UninstallApp("acme")
	wantErr(t, "uninstalled", check(), ErrAppNotInstalled)
	f.fake.InstallApp("acme")
	expect.NoError(t, check())
	f.fake.SetAppKey(nil)
	f.wantOutage("deleted key", check(), "github_app_key_refused")
}

func TestAppJWTAllowsForAClockThatIsALittleOff(t *testing.T) {
	f, app := startApp(t)
	for off, taken := range map[time.Duration]bool{50 * time.Second: true, -8 * time.Minute: true, 2 * time.Minute: false, -10 * time.Minute: false} {
		jwt, err := signAppJWT(app.key, "app-id", time.Now().Add(off))
		expect.NoError(t, err)
		_, err = f.rest(t.Context(), call{method: "GET", path: "/orgs/acme/installation", token: jwt})
		expect.Equal(t, off.String(), err == nil, taken)
	}
}
