-- Rows of revisions, folder_versions and objects are only ever added. That is why a read at a
-- revision needs no transaction, and gives the same answer for ever.

-- `schema`, `written_by`, `uuid`; and `export` in an export.
CREATE TABLE sagrada (
    name TEXT PRIMARY KEY,
    value TEXT NOT NULL
);

CREATE TABLE counters (
    name TEXT PRIMARY KEY,
    value BIGINT NOT NULL
);

-- Payloads, and the pages of JSON that hold a folder's intervals, under their SHA-256.
CREATE TABLE objects (
    hash BYTEA PRIMARY KEY,
    size BIGINT NOT NULL,
    data BYTEA NOT NULL -- a zstd frame if it is shorter than `size`, or else the bytes themselves
);

CREATE TABLE revisions (
    number BIGINT PRIMARY KEY,
    time BIGINT NOT NULL, -- ns since 1970, rising with the number
    tag TEXT NOT NULL,
    state TEXT, -- of the tag afterwards; NULL if this revision deleted it
    author TEXT NOT NULL,
    token TEXT, -- the name of the token that a server accepted
    comment TEXT NOT NULL,
    summary TEXT NOT NULL,
    request TEXT -- lets a writer that lost its connection ask again without writing twice
);
CREATE INDEX revisions_by_tag ON revisions (tag, number);
CREATE INDEX revisions_by_time ON revisions (time);
CREATE INDEX revisions_by_request ON revisions (request);

-- Every name that a tag ever had, with its first and its last revision.
CREATE TABLE tags (
    name TEXT PRIMARY KEY,
    created BIGINT NOT NULL,
    latest BIGINT NOT NULL
);

-- Every path that a tag ever had. The nopayloaddb routes show `id` as that of a payload list.
CREATE TABLE folders (
    tag TEXT NOT NULL,
    path TEXT NOT NULL,
    id BIGINT NOT NULL UNIQUE,
    created BIGINT NOT NULL,
    PRIMARY KEY (tag, path)
);

CREATE TABLE folder_versions (
    tag TEXT NOT NULL,
    path TEXT NOT NULL,
    revision BIGINT NOT NULL,
    kind TEXT, -- `time`, `run` or `timeless`; NULL if this revision deleted the folder
    root BYTEA, -- the top page of its intervals; NULL if it has none
    intervals BIGINT NOT NULL,
    PRIMARY KEY (tag, path, revision)
);
