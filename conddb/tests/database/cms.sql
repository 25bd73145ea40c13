-- The parts of the CMS schema that an import reads, with what the public file does not exercise.
CREATE TABLE TAG (name, time_type, object_type, end_of_validity);
INSERT INTO TAG VALUES ('runs', 'Run', 'Gains', 9), ('lumis', 'Lumi', 'Spot', -1),
    ('times', 'Time', 'Field', -1), ('hashed', 'Hash', 'Menu', -1);

CREATE TABLE IOV (tag_name, since, insertion_time, payload_hash);
INSERT INTO IOV VALUES
    ('runs', 5, '2021-03-01 00:00:00.000000', 'c'),
    ('runs', 1, '2021-01-01 00:00:00.000000', 'a'),
    ('runs', 5, '2021-01-01 00:00:00.000000', 'b'),
    ('runs', 12, '2021-01-01 00:00:00.000000', 'a'),
    ('lumis', (2 << 32) + 3, '2021-01-01 00:00:00.000000', 'a'),
    ('times', (2 << 32) + 3, '2021-01-01 00:00:00.000000', 'b');

CREATE TABLE GLOBAL_TAG (name, snapshot_time);
INSERT INTO GLOBAL_TAG VALUES ('GT', '2021-02-01 00:00:00.000000');
CREATE TABLE GLOBAL_TAG_MAP (global_tag_name, record, label, tag_name);
INSERT INTO GLOBAL_TAG_MAP VALUES ('GT', 'GainsRcd', '-', 'runs');

CREATE TABLE PAYLOAD (hash, data);
INSERT INTO PAYLOAD VALUES ('a', x'61'), ('b', x'62'), ('c', x'63');
