package secrets

import (
	"errors"
	"strings"
	"sync"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/orglatch/orglatch/caddymodule/internal/refusal"
	"github.com/orglatch/orglatch/internal/expect"
)

// sensitive stands for a secret's value, which no error may quote.
const sensitive = "gho_sensitive"

// opener opens one more Backend on the same place, as a replica or a restart would.
type opener func() Backend

// runSuite runs what every Backend must pass. Each call of newPlace makes an
// empty place for secrets.
func runSuite(t *testing.T, newPlace func(*testing.T) opener) {
	for name, test := range map[string]func(*testing.T, opener){
		"PutGetDelete":            testPutGetDelete,
		"LongestNameAndValue":     testLongestNameAndValue,
		"ReopeningLosesNothing":   testReopeningLosesNothing,
		"WritesAreAtomic":         testWritesAreAtomic,
		"StoredFormat":            testStoredFormat,
		"UnreadableValueIsOutage": testUnreadableValueIsOutage,
	} {
		t.Run(name, func(t *testing.T) { test(t, newPlace(t)) })
	}
}

func testPutGetDelete(t *testing.T, open opener) {
	b, ctx := open(), t.Context()
	wantAbsent(t, b, "name")
	expect.NoError(t, b.Delete(ctx, "name"))
	expect.NoError(t, b.Put(ctx, "name--2", []byte("neighbour")))
	for _, value := range []string{"a long first value", "short", "two\nlines, \"quoted\" ✓\n"} {
		expect.NoError(t, b.Put(ctx, "name", []byte(value)))
		wantValue(t, b, "name", value)
	}
	expect.NoError(t, b.Delete(ctx, "name"))
	wantAbsent(t, b, "name")
	wantValue(t, b, "name--2", "neighbour")

	expect.NoError(t, b.Put(ctx, "name", []byte("used again at once")))
	wantValue(t, b, "name", "used again at once")
}

func testLongestNameAndValue(t *testing.T, open opener) {
	b, name, value := open(), strings.Repeat("n", 127), strings.Repeat("v", 2000)
	expect.NoError(t, b.Put(t.Context(), name, []byte(value)))
	wantValue(t, b, name, value)
}

func testReopeningLosesNothing(t *testing.T, open opener) {
	b, ctx := open(), t.Context()
	expect.NoError(t, errors.Join(b.Put(ctx, "kept", []byte("value")), b.Put(ctx, "erased", []byte("value")), b.Delete(ctx, "erased"), b.Close()))
	b = open()
	wantValue(t, b, "kept", "value")
	wantAbsent(t, b, "erased")
}

func testWritesAreAtomic(t *testing.T, open opener) {
	reader, ctx := open(), t.Context()
	expect.NoError(t, reader.Put(ctx, "name", []byte(strings.Repeat("a", 2000))))
	var writers sync.WaitGroup
	for _, letter := range []string{"b", "c", "d"} {
		writer := open()
		writers.Go(func() {
			for range 15 {
				if err := writer.Put(ctx, "name", []byte(strings.Repeat(letter, 2000))); err != nil {
					t.Error(err)
				}
			}
		})
	}
	defer writers.Wait()
	done := make(chan struct{})
	go func() { writers.Wait(); close(done) }()
	for {
		got, err := reader.Get(ctx, "name")
		expect.NoError(t, err)
		if len(got) != 2000 || strings.Trim(string(got), string(got[:1])) != "" {
			t.Fatalf("read %d bytes that no single Put wrote", len(got))
		}
		select {
		case <-done:
			return
		default:
		}
	}
}

func testStoredFormat(t *testing.T, open opener) {
	s, ctx, want := &Store{Backend: open()}, t.Context(), map[string]string{"access_token": sensitive}
	expect.NoError(t, s.Put(ctx, "name", want))
	wantValue(t, s.Backend, "name", `{"version":1,"value":{"access_token":"gho_sensitive"}}`)
	var got map[string]string
	expect.NoError(t, s.Get(ctx, "name", &got))
	if diff := cmp.Diff(want, got); diff != "" {
		t.Errorf("(-want +got):\n%s", diff)
	}
	expect.NoError(t, s.Delete(ctx, "name"))
	if err := s.Get(ctx, "name", &got); !errors.Is(err, ErrNotFound) {
		t.Errorf("got error %v, want ErrNotFound", err)
	}
}

func testUnreadableValueIsOutage(t *testing.T, open opener) {
	s := &Store{Backend: open()}
	for raw, advice := range map[string]string{
		`{"version":2,"value":{"n":"` + sensitive + `"}}`: "run a newer orglatch",
		`{"version":1,"value":{"n":"` + sensitive + `"}}`: "backup",
		`{"version":1,"value":{"n":"` + sensitive:         "backup",
		`{"value":{"n":"1"}}`:                             "backup",
		`{"version":1}`:                                   "backup",
		sensitive:                                         "backup",
	} {
		expect.NoError(t, s.Backend.Put(t.Context(), "name", []byte(raw)))
		// For this field, encoding/json quotes a value that is not a number.
		var into struct {
			N int `json:"n,string"`
		}
		wantOutage(t, s.Get(t.Context(), "name", &into), advice)
		wantValue(t, s.Backend, "name", raw)
	}
}

func wantOutage(t *testing.T, err error, part string) {
	t.Helper()
	got, ok := errors.AsType[*refusal.Error](err)
	if !ok || got.Kind != refusal.Unavailable || errors.Is(err, ErrNotFound) || !strings.Contains(err.Error(), part) {
		t.Errorf("got error %v, want an Unavailable refusal with %q", err, part)
	} else if strings.Contains(err.Error(), sensitive) {
		t.Errorf("the error quotes the value: %v", err)
	}
}

func wantValue(t *testing.T, b Backend, name, want string) {
	t.Helper()
	if got, err := b.Get(t.Context(), name); err != nil || string(got) != want {
		t.Errorf("Get(%s) = %q, %v; want %q", name, got, err, want)
	}
}

func wantAbsent(t *testing.T, b Backend, name string) {
	t.Helper()
	if got, err := b.Get(t.Context(), name); !errors.Is(err, ErrNotFound) {
		t.Errorf("Get(%s) = %q, %v; want ErrNotFound", name, got, err)
	}
}

// openPlace opens a place for the length of the test.
func openPlace(t *testing.T, place Place) Backend {
	t.Helper()
	b, err := place.Open(t.Context(), ReadWrite)
	expect.NoError(t, err)
	t.Cleanup(func() { _ = b.Close() })
	return b
}

// wantRefused checks that a place does not open, and says why.
func wantRefused(t *testing.T, place Place, part string) {
	t.Helper()
	_, err := place.Open(t.Context(), ReadWrite)
	if err == nil || errors.Is(err, ErrNotFound) || !strings.Contains(err.Error(), part) || strings.Contains(err.Error(), sensitive) {
		t.Errorf("got error %v, want one with %q and no secret", err, part)
	}
}
