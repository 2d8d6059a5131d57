package github

import (
	"context"
	"errors"
	"net/http"
	"strings"
	"testing"

	"github.com/orglatch/orglatch/internal/expect"
	"github.com/orglatch/orglatch/upstream/fakegithub"
)

func TestAConversionOutlastsItsCaller(t *testing.T) {
	f := start(t, fakegithub.Options{})
	f.answer(http.StatusCreated, `{"client_id":"Iv1","pem":"key","webhook_secret":null}`)
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	app, err := f.ConvertManifest(ctx, "code")
	expect.NoError(t, err)
	expect.Equal(t, "the app", app, NewApp{ClientID: "Iv1", PEM: "key"})
}

func TestOnlyGitHubsOwnWordEndsAManifestsCode(t *testing.T) {
	f := start(t, fakegithub.Options{})
	wantErr(t, "an unknown code", errOf(f.ConvertManifest(t.Context(), "code")), ErrBadManifestCode)
	f.answer(http.StatusNotFound, "<h1>A proxy's page</h1>")
	f.wantOutage("a proxy", errOf(f.ConvertManifest(t.Context(), "code")), "github_down")
	f.answer(http.StatusTooManyRequests, `{"message":"Slow down"}`)
	f.wantOutage("a limit", errOf(f.ConvertManifest(t.Context(), "code")), "github_rate_limited")
}

type unplugged struct{}

func (unplugged) RoundTrip(*http.Request) (*http.Response, error) { return nil, errors.New("no route") }

func TestAFailedConversionDoesNotQuoteItsCode(t *testing.T) {
	_, err := New(App{APIURL: base}, Options{Transport: unplugged{}}).ConvertManifest(t.Context(), "hunter2")
	if !errors.Is(err, ErrSilent) || strings.Contains(err.Error(), "hunter2") {
		t.Errorf("got %v", err)
	}
}
