-- +goose Up
CREATE TABLE runs (
    seq         INTEGER PRIMARY KEY, -- the order of creation
    id          TEXT    NOT NULL UNIQUE,
    project_id  TEXT    NOT NULL REFERENCES projects (id) ON DELETE CASCADE,
    kind        TEXT    NOT NULL,
    status      TEXT    NOT NULL,
    started_at  INTEGER NOT NULL,    -- Unix seconds
    finished_at INTEGER,
    error       TEXT,
    result      TEXT                 -- JSON
) STRICT;

CREATE INDEX runs_by_project ON runs (project_id);
