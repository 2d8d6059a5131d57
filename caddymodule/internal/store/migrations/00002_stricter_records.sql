-- Users' records now hold suspensions, teams' IDs and more, which a replica of
-- schema 1 would overlook, and drop when it writes. Such a replica may still be
-- running. Without this table it can neither follow the database nor change a
-- user, and so it answers 503.

-- +goose Up
ALTER TABLE changes RENAME TO change_counter;

-- One row, which says whose database this is (see owner.go).
CREATE TABLE ownership (
    database_id TEXT NOT NULL,
    issuer      TEXT NOT NULL,
    process     TEXT NOT NULL,
    challenger  TEXT NOT NULL
);
INSERT INTO ownership (database_id, issuer, process, challenger) VALUES ('', '', '', '');

-- One row, with the time that sweeps have reached (see sweep.go).
CREATE TABLE sweeps (reached BIGINT NOT NULL);
INSERT INTO sweeps (reached) VALUES (0);

ALTER TABLE grants ADD COLUMN generation BIGINT NOT NULL DEFAULT 0;

ALTER TABLE codes ADD COLUMN offline BOOLEAN NOT NULL DEFAULT FALSE;
ALTER TABLE grants ADD COLUMN offline BOOLEAN NOT NULL DEFAULT FALSE;

ALTER TABLE clients ADD COLUMN key_use TEXT NOT NULL DEFAULT '';
ALTER TABLE clients ADD COLUMN device_grant BOOLEAN NOT NULL DEFAULT FALSE;
ALTER TABLE grants ADD COLUMN needs_key BOOLEAN NOT NULL DEFAULT FALSE;
