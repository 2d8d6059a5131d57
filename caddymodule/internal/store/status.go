package store

import (
	"context"
	"database/sql"
	"errors"
	"time"
)

// status is what a replica reads at each Sync.
type status struct {
	seq, keysSeq int64
	schema       int64
	ownership    ownership
	// readOnly and clock are PostgreSQL's. The clock is zero on SQLite.
	readOnly bool
	clock    time.Time
}

// readStatus fails for a database that this replica must not use.
func (s *Store) readStatus(ctx context.Context, db *sql.DB) (status, error) {
	ctx, cancel := context.WithTimeout(ctx, queryTimeout)
	defer cancel()
	server := `FALSE, 0`
	if s.postgres != nil {
		server = `current_setting('transaction_read_only') = 'on', CAST(EXTRACT(EPOCH FROM clock_timestamp()) * 1000 AS BIGINT)`
	}
	var st status
	o := &st.ownership
	err := db.QueryRowContext(ctx, `SELECT seq, keys_seq, (SELECT MAX(version_id) FROM orglatch_schema), issuer, process, challenger, `+server+`
		FROM change_counter, ownership`).Scan(&st.seq, &st.keysSeq, &st.schema, &o.Issuer, &o.Process, &o.challenger, &st.readOnly, millis{&st.clock})
	if err != nil {
		return st, classify(err)
	}
	if st.readOnly {
		s.postgres.reconnect()
		return st, classify(errors.New("the server has turned read-only, so the gateway looks for a writable one among the hosts of the connection string"))
	}
	err = classify(errors.Join(checkSchema(st.schema, s.schema), s.checkOwner(st.ownership)))
	s.barred.Store(&err)
	return st, err
}
