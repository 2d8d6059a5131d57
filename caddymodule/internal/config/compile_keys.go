package config

import (
	"crypto/sha256"
	"regexp"

	"github.com/orglatch/orglatch/caddymodule/internal/access"
	"github.com/orglatch/orglatch/caddymodule/internal/bearer"
)

var keyName = regexp.MustCompile(`^[A-Za-z0-9][A-Za-z0-9._-]{0,63}$`)

// IsKeyName reports whether an automation key may have that name.
func IsKeyName(name string) bool { return keyName.MatchString(name) }

func (b *compiler) automationKeys(p *Plan) {
	p.Keys = map[[sha256.Size]byte]bearer.Key{}
	for i, k := range b.AutomationKeys {
		key := item("automation_keys", i)
		name, okName := b.value(key+".name", k.Name)
		login, okLogin := b.value(key+".login", k.Login)
		secret, okSecret := b.value(key+".key", k.Key)
		// Nothing is quoted here: with the arguments out of order, any could be the key.
		if okName && !IsKeyName(name) {
			b.fail(key+".name", "a key's name is up to 64 letters, digits, dots, hyphens and underscores, such as ci")
		}
		user, err := access.ParseName(login)
		if okLogin && err != nil {
			b.fail(key+".login", "this is not a GitHub login: write automation_key <name> <login>[:<id>] <key>")
		}
		if !okSecret {
			continue
		}
		digest, err := bearer.KeyDigest(secret)
		if !b.check(key+".key", err) {
			continue
		}
		if _, taken := p.Keys[digest]; taken {
			b.fail(key+".key", "another automation_key has the same key: give each its own")
		}
		p.Keys[digest] = bearer.Key{Name: name, User: user}
	}
}
