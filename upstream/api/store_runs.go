package api

import (
	"context"
	"database/sql"
	"encoding/json"
	"time"
)

// listRuns returns a project's runs, newest first, and never nil.
func (s *store) listRuns(ctx context.Context, owner caller, projectID string) ([]run, error) {
	rows, err := s.db.QueryContext(ctx, `
		SELECT runs.id, kind, status, started_at, finished_at, error, coalesce(result, 'null')
		FROM runs JOIN projects ON projects.id = project_id
		WHERE project_id = ? AND owner_id = ? ORDER BY runs.seq DESC`, projectID, owner.ID)
	if err != nil {
		return nil, err
	}
	defer rows.Close()

	runs := []run{}
	for rows.Next() {
		var (
			r        run
			started  int64
			finished sql.NullInt64
			result   []byte
		)
		if err := rows.Scan(&r.ID, &r.Kind, &r.Status, &started, &finished, &r.Error, &result); err != nil {
			return nil, err
		}
		r.StartedAt = time.Unix(started, 0).UTC()
		if finished.Valid {
			r.FinishedAt = new(time.Unix(finished.Int64, 0).UTC())
		}
		if err := json.Unmarshal(result, &r.Result); err != nil {
			return nil, err
		}
		runs = append(runs, r)
	}
	return runs, rows.Err()
}

// finishRun does nothing if the run's project was deleted meanwhile.
func (s *store) finishRun(ctx context.Context, r run) error {
	result, err := json.Marshal(r.Result)
	if err != nil {
		return err
	}
	_, err = s.db.ExecContext(ctx, `UPDATE runs SET status = ?, finished_at = ?, error = ?, result = ? WHERE id = ?`,
		r.Status, r.FinishedAt.Unix(), r.Error, string(result), r.ID)
	return err
}

func (s *store) failUnfinishedRuns(ctx context.Context, at time.Time, reason string) error {
	_, err := s.db.ExecContext(ctx, `UPDATE runs SET status = ?, finished_at = ?, error = ? WHERE status = ?`,
		statusFailed, at.Unix(), reason, statusRunning)
	return err
}
