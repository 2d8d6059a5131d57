package secrets

import (
	"encoding/json"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/orglatch/orglatch/internal/expect"
	"github.com/orglatch/orglatch/internal/fakevault"
	"github.com/orglatch/orglatch/internal/realvault"
)

// transcript is a conversation with one server, reduced to what the gateway reads.
type transcript struct {
	t     *testing.T
	url   string
	lines []string
}

// ask takes a request as "METHOD route".
func (c *transcript) ask(token, request string, body object) vaultReply {
	method, route, _ := strings.Cut(request, " ")
	status, raw := realvault.Server{URL: c.url, Token: token}.Call(c.t, method, route, body)
	encoded, err := json.Marshal(raw)
	expect.NoError(c.t, err)
	var r vaultReply
	expect.NoError(c.t, json.Unmarshal(encoded, &r))
	phrases := slices.DeleteFunc([]string{"permission denied", "invalid token", "invalid role or secret id", "check-and-set parameter required", "no handler for route"},
		func(phrase string) bool { return !r.says(phrase) })
	version := func(v vaultVersion) string { return fmt.Sprint(v.Version, v.DeletionTime != "", v.Destroyed) }
	c.lines = append(c.lines, fmt.Sprintf("%s: %d errors=%t/%d%q written=%s read=%s/%t login=%t/%t/%d lookup=%t/%t/%d mount=%s/%s",
		request, status, r.Errors != nil, len(r.Errors), phrases, version(r.Data.vaultVersion), version(r.Data.Metadata), r.Data.Data.Value != nil,
		r.Auth.Token != "", r.Auth.Renewable, r.Auth.NumUses, r.Data.TTL != nil, r.Data.Renewable, r.Data.NumUses, r.Data.Type, r.Data.Options.Version))
	return r
}

func (c *transcript) logIn(role realvault.AppRole) string {
	return c.ask("", "PUT auth/approle/login", object{"role_id": role.RoleID, "secret_id": role.SecretID}).Auth.Token
}

// story is played with a root token, and a role that has the least policy.
type story func(c *transcript, root string, role realvault.AppRole)

var someData = object{"data": object{"value": "x"}}

func secretsLife(c *transcript, root string, role realvault.AppRole) {
	token := c.logIn(role)
	const read, write, destroy = "GET secret/data/orglatch/a", "PUT secret/data/orglatch/a", "PUT secret/destroy/orglatch/a"
	c.ask(token, "GET sys/internal/ui/mounts/secret", nil)
	c.ask(token, read, nil)
	c.ask(token, write, object{})
	c.ask(token, write, someData)
	c.ask(token, write, someData)
	c.ask(token, destroy, object{})
	c.ask(token, destroy, object{"versions": []int{1}})
	c.ask(token, read, nil)
	c.ask(root, "DELETE secret/data/orglatch/a", nil)
	c.ask(token, read, nil)
	c.ask(token, write, someData)
	c.ask(token, destroy, object{"versions": []int{3}})
	c.ask(token, read, nil)
	for range 2 {
		c.ask(token, "DELETE secret/metadata/orglatch/a", nil)
		c.ask(token, read, nil)
	}
}

func denials(c *transcript, root string, role realvault.AppRole) {
	token := c.logIn(role)
	for _, who := range []string{token, root, "", "hvs.unknown"} {
		for _, request := range []string{"GET secret/data/elsewhere/a", "GET missing/data/orglatch/a", "DELETE secret/data/orglatch/a"} {
			c.ask(who, request, nil)
		}
	}
	c.ask(token, "PUT auth/token/renew-self", object{})
}

func lockout(c *transcript, _ string, role realvault.AppRole) {
	for range 6 {
		c.logIn(realvault.AppRole{RoleID: role.RoleID, SecretID: "wrong"})
	}
	c.logIn(role)
}

func limitedUses(c *transcript, _ string, role realvault.AppRole) {
	token := c.logIn(role)
	c.ask(token, "GET auth/token/lookup-self", nil)
	c.ask(token, "GET secret/data/orglatch/absent", nil)
}

func writeTo(mount string) story {
	return func(c *transcript, root string, _ realvault.AppRole) {
		c.ask(root, "GET sys/internal/ui/mounts/"+mount, nil)
		c.ask(root, "PUT "+mount+"/data/a", someData)
		c.ask(root, "DELETE "+mount+"/metadata/a", nil)
		c.ask(root, "GET "+mount+"/data/a", nil)
	}
}

func testFakeAnswersAlike(t *testing.T, server realvault.Server) {
	server.Put(t, "sys/mounts/kv1", object{"type": "kv"})
	server.MountKV2(t, "strict", object{"cas_required": true})
	server.MountKV2(t, "brief", object{"delete_version_after": "1h"})
	for name, test := range map[string]struct {
		play story
		opts fakevault.Options
	}{
		"life":    {secretsLife, fakevault.Options{}},
		"denials": {denials, fakevault.Options{}},
		"lockout": {lockout, fakevault.Options{}},
		"uses":    {limitedUses, fakevault.Options{TokenUses: 3}},
		"kv1":     {writeTo("kv1"), fakevault.Options{Mount: "kv1", KV1: true}},
		"strict":  {writeTo("strict"), fakevault.Options{Mount: "strict", CASRequired: true}},
		"brief":   {writeTo("brief"), fakevault.Options{Mount: "brief", DeleteVersionAfter: time.Hour}},
	} {
		test.opts.Folder = "orglatch"
		_, place := startVault(t, test.opts)
		genuine, fake := &transcript{t: t, url: server.URL}, &transcript{t: t, url: place.Address}
		test.play(genuine, server.Token, server.NewRole(t, name, object{"token_num_uses": test.opts.TokenUses}))
		test.play(fake, fakevault.RootToken, realvault.AppRole{RoleID: fakevault.RoleID, SecretID: fakevault.SecretID})
		for i, want := range genuine.lines {
			if fake.lines[i] != want {
				t.Errorf("%s, request %d:\nVault: %s\n fake: %s", name, i, want, fake.lines[i])
			}
		}
	}
}
