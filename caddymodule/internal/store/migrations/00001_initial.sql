-- One schema serves SQLite and PostgreSQL. Times are Unix milliseconds.

-- +goose Up

-- A write that replicas must learn of raises seq and stamps its rows with it.
-- The row lock makes such writes commit in seq order, so a reader misses none.
CREATE TABLE changes (
    seq      BIGINT NOT NULL,
    keys_seq BIGINT NOT NULL
);
INSERT INTO changes (seq, keys_seq) VALUES (0, 0);

CREATE TABLE clients (
    id            TEXT PRIMARY KEY,
    name          TEXT NOT NULL,
    redirect_uris TEXT NOT NULL,
    secret_hash   TEXT NOT NULL,
    fetched_at    BIGINT NOT NULL,
    fresh_until   BIGINT NOT NULL,
    used          BIGINT NOT NULL,
    expires_at    BIGINT NOT NULL
);
CREATE INDEX clients_by_expiry ON clients (used, expires_at);

CREATE TABLE codes (
    hash         TEXT PRIMARY KEY,
    grant_id     TEXT NOT NULL,
    user_id      BIGINT NOT NULL,
    client_id    TEXT NOT NULL,
    resource     TEXT NOT NULL,
    redirect_uri TEXT NOT NULL,
    challenge    TEXT NOT NULL,
    used         BIGINT NOT NULL,
    expires_at   BIGINT NOT NULL
);
CREATE INDEX codes_by_expiry ON codes (expires_at);

-- A grant is a chain of refresh tokens in one row, however often it rotates.
CREATE TABLE grants (
    id            TEXT PRIMARY KEY,
    user_id       BIGINT NOT NULL,
    client_id     TEXT NOT NULL,
    client_name   TEXT NOT NULL,
    resource      TEXT NOT NULL,
    refresh_hash  TEXT NOT NULL,
    previous_hash TEXT NOT NULL,
    salt          TEXT NOT NULL,
    created_at    BIGINT NOT NULL,
    rotated_at    BIGINT NOT NULL,
    used_at       BIGINT NOT NULL,
    access_until  BIGINT NOT NULL,
    expires_at    BIGINT NOT NULL
);
CREATE INDEX grants_by_user ON grants (user_id);

CREATE TABLE revocations (
    id         TEXT PRIMARY KEY,
    expires_at BIGINT NOT NULL,
    seq        BIGINT NOT NULL
);
CREATE INDEX revocations_by_seq ON revocations (seq);

CREATE TABLE users (
    id            BIGINT PRIMARY KEY,
    login         TEXT NOT NULL,
    proof         TEXT NOT NULL,
    link          TEXT NOT NULL,
    token_version BIGINT NOT NULL,
    signed_out_at BIGINT NOT NULL,
    session_epoch BIGINT NOT NULL,
    blocked       BOOLEAN NOT NULL,
    seq           BIGINT NOT NULL
);
CREATE INDEX users_by_seq ON users (seq);

CREATE TABLE bindings (
    name TEXT PRIMARY KEY,
    id   BIGINT NOT NULL
);

CREATE TABLE tickets (
    kind       TEXT NOT NULL,
    id         TEXT NOT NULL,
    data       TEXT NOT NULL,
    expires_at BIGINT NOT NULL,
    PRIMARY KEY (kind, id)
);
CREATE INDEX tickets_by_expiry ON tickets (kind, expires_at);

-- The key material itself is in the secrets store.
CREATE TABLE gateway_keys (
    purpose     TEXT NOT NULL,
    generation  BIGINT NOT NULL,
    id          TEXT NOT NULL,
    active_from BIGINT NOT NULL,
    longest_ttl BIGINT NOT NULL,
    PRIMARY KEY (purpose, generation)
);
