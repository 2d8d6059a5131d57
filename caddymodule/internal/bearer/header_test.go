package bearer

import (
	"crypto/sha256"
	"strings"
	"testing"

	"github.com/orglatch/orglatch/caddymodule/internal/token"
	"github.com/orglatch/orglatch/internal/expect"
)

func TestParse(t *testing.T) {
	longest := strings.Repeat("a", token.MaxLength)
	for name, c := range map[string]struct {
		values      []string
		want, cause string
	}{
		"a bearer":          {[]string{"Bearer aBc"}, "aBc", ""},
		"any letter case":   {[]string{"bEARER aBc"}, "aBc", ""},
		"spare white space": {[]string{"Bearer  \taBc "}, "aBc", ""},
		"the longest":       {[]string{"Bearer " + longest}, longest, ""},
		"too long":          {[]string{"Bearer a" + longest}, "", "bearer_too_long"},
		"no header":         {nil, "", "no_bearer"},
		"no credential":     {[]string{"Bearer "}, "", "no_bearer"},
		"no scheme":         {[]string{"aBc"}, "", "no_bearer"},
		"another scheme":    {[]string{"token aBc"}, "", "no_bearer"},
		"two headers":       {[]string{"Bearer aBc", "Bearer aBc"}, "", "two_bearers"},
	} {
		got, err := parse(c.values)
		expect.Equal(t, name, []string{got, causeOf(err)}, []string{c.want, c.cause})
	}
}

func TestDigestIsSHA256AtEveryLength(t *testing.T) {
	for _, length := range []int{0, 1, 1280, 1281, token.MaxLength} {
		bearer := strings.Repeat("a", length)
		if digest(bearer) != sha256.Sum256([]byte(bearer)) {
			t.Errorf("wrong digest of %d bytes", length)
		}
	}
}
