-- What each revision is, whatever its number means in a restored or forked copy. The program fills
-- this in for the revisions that are already there. docs/storage.md defines the hashes.
CREATE TABLE IF NOT EXISTS revision_hashes (
    number BIGINT PRIMARY KEY,
    hash BYTEA NOT NULL,
    previous BYTEA, -- the hash of the tag's revision before; in an export, that of its origin
    folders BYTEA NOT NULL, -- the digest of all the folders that the tag then has
    request BYTEA -- SHA-256 of what `revisions.request` asked for, if a server's client chose that id
);

-- Until now every write also listed its folders as payload types. From here on the nopayloaddb
-- routes do that for the revisions after this one.
INSERT INTO counters SELECT 'npdb_types_adopted', coalesce(max(number), 0) FROM revisions WHERE true
    ON CONFLICT DO NOTHING;

-- The files that nopayloaddb's clients have uploaded. Their bytes are in `objects`.
CREATE TABLE IF NOT EXISTS npdb_files (
    name TEXT PRIMARY KEY,
    hash BYTEA NOT NULL
);
-- Tells whether the posted rows of a list have changed, without reading them.
CREATE INDEX IF NOT EXISTS npdb_row_ids_by_list ON npdb_rows (list, id);
