package token

import (
	"bytes"
	"regexp"
	"strings"
	"sync"
	"testing"

	"github.com/orglatch/orglatch/internal/expect"
)

func sealerOf(t *testing.T, fill byte) *Sealer {
	t.Helper()
	s, err := newSealer(bytes.Repeat([]byte{fill}, sealerKeySize))
	expect.NoError(t, err)
	return s
}

func TestMACBindsKeyPurposeAndParts(t *testing.T) {
	s := sealerOf(t, 1)
	mac := s.MAC("purpose", "ab", "c")
	expect.Equal(t, mac+" is 32 URL-safe characters", regexp.MustCompile(`^[\w-]{32}$`).MatchString(mac), true)
	expect.Equal(t, "accepted by a replica", sealerOf(t, 1).CheckMAC(mac, "purpose", "ab", "c"), true)
	for name, accepted := range map[string]bool{
		"another key":       sealerOf(t, 2).CheckMAC(mac, "purpose", "ab", "c"),
		"another purpose":   s.CheckMAC(mac, "other", "ab", "c"),
		"a moved boundary":  s.CheckMAC(mac, "purpose", "a", "bc"),
		"joined parts":      s.CheckMAC(mac, "purpose", "abc"),
		"a part in purpose": s.CheckMAC(mac, "purposeab", "c"),
		"an empty part":     s.CheckMAC(mac, "purpose", "ab", "c", ""),
		"a shortened MAC":   s.CheckMAC(mac[:31], "purpose", "ab", "c"),
		"no MAC":            s.CheckMAC("", "purpose", "ab", "c"),
	} {
		expect.Equal(t, "accepted with "+name, accepted, false)
	}
}

func TestMACIsSafeForConcurrentUse(t *testing.T) {
	s := sealerOf(t, 1)
	var callers sync.WaitGroup
	for i := range 20 {
		part := strings.Repeat("x", 50*i)
		want := s.MAC("purpose", part)
		callers.Go(func() {
			for range 100 {
				expect.Equal(t, "MAC", s.MAC("purpose", part), want)
			}
		})
	}
	callers.Wait()
}

func TestUnsealReturnsOnlyWhatWasSealed(t *testing.T) {
	s := sealerOf(t, 1)
	sealed := s.Seal("purpose", "value")
	if got, ok := sealerOf(t, 1).Unseal("purpose", sealed); got != "value" || !ok {
		t.Errorf("a replica unsealed %q, %t", got, ok)
	}
	if s.Seal("purpose", "value") == sealed {
		t.Error("a nonce was used twice")
	}
	changed := []byte(sealed)
	if changed[20] = 'A'; sealed[20] == 'A' {
		changed[20] = 'B'
	}
	for name, text := range map[string]string{
		"another key": sealerOf(t, 2).Seal("purpose", "value"), "another purpose": s.Seal("other", "value"),
		"changed": string(changed), "cut short": sealed[:8], "empty": "", "not base64": "?",
	} {
		if got, ok := s.Unseal("purpose", text); got != "" || ok {
			t.Errorf("%s: unsealed %q, %t", name, got, ok)
		}
	}
}
