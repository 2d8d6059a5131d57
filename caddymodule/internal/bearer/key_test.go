package bearer

import (
	"crypto/sha256"
	"strings"
	"testing"

	"github.com/orglatch/orglatch/caddymodule/internal/token"
	"github.com/orglatch/orglatch/internal/expect"
)

func TestAKeyAndItsHashHaveOneDigest(t *testing.T) {
	key, hashed := NewKey()
	shortest := strings.Repeat("k", minKeyLength)
	for configured, bearer := range map[string]string{key: key, hashed: key, shortest: shortest} {
		got, err := KeyDigest(configured)
		expect.NoError(t, err)
		expect.Equal(t, configured, got, sha256.Sum256([]byte(bearer)))
	}
}

func TestWrongKeysAreRefusedAndNotQuoted(t *testing.T) {
	const secret = "0123456789abcdef"
	for text, want := range map[string]string{
		secret + secret[1:]:                           "too short",
		secret + " " + secret:                         "spaces",
		secret + secret + "\n":                        "cannot carry",
		secret + secret + "é":                         "cannot carry",
		secret + strings.Repeat("k", token.MaxLength): "cannot carry",
		"sha256:" + secret:                            "64 hex digits",
		"sha256:" + strings.Repeat("xx", 32):          "64 hex digits",
	} {
		_, err := KeyDigest(text)
		if err == nil || !strings.Contains(err.Error(), want) || strings.Contains(err.Error(), secret) {
			t.Errorf("%.50q: got error %v, want %q and no quote", text, err, want)
		}
	}
}
