package oauth

import (
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/sha256"
	"encoding/base64"
	"encoding/json"
	"fmt"
	"io"
	"maps"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/orglatch/orglatch/caddymodule/internal/throttle"
	"github.com/orglatch/orglatch/internal/expect"
)

const (
	keyOnly = `,"token_endpoint_auth_method":"private_key_jwt"`
	keysURI = `,"jwks_uri":"https://app.example.com/keys"`
)

type claimSet map[string]any

// keyHost is a client with a key. It serves its document and its key set from memory.
type keyHost struct {
	f *fixture
	// fields end the document. KEYS in them stands for the key set.
	fields              string
	key                 *ecdsa.PrivateKey
	keyID               string
	keyStatus, keyLoads int
}

func (f *fixture) useKey(fields string) *keyHost {
	h := &keyHost{f: f, fields: fields, keyStatus: http.StatusOK}
	h.rotate()
	f.useDocument()
	f.Documents.client.Transport = h
	return h
}

func (h *keyHost) rotate() {
	key, err := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	expect.NoError(h.f.t, err)
	h.key, h.keyID = key, rand.Text()
}

func (h *keyHost) RoundTrip(r *http.Request) (*http.Response, error) {
	point, err := h.key.PublicKey.Bytes()
	encode := base64.RawURLEncoding.EncodeToString
	set := fmt.Sprintf(`{"keys":[{"kty":"EC","crv":"P-256","kid":%q,"x":%q,"y":%q}]}`, h.keyID, encode(point[1:33]), encode(point[33:]))
	status, body := http.StatusOK, goodDocument+strings.Replace(h.fields, "KEYS", set, 1)+"}"
	if r.URL.Path == "/keys" {
		h.keyLoads++
		status, body = h.keyStatus, set
	}
	return &http.Response{StatusCode: status, Body: io.NopCloser(strings.NewReader(body))}, err
}

// sign returns the parameters of a good assertion, but for changes. They leave out the client_id.
func (h *keyHost) sign(changes claimSet) string {
	claims := claimSet{"iss": documentURL, "sub": documentURL, "aud": issuer, "jti": rand.Text(), "exp": time.Now().Unix() + 300}
	maps.Copy(claims, changes)
	payload, err := json.Marshal(claims)
	expect.NoError(h.f.t, err)
	encode := base64.RawURLEncoding.EncodeToString
	text := encode([]byte(`{"alg":"ES256","kid":"`+h.keyID+`"}`)) + "." + encode(payload)
	digest := sha256.Sum256([]byte(text))
	r, s, err := ecdsa.Sign(rand.Reader, h.key, digest[:])
	expect.NoError(h.f.t, err)
	signature := append(r.FillBytes(make([]byte, 32)), s.FillBytes(make([]byte, 32))...)
	return "client_id=&client_assertion_type=" + assertionType + "&client_assertion=" + text + "." + encode(signature)
}

// forge is sign with a key that was never published.
func (h *keyHost) forge() string {
	forger := *h
	forger.rotate()
	return forger.sign(nil)
}

func (h *keyHost) signIn() (refreshToken string) {
	return h.f.redeem(h.f.code(""), h.sign(nil)).field("refresh_token")
}

func TestAnAssertionMustBeFromTheClientToUsAndCurrent(t *testing.T) {
	run(t, func(f *fixture) {
		h, now := f.useKey(keyOnly+keysURI), time.Now().Unix()
		refresh := h.signIn()
		for _, c := range []struct {
			changes claimSet
			want    string
		}{
			{claimSet{"iss": "other"}, "iss"},
			{claimSet{"sub": "other"}, "iss and sub"},
			{claimSet{"aud": nil}, "aud"},
			{claimSet{"aud": issuer + "/mcp"}, "aud"},
			{claimSet{"aud": []string{issuer, "https://other.example.com"}}, "aud"},
			{claimSet{"jti": ""}, "jti"},
			{claimSet{"exp": nil}, "exp"},
			{claimSet{"exp": now}, "exp"},
			{claimSet{"exp": now + 3661}, "exp"},
			{claimSet{"exp": "soon"}, "types"},
			{claimSet{"nbf": now + 61}, "nbf"},
			{claimSet{"iat": now + 61}, "iat"},
		} {
			f.renew(refresh, strings.TrimPrefix(h.sign(c.changes), "client_id=&")).want(401, "invalid_client", "client_assertion", c.want)
		}
		f.renew(refresh, "client_assertion=x").want(400, "invalid_request", "client_assertion_type")
		f.renew(refresh, "client_assertion=x&client_assertion_type=saml").want(401, "client_assertion_type")
		f.renew(refresh, "client_assertion=x&client_assertion_type="+assertionType).want(401, "compact")
		for _, changes := range []claimSet{{"aud": issuer + TokenPath}, {"aud": []string{issuer, issuer + TokenPath}}, {"exp": float64(now) + 3600.5, "iat": now + 30}} {
			refresh = f.renew(refresh, h.sign(changes)).field("refresh_token")
		}
	})
}

func TestAKeyIsNeededAtEveryEndpointAndEachAssertionWorksOnce(t *testing.T) {
	run(t, func(f *fixture) {
		f.Devices = NewDevices()
		h := f.useKey(keyOnly + `,"jwks":KEYS,"grant_types":["authorization_code","` + deviceGrant + `"]`)
		code, once := f.code(""), h.sign(claimSet{"exp": time.Now().Unix() + 3660})
		f.redeem(code, "").want(401, "client_assertion is missing")
		f.redeem(code, h.forge()).want(401, "no published key")
		refresh := f.redeem(code, once).field("refresh_token")
		f.renew(refresh, "").want(401, "client_assertion is missing")
		time.Sleep(3659 * time.Second)
		f.renew(refresh, once).want(401, "jti was already used")

		f.call(f.Revoke, http.MethodPost, "", "token="+refresh).want(401, "client_assertion is missing")
		f.call(f.Revoke, http.MethodPost, "", "token="+refresh+"&"+h.sign(nil)).want(200)
		f.renew(refresh, h.sign(nil)).want(400, "invalid_grant")

		f.askDevice("").want(401, "client_assertion is missing")
		device, _ := f.deviceCodes(h.sign(nil))
		f.poll(device, "").want(401, "client_assertion is missing")
		f.Failures = throttle.New(1, time.Hour, address)
		f.poll("made-up", h.sign(nil)).want(400)
		f.poll("made-up", h.sign(nil)).want(429)
		f.poll(device, h.sign(nil)).want(400, "authorization_pending")
		f.redeem(f.code(""), h.sign(nil)).want(200)
	})
}

func TestANewKeyWorksAtOnceAndForgeriesCauseFewFetches(t *testing.T) {
	for _, keys := range []string{keysURI, `,"jwks":KEYS`} {
		run(t, func(f *fixture) {
			h := f.useKey(keyOnly + keys)
			refresh, old := h.signIn(), h.sign(nil)
			h.rotate()
			refresh = f.renew(refresh, h.sign(nil)).field("refresh_token")
			before := h.keyLoads
			f.renew(refresh, old).want(401, "no published key")
			f.renew(refresh, h.forge()).want(401)
			expect.Equal(f.t, "fetches", h.keyLoads, before)
		})
	}
}

func TestKeysOutlastAnOutageButNotTheirWithdrawal(t *testing.T) {
	run(t, func(f *fixture) {
		h := f.useKey(keyOnly + keysURI)
		refresh := h.signIn()
		h.keyStatus = http.StatusBadGateway
		time.Sleep(usualLife)
		refresh = f.renew(refresh, h.sign(nil)).field("refresh_token")
		f.renew(refresh, h.forge()).want(503, "keys")
		h.keyStatus = http.StatusNotFound
		time.Sleep(keyFetchPause)
		f.renew(refresh, h.sign(nil)).want(401, "jwks_uri", "404")
		h.keyStatus = http.StatusBadGateway
		time.Sleep(keyFetchPause)
		f.renew(refresh, h.sign(nil)).want(503)
	})
}

func TestAGrantFromBeforeTheKeyKeepsRefreshingWithoutIt(t *testing.T) {
	run(t, func(f *fixture) {
		h := f.useKey("")
		_, refresh := f.signIn()
		h.fields = keyOnly + keysURI
		time.Sleep(usualLife)
		f.redeem(f.code(""), "").want(401)
		for _, credentials := range []string{"", h.sign(nil), ""} {
			refresh = f.renew(refresh, credentials).field("refresh_token")
		}
		f.call(f.Revoke, http.MethodPost, "", "token="+refresh).want(200)
		f.renew(refresh, "").want(400, "invalid_grant")
	})
}

// ChatGPT's document offers both, and it uses the key once a server advertises that.
func TestAClientThatAlsoOffersNoneMayUseEither(t *testing.T) {
	run(t, func(f *fixture) {
		h := f.useKey(keyOnly + keysURI + `,"token_endpoint_auth_methods_supported":["none","private_key_jwt"]`)
		_, refresh := f.signIn()
		refresh = f.renew(refresh, h.sign(claimSet{"aud": issuer + TokenPath})).field("refresh_token")
		f.renew(refresh, h.forge()).want(401)
		f.renew(h.signIn(), "").want(200)
		h.keyStatus = http.StatusNotFound
		time.Sleep(usualLife)
		f.renew(refresh, h.sign(nil)).want(200)
	})
}

func TestADocumentThatNeedsAKeyMustSayWhereItIs(t *testing.T) {
	for more, want := range map[string]string{
		``:                          "jwks or jwks_uri",
		keysURI + `,"jwks":{}`:      "jwks or jwks_uri",
		`,"jwks":{"keys":[]}`:       "no public signing key",
		`,"jwks_uri":"http://a.b/"`: "https://",
		`,"jwks_uri":5`:             "jwks or jwks_uri",
	} {
		_, err := parseDocument(documentURL, []byte(goodDocument+keyOnly+more+"}"))
		if !strings.Contains(fmt.Sprint(err), want) {
			t.Errorf("%s: got error %v, want %q", more, err, want)
		}
	}
}
