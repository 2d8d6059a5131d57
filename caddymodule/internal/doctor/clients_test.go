package doctor

import (
	"slices"
	"testing"
	"time"

	"github.com/orglatch/orglatch/caddymodule/internal/oauth"
)

func TestSettingsThatClientsTripOverAreNamed(t *testing.T) {
	defaults, changed := oauth.Settings{Documents: new(oauth.Fetcher)}, oauth.Settings{RefreshGrace: time.Minute}
	got := []Status{checkRefreshGrace(defaults).Status, checkDocuments(defaults).Status, checkRefreshGrace(changed).Status, checkDocuments(changed).Status}
	if want := []Status{Warn, Skipped, OK, OK}; !slices.Equal(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
}
