package token

import (
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/rsa"
	"encoding/json"
	"fmt"
	"maps"
	"strings"
	"testing"

	"github.com/lestrrat-go/jwx/v2/jwa"
	"github.com/lestrrat-go/jwx/v2/jwk"
	"github.com/lestrrat-go/jwx/v2/jws"

	"github.com/orglatch/orglatch/internal/expect"
)

const foreignPayload = `{"iss":"them"}`

func asJWK(t *testing.T, raw any, fields object) object {
	key, err := jwk.FromRaw(raw)
	expect.NoError(t, err)
	text, err := json.Marshal(key)
	expect.NoError(t, err)
	var all object
	expect.NoError(t, json.Unmarshal(text, &all))
	maps.Copy(all, fields)
	return all
}

func parseSet(t *testing.T, keys ...object) (ForeignKeys, error) {
	text, err := json.Marshal(object{"keys": keys})
	expect.NoError(t, err)
	return ParseForeignKeys(text)
}

func signForeign(t *testing.T, algorithm jwa.SignatureAlgorithm, key any, header object) string {
	h := jws.NewHeaders()
	for name, value := range header {
		expect.NoError(t, h.Set(name, value))
	}
	signed, err := jws.Sign([]byte(foreignPayload), jws.WithKey(algorithm, key, jws.WithProtectedHeaders(h)))
	expect.NoError(t, err)
	return string(signed)
}

func curveKey(t *testing.T, curve elliptic.Curve) *ecdsa.PrivateKey {
	key, err := ecdsa.GenerateKey(curve, rand.Reader)
	expect.NoError(t, err)
	return key
}

func TestForeignTokensNeedAPublishedKeyAndAKnownAlgorithm(t *testing.T) {
	r, e, stranger := start(t).private, curveKey(t, elliptic.P256()), curveKey(t, elliptic.P256())
	keys, err := parseSet(t, object{"kty": "new"}, asJWK(t, &e.PublicKey, object{"kid": "e"}),
		asJWK(t, &r.PublicKey, object{"kid": "r"}), asJWK(t, &r.PublicKey, object{"kid": "narrow", "alg": "RS256"}))
	expect.NoError(t, err)
	strangerJWK, err := jwk.FromRaw(&stranger.PublicKey)
	expect.NoError(t, err)
	good := signForeign(t, jwa.ES256, e, object{"kid": "e"})
	parts := strings.Split(good, ".")

	for name, c := range map[string]struct{ text, want string }{
		"ES256":             {good, foreignPayload},
		"RS256":             {signForeign(t, jwa.RS256, r, object{"kid": "narrow"}), foreignPayload},
		"PS256":             {signForeign(t, jwa.PS256, r, object{"kid": "r"}), foreignPayload},
		"no kid":            {signForeign(t, jwa.ES256, e, nil), foreignPayload},
		"another kid":       {signForeign(t, jwa.ES256, e, object{"kid": "x"}), "no published key"},
		"not the key's alg": {signForeign(t, jwa.PS256, r, object{"kid": "narrow"}), "no published key"},
		"its own key":       {signForeign(t, jwa.ES256, stranger, object{"jwk": strangerJWK}), "signature is wrong"},
		"another payload":   {parts[0] + "." + encode([]byte("{}")) + "." + parts[2], "signature is wrong"},
		"HS256":             {signForeign(t, jwa.HS256, r.N.Bytes(), object{"kid": "r"}), "its alg"},
		"none":              {encode([]byte(`{"alg":"none"}`)) + "." + parts[1] + ".", "its alg"},
		"crit":              {signForeign(t, jwa.ES256, e, object{"crit": []string{"x"}}), "crit"},
		"JSON form":         {fmt.Sprintf(`{"protected":%q,"payload":%q,"signature":%q}`, parts[0], parts[1], parts[2]), "compact"},
		"four parts":        {good + ".x", "compact"},
		"empty":             {"", "compact"},
		"too long":          {good + strings.Repeat("A", MaxLength), "longer"},
	} {
		var payload []byte
		jwt, err := ParseForeign(c.text)
		if err == nil {
			payload, err = jwt.Verify(keys)
		}
		if got := fmt.Sprint(string(payload), err); !strings.Contains(got, c.want) {
			t.Errorf("%s: got %s, want %s", name, got, c.want)
		}
	}
}

func TestForeignKeysThatProveNothingArePassedOver(t *testing.T) {
	e := curveKey(t, elliptic.P256())
	weak, err := rsa.GenerateKey(rand.Reader, 1024)
	expect.NoError(t, err)
	for name, key := range map[string]object{
		"symmetric":      asJWK(t, []byte("a secret that everybody can read"), nil),
		"private":        asJWK(t, e, nil),
		"weak":           asJWK(t, &weak.PublicKey, nil),
		"huge":           {"kty": "RSA", "e": "AQAB", "n": strings.Repeat("_", 2000)},
		"another curve":  asJWK(t, &curveKey(t, elliptic.P384()).PublicKey, nil),
		"for encryption": asJWK(t, &e.PublicKey, object{"use": "enc"}),
		"another alg":    asJWK(t, &e.PublicKey, object{"alg": "RS256"}),
		"null":           nil,
	} {
		if _, err := parseSet(t, key); err == nil {
			t.Errorf("%s: the key was taken", name)
		}
	}
}
