package signin

import (
	"crypto/hmac"
	"crypto/sha256"
	"encoding/hex"
	"net/http"
	"testing"
)

func TestAWebhookNeedsGitHubsSignatureOfItsBody(t *testing.T) {
	const ping = `{"zen":"Keep it simple."}`
	signed := func(secret, body string) http.Header {
		mac := hmac.New(sha256.New, []byte(secret))
		mac.Write([]byte(body))
		return http.Header{"X-Hub-Signature-256": {"sha256=" + hex.EncodeToString(mac.Sum(nil))}}
	}
	run(t, func(f *fixture) {
		f.want(f.visit(f.Webhook, issuer, ping, signed("", ping)), 404, "webhook_secret")
		f.WebhookSecret = "secret"
		f.limitTo(3)
		for _, header := range []http.Header{nil, signed("other", ping), signed("secret", "{}")} {
			f.want(f.visit(f.Webhook, issuer, ping, header), 401, "X-Hub-Signature-256")
		}
		// Failures use up the rate limit, which does not stop a good delivery.
		f.want(f.visit(f.Webhook, issuer, ping, nil), 429, "Too many")
		f.want(f.visit(f.Webhook, issuer, ping, signed("secret", ping)), 204, "")
	})
}
