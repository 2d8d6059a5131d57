package oauth

import (
	"crypto/rand"
	"encoding/json"
	"math/big"
	"strings"
	"time"
	"unicode"

	"github.com/orglatch/orglatch/caddymodule/internal/store"
)

const (
	deviceTTL = 10 * time.Minute
	// Eight of these letters hold 34 bits, and spell no word (RFC 8628 §6.1).
	userCodeLetters = "BCDFGHJKLMNPQRSTVWXZ"
	userCodeLength  = 8
)

// userCode is what a person carries from a device to a browser, such as BCDF-GHJK.
type userCode string

func newUserCode() userCode {
	letters := make([]byte, userCodeLength)
	for i := range letters {
		n, _ := rand.Int(rand.Reader, big.NewInt(int64(len(userCodeLetters)))) // Never fails.
		letters[i] = userCodeLetters[n.Int64()]
	}
	code, _ := parseUserCode(string(letters))
	return code
}

// parseUserCode forgives case, spaces and punctuation (RFC 8628 §6.1).
func parseUserCode(typed string) (code userCode, ok bool) {
	isFiller := func(r rune) bool { return unicode.IsSpace(r) || unicode.IsPunct(r) }
	letters := strings.ToUpper(strings.Join(strings.FieldsFunc(typed, isFiller), ""))
	if len(letters) != userCodeLength || strings.Trim(letters, userCodeLetters) != "" {
		return "", false
	}
	return userCode(letters[:userCodeLength/2] + "-" + letters[userCodeLength/2:]), true
}

// deviceCode is what a device polls with. It is sealed, so a made-up one costs no
// query, and an expired one is known as such after its request is gone.
type deviceCode struct {
	UserCode userCode `json:"u"`
	// ID tells the request from a later one that draws the same user code.
	ID      string `json:"i"`
	Expires int64  `json:"e"`
}

func (s *Server) sealDeviceCode(c deviceCode) string {
	plain, _ := json.Marshal(c) // Strings and a number cannot fail.
	return s.Keyring.Seal("device code", string(plain))
}

func (s *Server) unsealDeviceCode(sealed string) (c deviceCode, ok bool) {
	plain, ok := s.Keyring.Unseal("device code", sealed)
	if !ok {
		return c, false
	}
	err := json.Unmarshal([]byte(plain), &c)
	return c, err == nil
}

// deviceRequest is a device's request for access, as it is stored.
type deviceRequest struct {
	ID         string `json:"id"`
	ClientID   string `json:"client_id"`
	ClientName string `json:"client_name"`
	// Resource is empty if the user is to choose it.
	Resource string `json:"resource"`
	// Address is where the request came from.
	Address string `json:"address"`
	Offline bool   `json:"offline,omitempty"`

	// The user's answer sets one of these: the grant to create, or why there is none.
	GrantID string `json:"grant_id,omitempty"`
	Denial  string `json:"denial,omitempty"`
}

func (d deviceRequest) isPending() bool { return d.GrantID == "" && d.Denial == "" }

// deviceTicket names a request by a MAC, since a plain hash of so short a code hides nothing.
func (s *Server) deviceTicket(code userCode) store.Ticket {
	return store.Ticket{Kind: store.PendingDevice, ID: s.Keyring.MAC("user code", string(code))}
}

// approvalKey stands where a code has its hash. No hash looks like it, so an approval
// cannot be redeemed as an authorization code.
func approvalKey(grantID string) string { return "device:" + grantID }
