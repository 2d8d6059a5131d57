package rig

import (
	"crypto"
	"crypto/rsa"
	"crypto/sha256"
	"crypto/x509"
	"encoding/base64"
	"encoding/json"
	"maps"
	"os"
	"path/filepath"
)

// SigningKey reads the key that signed a token from the default secrets store, as
// a thief with the gateway's disk could.
func (s *Stack) SigningKey(token string) *rsa.PrivateKey {
	s.T.Helper()
	var (
		stored struct{ Value []byte }
		key    *rsa.PrivateKey
	)
	raw, err := os.ReadFile(filepath.Join(s.StateDir(), "secrets", "signing-key--"+JWTPart(token, 0)["kid"].(string)))
	if err == nil {
		err = json.Unmarshal(raw, &stored)
	}
	if err == nil {
		key, err = x509.ParsePKCS1PrivateKey(stored.Value)
	}
	if err != nil {
		s.T.Fatal(err)
	}
	return key
}

// RS256 returns a signer for Forge.
func RS256(key *rsa.PrivateKey) func(message []byte) []byte {
	return func(message []byte) []byte {
		sum := sha256.Sum256(message)
		signature, _ := rsa.SignPKCS1v15(nil, key, crypto.SHA256, sum[:])
		return signature
	}
}

// Forge signs a JWT anew, with changes. A nil value removes its field.
func Forge(token string, inHeader, inClaims map[string]any, sign func(message []byte) []byte) string {
	encode := func(fields, changes map[string]any) string {
		maps.Copy(fields, changes)
		maps.DeleteFunc(fields, func(_ string, value any) bool { return value == nil })
		raw, _ := json.Marshal(fields)
		return base64.RawURLEncoding.EncodeToString(raw)
	}
	message := encode(JWTPart(token, 0), inHeader) + "." + encode(JWTPart(token, 1), inClaims)
	return message + "." + base64.RawURLEncoding.EncodeToString(sign([]byte(message)))
}
