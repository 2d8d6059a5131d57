package store

import (
	"errors"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func TestInspectRefusesANewerSchemaAndLeavesALoneLogAlone(t *testing.T) {
	opts := Options{SQLite: filepath.Join(t.TempDir(), "state.db")}
	s, err := Open(t.Context(), opts)
	if err != nil {
		t.Fatal(err)
	}
	if err := errors.Join(s.exec(t.Context(), `INSERT INTO orglatch_schema (version_id, is_applied) VALUES (9999, 1)`), s.Close()); err != nil {
		t.Fatal(err)
	}
	if _, err := Inspect(t.Context(), opts); err == nil || !strings.Contains(err.Error(), "newer orglatch") {
		t.Errorf("a newer schema: %v", err)
	}

	// As in a backup, which often leaves the index out.
	if err := os.WriteFile(opts.SQLite+"-wal", []byte("log"), 0o600); err != nil {
		t.Fatal(err)
	}
	if _, err := Inspect(t.Context(), opts); !errors.Is(err, errors.ErrUnsupported) {
		t.Errorf("a log without its index: %v", err)
	}
}
