package token

import (
	"crypto/rsa"
	"time"

	"github.com/orglatch/orglatch/caddymodule/internal/store"
)

// keySet is an immutable view of the signing keys, oldest first.
type keySet struct {
	keys []signingKey
	// version is the store's KeysVersion when the keys were read.
	version int64
	// incomplete means that some key's material could not be read.
	incomplete bool
}

type signingKey struct {
	store.Key
	// private is nil while the secrets store cannot be read.
	private *rsa.PrivateKey
}

func (s *keySet) find(id string) *signingKey {
	for i := range s.keys {
		if s.keys[i].ID == id {
			return &s.keys[i]
		}
	}
	return nil
}

// active returns the newest key whose time has come.
func (s *keySet) active(now time.Time) *signingKey {
	for i := len(s.keys) - 1; i > 0; i-- {
		if !s.keys[i].ActiveFrom.After(now) {
			return &s.keys[i]
		}
	}
	return &s.keys[0]
}

func (s *keySet) newest() *signingKey { return &s.keys[len(s.keys)-1] }

// retireMargin allows for replicas whose clocks differ.
const retireMargin = 10 * time.Second

// spent returns the keys whose last token has expired.
func (s *keySet) spent(now time.Time) (spent []signingKey) {
	for i, key := range s.keys[:len(s.keys)-1] {
		if now.After(s.keys[i+1].ActiveFrom.Add(key.LongestTTL + retireMargin)) {
			spent = append(spent, key)
		}
	}
	return spent
}

func ids(keys []signingKey) (ids []string) {
	for _, key := range keys {
		ids = append(ids, key.ID)
	}
	return ids
}
