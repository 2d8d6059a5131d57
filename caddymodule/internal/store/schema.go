package store

import (
	"context"
	"embed"
	"fmt"
	"io/fs"

	"github.com/pressly/goose/v3"
)

//go:embed migrations/*.sql
var migrations embed.FS

func (s *Store) migrate(ctx context.Context, dialect goose.Dialect) error {
	files, err := fs.Sub(migrations, "migrations")
	if err != nil {
		return err
	}
	provider, err := goose.NewProvider(dialect, s.writer, files, goose.WithDisableGlobalRegistry(true), goose.WithTableName("orglatch_schema"))
	if err != nil {
		return err
	}
	found, known, err := provider.GetVersions(ctx)
	if err != nil {
		return err
	}
	if err := checkSchema(found, known); err != nil {
		return err
	}
	s.schema = known
	_, err = provider.Up(ctx)
	return err
}

func checkSchema(found, known int64) error {
	if found > known {
		return fmt.Errorf("its schema has version %d, and this release knows up to %d: run a newer orglatch, or restore a backup from before the upgrade", found, known)
	}
	return nil
}
