package github

import (
	"crypto"
	"crypto/rsa"
	"crypto/sha256"
	"crypto/x509"
	"encoding/base64"
	"encoding/json"
	"errors"
	"regexp"
	"strings"
	"time"
)

const minKeyBits = 2048

// pemKey finds a key's body. encoding/pem needs the lines as they were, but a config
// indents them, and a one-line field joins them.
var pemKey = regexp.MustCompile(`(?s)-----BEGIN [A-Z ]+-----(.*?)-----END `)

// decodeSpaced reads base64 without its spaces and line breaks, which an environment
// variable often has written as \n.
func decodeSpaced(text string) ([]byte, error) {
	text = strings.NewReplacer(`\n`, "", `\r`, "").Replace(text)
	return base64.StdEncoding.DecodeString(strings.Join(strings.Fields(text), ""))
}

// ParsePrivateKey reads a GitHub App's key: PEM, in PKCS #1 or #8, or base64 of that
// PEM. Its errors never quote the text.
func ParsePrivateKey(text string) (*rsa.PrivateKey, error) {
	decoded, err := decodeSpaced(text)
	if err == nil {
		text = string(decoded)
	}
	block := pemKey.FindStringSubmatch(text)
	if block == nil {
		return nil, errors.New("this is neither a PEM key nor base64 of one: give the contents of the whole .pem file from the app's settings, not its name")
	}
	der, _ := decodeSpaced(block[1]) // What is damaged fails as a key below.
	var parsed any
	parsed, err = x509.ParsePKCS1PrivateKey(der)
	if err != nil {
		parsed, err = x509.ParsePKCS8PrivateKey(der)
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
