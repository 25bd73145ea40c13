-- The parts of CCDB's schema that an import reads, and the users that it must not.
CREATE TABLE users (id, name, password);
INSERT INTO users VALUES (1, 'calibrator', 'open-sesame');

CREATE TABLE variations (id, name, parentId);
INSERT INTO variations VALUES (1, 'default', 0), (2, 'mc', 1), (3, 'trial', 2);

CREATE TABLE directories (id, name, parentId);
INSERT INTO directories VALUES (1, 'calibration', 0), (2, 'ec', 1);

CREATE TABLE typeTables (id, directoryId, name, nRows, comment);
INSERT INTO typeTables VALUES (1, 2, 'gain', 2, ' PMT gains '), (2, 0, 'unused', 1, NULL);

CREATE TABLE columns (id, typeId, name, columnType, "order");
INSERT INTO columns VALUES
    (3, 1, 'sector', 'int', 0), (2, 1, 'component', 'int', 1), (1, 1, 'gain', 'double', 2);

CREATE TABLE runRanges (id, runMin, runMax);
INSERT INTO runRanges VALUES (1, 0, 2147483647), (2, 10, 19), (3, 15, 29);

CREATE TABLE constantSets (id, constantTypeId, vault);
INSERT INTO constantSets VALUES
    (1, 1, '1|1|1.00|1|2|25.0e-4'), (2, 1, '1|1|2|1|2|2'), (3, 1, '1|1|3|1|2|3');

CREATE TABLE assignments (id, created, variationId, runRangeId, constantSetId);
INSERT INTO assignments VALUES
    (1, '2020-01-01 00:00:00', 1, 1, 1),
    (2, '2020-02-01 00:00:00', 2, 2, 2),
    (3, '2020-03-01 00:00:00', 1, 3, 3);
