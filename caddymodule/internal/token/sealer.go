package token

import (
	"crypto/aes"
	"crypto/cipher"
	"crypto/hkdf"
	"crypto/hmac"
	"crypto/rand"
	"crypto/sha256"
	"encoding/base64"
	"encoding/binary"
	"errors"
)

const sealerKeySize = 32

// Sealer authenticates and encrypts small values with a key that all replicas
// share. Each use names its purpose, so that no value passes for another kind.
type Sealer struct {
	macKey []byte
	aead   cipher.AEAD
}

func newSealer(key []byte) (*Sealer, error) {
	if len(key) != sealerKeySize {
		return nil, errors.New("wrong key size")
	}
	derived, err := hkdf.Key(sha256.New, key, nil, "orglatch sealer", 64)
	if err != nil {
		return nil, err
	}
	block, err := aes.NewCipher(derived[:32])
	if err != nil {
		return nil, err
	}
	aead, err := cipher.NewGCMWithRandomNonce(block)
	if err != nil {
		return nil, err
	}
	return &Sealer{macKey: derived[32:], aead: aead}, nil
}

// MAC returns 192 bits of HMAC-SHA256 over purpose and parts, as 32 URL-safe
// characters.
func (s *Sealer) MAC(purpose string, parts ...string) string {
	message := []byte(purpose + "\x00")
	for _, part := range parts {
		// With its length first, no text can move from one part to the next.
		message = binary.AppendUvarint(message, uint64(len(part)))
		message = append(message, part...)
	}
	mac := hmac.New(sha256.New, s.macKey)
	mac.Write(message)
	return base64.RawURLEncoding.EncodeToString(mac.Sum(nil)[:24])
}

// CheckMAC reports, in constant time, whether mac is what MAC returns.
func (s *Sealer) CheckMAC(mac, purpose string, parts ...string) bool {
	return hmac.Equal([]byte(mac), []byte(s.MAC(purpose, parts...)))
}

// Seal encrypts value into URL-safe text.
func (s *Sealer) Seal(purpose, value string) string {
	return base64.RawURLEncoding.EncodeToString(s.aead.Seal(nil, nil, []byte(value), []byte(purpose)))
}

// Unseal returns what Seal was given for the same purpose.
func (s *Sealer) Unseal(purpose, sealed string) (value string, ok bool) {
	raw, err := base64.RawURLEncoding.DecodeString(sealed)
	if err != nil {
		return "", false
	}
	plain, err := s.aead.Open(nil, nil, raw, []byte(purpose))
	return string(plain), err == nil
}

// NewSecret returns 256 random bits as 43 URL-safe characters.
func NewSecret() string { return base64.RawURLEncoding.EncodeToString(randomBytes(32)) }

func randomBytes(n int) []byte {
	b := make([]byte, n)
	_, _ = rand.Read(b) // Never fails.
	return b
}
