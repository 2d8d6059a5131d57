package store

import "context"

// InspectOwner reads, as Inspect does, which issuer last claimed a database, and its ID.
// It fails for a schema that has no owner yet.
func InspectOwner(ctx context.Context, opts Options) (issuer, id string, _ error) {
	read, where := readSQLite, opts.SQLite
	if opts.Postgres != "" {
		read, where = readPostgres, opts.Postgres
	}
	db, err := read(ctx, where)
	if err != nil {
		return "", "", err
	}
	defer db.Close()
	err = db.QueryRowContext(ctx, `SELECT issuer, database_id FROM ownership`).Scan(&issuer, &id)
	return issuer, id, err
}
