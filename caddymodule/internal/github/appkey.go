package github

import (
	"crypto"
	"crypto/rsa"
	"crypto/sha256"
	"crypto/x509"
	"encoding/base64"
	"encoding/json"
	"encoding/pem"
	"errors"
	"strings"
	"time"
)

const minKeyBits = 2048

// ParsePrivateKey reads a GitHub App's key: PEM, in PKCS #1 or #8, or base64 of that
// PEM. Its errors never quote the text.
func ParsePrivateKey(text string) (*rsa.PrivateKey, error) {
	// An environment variable often has its line breaks written as \n.
	data := []byte(strings.ReplaceAll(text, `\n`, "\n"))
	decoded, err := base64.StdEncoding.DecodeString(strings.Join(strings.Fields(text), ""))
	if err == nil {
		data = decoded
	}
	block, _ := pem.Decode(data)
	if block == nil {
		return nil, errors.New("this is neither a PEM key nor base64 of one: give the contents of the whole .pem file from the app's settings, not its name")
	}
	var parsed any
	parsed, err = x509.ParsePKCS1PrivateKey(block.Bytes)
	if err != nil {
		parsed, err = x509.ParsePKCS8PrivateKey(block.Bytes)
	}
	key, isRSA := parsed.(*rsa.PrivateKey)
	if err != nil || !isRSA || key.N.BitLen() < minKeyBits {
		return nil, errors.New("this is not an unencrypted RSA private key of 2048 bits or more: generate a private key in the app's settings")
	}
	return key, nil
}

// signAppJWT returns the token with which an app proves itself. GitHub takes none
// that is dated in its future or ends over ten minutes ahead, so both ends leave room
// for clocks that differ.
func signAppJWT(key *rsa.PrivateKey, clientID string, now time.Time) (string, error) {
	claims, err := json.Marshal(map[string]any{"iss": clientID, "iat": now.Add(-time.Minute).Unix(), "exp": now.Add(9 * time.Minute).Unix()})
	if err != nil {
		return "", err
	}
	encode := base64.RawURLEncoding.EncodeToString
	signed := encode([]byte(`{"alg":"RS256","typ":"JWT"}`)) + "." + encode(claims)
	digest := sha256.Sum256([]byte(signed))
	signature, err := rsa.SignPKCS1v15(nil, key, crypto.SHA256, digest[:])
	return signed + "." + encode(signature), err
}
