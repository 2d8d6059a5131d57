package setup

import (
	"encoding/json"
	"errors"
	"io/fs"
	"net/url"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/orglatch/orglatch/caddymodule/internal/access"
	"github.com/orglatch/orglatch/caddymodule/internal/github"
	"github.com/orglatch/orglatch/internal/expect"
)

func TestTheFileIsPrivateAndReplacesNothing(t *testing.T) {
	path := filepath.Join(t.TempDir(), "orglatch.env")
	expect.NoError(t, checkWritable(path))
	_, err := os.Stat(path)
	expect.Equal(t, "the check left nothing", errors.Is(err, fs.ErrNotExist), true)

	expect.NoError(t, create(path, []byte("A=1\n")))
	info, err := os.Stat(path)
	expect.NoError(t, err)
	expect.Equal(t, "mode", info.Mode(), 0o600)

	link, empty := path+".link", path+".empty"
	expect.NoError(t, os.WriteFile(empty, nil, 0o644))
	expect.NoError(t, os.Symlink(path+".absent", link))
	for _, taken := range []string{path, link, empty, filepath.Dir(path)} {
		expect.Equal(t, taken+" is refused", errors.Is(checkWritable(taken), fs.ErrExist), true)
	}
	text, err := os.ReadFile(path)
	expect.NoError(t, err)
	expect.Equal(t, "the file", string(text), "A=1\n")
}

func TestALoopbackIssuerGetsNoWebhookAndNoEvents(t *testing.T) {
	for issuer, want := range map[string]bool{
		"https://mcp.example.com": true, "https://notlocalhost": true,
		"http://localhost:8080": false, "https://mcp.localhost": false, "https://127.0.0.2": false, "http://[::1]:80": false,
	} {
		u, err := url.Parse(issuer)
		expect.NoError(t, err)
		var fields map[string]any
		expect.NoError(t, json.Unmarshal([]byte(manifest(Options{Issuer: u, Org: access.Name{Name: strings.Repeat("a", 39)}}, "")), &fields))
		expect.Equal(t, issuer, []any{fields["hook_attributes"] != nil, fields["default_events"] != nil, len(fields["name"].(string))}, []any{want, want, 34})
	}
}

func TestTheAppsOwnerMustBeTheOrg(t *testing.T) {
	for _, test := range []struct {
		org  access.Name
		kind string
		want bool
	}{
		{access.Name{Name: "acme"}, "Organization", true},
		{access.Name{Name: "acme", ID: 100}, "Organization", true},
		{access.Name{Name: "acme", ID: 101}, "Organization", false},
		{access.Name{Name: "acme"}, "User", false},
		{access.Name{Name: "acme2"}, "Organization", false},
	} {
		var app github.NewApp
		app.Owner.ID, app.Owner.Login, app.Owner.Type = 100, "Acme", test.kind
		f := flow{Options: Options{Org: test.org}}
		if got := f.ownedByOrg(app); got != test.want {
			t.Errorf("%+v: got %t", test, got)
		}
	}
}

func TestABrowserIsOpenedOnlyOnAScreen(t *testing.T) {
	for setting, want := range map[string]bool{"linux DISPLAY": true, "linux WAYLAND_DISPLAY": true, "linux TERM": false, "darwin TERM": true, "darwin SSH_CONNECTION": false} {
		system, name, _ := strings.Cut(setting, " ")
		env := map[string]string{name: "set"}
		expect.Equal(t, setting, hasScreen(system, func(name string) string { return env[name] }), want)
	}
}
