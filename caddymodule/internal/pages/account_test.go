package pages

import (
	"net/http/httptest"
	"strings"
	"testing"

	"github.com/orglatch/orglatch/internal/expect"
)

func TestTheAccountPageSaysWhenServersMayBeMissing(t *testing.T) {
	for _, inDoubt := range []bool{false, true} {
		w := httptest.NewRecorder()
		New(secureIssuer, Brand{}).Account(w, Account{ServersInDoubt: inDoubt})
		expect.Equal(t, "has the note", strings.Contains(w.Body.String(), "some may be missing"), inDoubt)
	}
}
