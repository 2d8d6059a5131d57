package oauth

import (
	"encoding/json"
	"errors"
	"slices"
	"strings"
	"time"
	"unicode"

	"github.com/orglatch/orglatch/caddymodule/internal/refusal"
)

const (
	maxRedirects  = 20
	maxNameLength = 100
	// unusedClientTTL is how long a client is kept if nobody signs in with it.
	unusedClientTTL = 30 * 24 * time.Hour
	// clientMemory is how long any other is kept after the last of its grants could end.
	clientMemory = 365 * 24 * time.Hour
)

const (
	deviceGrant   = "urn:ietf:params:oauth:grant-type:device_code"
	turnOnDevices = "The gateway's operator can turn it on with the config line: device_grant on"
)

// clientMetadata is the part of RFC 7591 §2 that we use. The rest is ignored,
// whatever its type, so that no field that we do not need can fail a client.
type clientMetadata struct {
	Name          string   `json:"client_name,omitempty"`
	RedirectURIs  []string `json:"redirect_uris"`
	AuthMethod    string   `json:"token_endpoint_auth_method"`
	GrantTypes    []string `json:"grant_types"`
	ResponseTypes []string `json:"response_types"`
}

func decodeMetadata(body []byte, into any) error {
	err := json.Unmarshal([]byte(strings.TrimPrefix(string(body), "\ufeff")), into)
	if err == nil {
		return nil
	}
	if wrong, ok := errors.AsType[*json.UnmarshalTypeError](err); ok && wrong.Field != "" {
		field := wrong.Field[strings.LastIndex(wrong.Field, ".")+1:]
		code := "invalid_client_metadata"
		if field == "redirect_uris" {
			code = "invalid_redirect_uri"
		}
		return refusal.OAuth(code, "The %s field has the wrong JSON type. See RFC 7591 section 2.", field)
	}
	return refusal.OAuth("invalid_client_metadata", "The client metadata is not a JSON object. Send one with redirect_uris.")
}

func (m *clientMetadata) listsDeviceGrant() bool { return slices.Contains(m.GrantTypes, deviceGrant) }

// isDeviceOnly reports whether a client signs in as a device alone, and so needs no redirect URI.
func (m *clientMetadata) isDeviceOnly() bool {
	return m.listsDeviceGrant() && !slices.Contains(m.GrantTypes, "authorization_code")
}

// checkFlow refuses a client only if it can use neither a code nor the device grant.
func (m *clientMetadata) checkFlow() error {
	if m.isDeviceOnly() {
		m.RedirectURIs = []string{}
		return nil
	}
	if len(m.GrantTypes) > 0 && !slices.Contains(m.GrantTypes, "authorization_code") {
		return refusal.OAuth("invalid_client_metadata", "The grant_types must include authorization_code. For a machine, ask the operator for an automation key.")
	}
	if len(m.ResponseTypes) > 0 && !slices.Contains(m.ResponseTypes, "code") {
		return refusal.OAuth("invalid_client_metadata", "The response_types must include code.")
	}
	// A client whose sign-in has ended may register like this, and show its user the answer.
	if len(m.RedirectURIs) == 0 {
		return refusal.OAuth("invalid_redirect_uri", "Sign in again from your application: it tried to register with no redirect_uris, as some do when a sign-in has ended. The redirect_uris must list between 1 and %d URIs.", maxRedirects)
	}
	if len(m.RedirectURIs) > maxRedirects {
		return refusal.OAuth("invalid_redirect_uri", "The redirect_uris must list between 1 and %d URIs.", maxRedirects)
	}
	return nil
}

// cleanName drops the characters with which a name could disguise itself or
// break a terminal, and cuts it to length. Anybody can choose any name (RFC 7591 §5).
func cleanName(name string) string {
	words := strings.FieldsFunc(name, func(r rune) bool { return unicode.IsSpace(r) || !unicode.IsPrint(r) })
	runes := []rune(strings.Join(words, " "))
	return string(runes[:min(len(runes), maxNameLength)])
}
