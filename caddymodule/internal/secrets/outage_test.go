package secrets

import (
	"context"
	"net/http"
	"testing"
	"time"

	"github.com/orglatch/orglatch/internal/expect"
	"github.com/orglatch/orglatch/internal/fakevault"
)

// runOutages checks that no failure of a server reads as an absence or as a
// success, and that the Backend works again afterwards.
func runOutages(t *testing.T, start func(*testing.T) (b Backend, setOutage func(http.Handler))) {
	for name, outage := range fakevault.Outages() {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			b, setOutage := start(t)
			expect.NoError(t, b.Put(t.Context(), "name", []byte("value")))
			setOutage(outage)
			wantOutageOfAll(t, b)
			setOutage(nil)
			wantValue(t, b, "name", "value")
		})
	}
}

func wantOutageOfAll(t *testing.T, b Backend) {
	t.Helper()
	s := &Store{Backend: b}
	for op, call := range map[string]func(context.Context) error{
		"get":    func(ctx context.Context) error { return s.Get(ctx, "name", new(string)) },
		"put":    func(ctx context.Context) error { return s.Put(ctx, "name", sensitive) },
		"delete": func(ctx context.Context) error { return s.Delete(ctx, "name") },
	} {
		ctx, cancel := context.WithTimeout(t.Context(), 700*time.Millisecond)
		wantOutage(t, call(ctx), op+" name")
		cancel()
	}
}
