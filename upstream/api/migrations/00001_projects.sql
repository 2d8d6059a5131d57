-- +goose Up
CREATE TABLE projects (
    seq               INTEGER PRIMARY KEY, -- the order of creation
    id                TEXT    NOT NULL UNIQUE,
    owner_id          INTEGER NOT NULL,    -- GitHub's numeric ID
    name              TEXT    NOT NULL,
    origin            TEXT    NOT NULL,
    source_repository TEXT,
    created_at        INTEGER NOT NULL     -- Unix seconds
) STRICT;

CREATE INDEX projects_by_owner ON projects (owner_id);
