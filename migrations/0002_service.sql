-- What only a server needs. None of it has a history, or changes the answer of a tag.

CREATE TABLE tokens (
    name TEXT PRIMARY KEY,
    hash BYTEA NOT NULL UNIQUE, -- SHA-256 of the secret
    scope TEXT NOT NULL, -- JSON
    created BIGINT NOT NULL,
    revoked BIGINT
);

-- The statuses (`gtstatus`) and payload types (`pt`) of the nopayloaddb routes.
CREATE TABLE npdb_names (
    kind TEXT NOT NULL,
    name TEXT NOT NULL,
    id BIGINT NOT NULL,
    created BIGINT NOT NULL,
    PRIMARY KEY (kind, name)
);

-- What those routes say of a tag beyond its state.
CREATE TABLE npdb_tags (
    name TEXT PRIMARY KEY,
    author TEXT,
    status TEXT NOT NULL,
    created BIGINT NOT NULL
);

-- Payload lists that belong to no tag. An attached list is a folder.
CREATE TABLE npdb_lists (
    id BIGINT PRIMARY KEY,
    type TEXT NOT NULL,
    created BIGINT NOT NULL,
    root BYTEA,
    intervals BIGINT NOT NULL
);

-- Rows as they were posted, and the list that each was attached to, if any.
CREATE TABLE npdb_rows (
    id BIGINT PRIMARY KEY,
    list BIGINT,
    url TEXT NOT NULL,
    checksum TEXT NOT NULL,
    major BIGINT NOT NULL,
    minor BIGINT NOT NULL,
    major_end BIGINT NOT NULL,
    minor_end BIGINT NOT NULL,
    inserted BIGINT NOT NULL
);
CREATE INDEX npdb_rows_by_list ON npdb_rows (list, major, minor);
