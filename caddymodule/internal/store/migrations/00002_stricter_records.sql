-- Users' records now hold suspensions, teams' IDs and more, which a replica of
-- schema 1 would overlook, and drop when it writes. Such a replica may still be
-- running. Without this table it can neither follow the database nor change a
-- user, and so it answers 503.

-- +goose Up
ALTER TABLE changes RENAME TO change_counter;
