package config

import (
	"crypto/rsa"

	"github.com/orglatch/orglatch/caddymodule/internal/github"
)

// appKey reads the GitHub App's key, which alone among the values may span lines.
func (b *compiler) appKey(key, text string) *rsa.PrivateKey {
	if text == "" {
		return nil
	}
	value, ok := b.resolved(key, text)
	if !ok {
		return nil
	}
	private, err := github.ParsePrivateKey(value)
	b.check(key, err)
	return private
}
