package store

import (
	"database/sql/driver"
	"encoding/json"
	"fmt"
	"time"

	"github.com/orglatch/orglatch/caddymodule/internal/access"
)

// millis reads and writes a time as Unix milliseconds, with 0 for none.
type millis struct{ *time.Time }

func at(t time.Time) millis { return millis{&t} }

func (m millis) Value() (driver.Value, error) {
	if m.IsZero() {
		return int64(0), nil
	}
	return m.UnixMilli(), nil
}

func (m millis) Scan(src any) error {
	n, ok := src.(int64)
	if !ok {
		return fmt.Errorf("a time column holds a %T", src)
	}
	*m.Time = time.Time{}
	if n != 0 {
		*m.Time = time.UnixMilli(n)
	}
	return nil
}

// asJSON reads and writes a value as JSON text.
type asJSON struct{ v any }

func (j asJSON) Value() (driver.Value, error) {
	text, err := json.Marshal(j.v)
	return string(text), err
}

func (j asJSON) Scan(src any) error {
	text, ok := src.(string)
	if !ok {
		return fmt.Errorf("a JSON column holds a %T", src)
	}
	return json.Unmarshal([]byte(text), j.v)
}

const userColumns = `id, proof, link, token_version, signed_out_at, session_epoch, blocked, seq`

func userFields(u *access.Record) []any {
	return []any{&u.ID, asJSON{&u.Proof}, &u.Link, &u.TokenVersion, millis{&u.SignedOutAt}, &u.SessionEpoch, &u.Blocked, &u.Seq}
}
