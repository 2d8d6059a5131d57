package api

import (
	"context"
	"database/sql"
	"errors"
	"net/http"
	"time"
)

// errNoProject is also the answer for someone else's project, so that nobody
// learns which IDs exist.
var errNoProject = &refusal{status: http.StatusNotFound, Code: "not_found", Description: "You have no project with this ID."}

const projectColumns = "id, name, origin, source_repository, created_at"

func scanProject(row interface{ Scan(...any) error }, owner caller) (project, error) {
	p := project{Owner: owner.Login}
	var created int64
	err := row.Scan(&p.ID, &p.Name, &p.Origin, &p.SourceRepository, &created)
	if errors.Is(err, sql.ErrNoRows) {
		return project{}, errNoProject
	}
	p.CreatedAt = time.Unix(created, 0).UTC()
	return p, err
}

// createProject stores a project together with its first run, if it has one.
func (s *store) createProject(ctx context.Context, owner caller, p project, first *run) error {
	tx, err := s.db.BeginTx(ctx, nil)
	if err != nil {
		return err
	}
	defer func() { _ = tx.Rollback() }() // It does nothing after the commit.

	_, err = tx.ExecContext(ctx, `INSERT INTO projects (owner_id, `+projectColumns+`) VALUES (?, ?, ?, ?, ?, ?)`,
		owner.ID, p.ID, p.Name, p.Origin, p.SourceRepository, p.CreatedAt.Unix())
	if err == nil && first != nil {
		_, err = tx.ExecContext(ctx, `INSERT INTO runs (id, project_id, kind, status, started_at) VALUES (?, ?, ?, ?, ?)`,
			first.ID, p.ID, first.Kind, first.Status, first.StartedAt.Unix())
	}
	if err != nil {
		return err
	}
	return tx.Commit()
}

// listProjects returns the owner's projects, newest first, and never nil.
func (s *store) listProjects(ctx context.Context, owner caller) ([]project, error) {
	rows, err := s.db.QueryContext(ctx, `SELECT `+projectColumns+` FROM projects WHERE owner_id = ? ORDER BY seq DESC`, owner.ID)
	if err != nil {
		return nil, err
	}
	defer rows.Close()

	projects := []project{}
	for rows.Next() {
		p, err := scanProject(rows, owner)
		if err != nil {
			return nil, err
		}
		projects = append(projects, p)
	}
	return projects, rows.Err()
}

func (s *store) getProject(ctx context.Context, owner caller, id string) (project, error) {
	return scanProject(s.db.QueryRowContext(ctx,
		`SELECT `+projectColumns+` FROM projects WHERE id = ? AND owner_id = ?`, id, owner.ID), owner)
}

func (s *store) renameProject(ctx context.Context, owner caller, id, name string) (project, error) {
	return scanProject(s.db.QueryRowContext(ctx,
		`UPDATE projects SET name = ? WHERE id = ? AND owner_id = ? RETURNING `+projectColumns, name, id, owner.ID), owner)
}

// deleteProject deletes the project's runs too.
func (s *store) deleteProject(ctx context.Context, owner caller, id string) error {
	_, err := scanProject(s.db.QueryRowContext(ctx,
		`DELETE FROM projects WHERE id = ? AND owner_id = ? RETURNING `+projectColumns, id, owner.ID), owner)
	return err
}
