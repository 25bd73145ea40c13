import datetime as dt
import json
import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import sagrada
from sagrada import Database, Run

GAINS = "/Ecal/Gains"


def day(number):
    return dt.datetime(2026, 1, number, tzinfo=dt.UTC)


@pytest.fixture
def database(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    database = Database("conditions.db")
    with database.batch(comment="January", author="calibration") as batch:
        batch.put(GAINS, {"gain": 1.0, "offsets": np.arange(2)}, day(1))
        batch.put(GAINS, {"gain": 1.5}, day(10), day(20))
    return database


def spans(intervals):
    return [(one.since.datetime.day, one.until and one.until.datetime.day) for one in intervals]


def test_the_command_reads_what_python_wrote(database, command):
    rows = command("db", "iovs", "--db", "conditions.db")
    assert [int(row["since"]) for row in rows] == [
        int(day(number).timestamp()) * 10**9 for number in (1, 10, 20)
    ]
    assert [row["hash"] for row in rows] == [one.payload.hash for one in database.iovs()]
    assert json.loads(database.get(GAINS, day(2))) == {"gain": 1.0, "offsets": [0, 1]}
    [entry] = database.log()
    assert (entry.author, entry.comment) == ("calibration", "January")


def test_a_batch_that_raises_writes_nothing(database):
    with pytest.raises(ValueError, match="zone"), database.batch() as batch:
        batch.put(GAINS, b"1", day(3))
        batch.put(GAINS, b"2", dt.datetime.fromisoformat("2026-01-04"))
    assert database.revision == 1
    with pytest.raises(RuntimeError, match="within"):
        batch.put(GAINS, b"1", day(3))


def test_a_read_makes_no_file(database):
    with pytest.raises(sagrada.Error, match="missing.db"):
        Database("missing.db").tags()
    assert not Path("missing.db").exists()


def test_gaps_and_the_past(database):
    before = database.pinned()
    database.erase(GAINS, day(5), day(7))
    assert spans(database.gaps()) == [(5, 7)]
    with pytest.raises(sagrada.GapError):
        database.get(GAINS, day(6))
    assert database.resolve(day(6))[0].payload is None
    assert before.get(GAINS, day(6)) == database.get(GAINS, day(4))
    assert [one.change for one in before.diff(database)] == ["removed"]
    assert len(before.log()) == 1
    with pytest.raises(sagrada.Error, match="past revision"):
        before.lock()
    database.revert(1)
    assert database.gaps() == database.verify() == []


def test_tags(database):
    trial = database.clone("trial")
    assert trial.put(GAINS, "new", day(25), dry_run=True).differences[0].change == "changed"
    trial.put(GAINS, "new", day(25), "next")
    assert spans(database.diff("trial")) == [(25, None)]
    assert list(database.uses(b"new")) == ["trial"]
    database.freeze()
    with pytest.raises(sagrada.Error, match="frozen"):
        database.copy(trial)
    database.unlock()
    with pytest.raises(sagrada.Error) as raised:
        database.copy("trial", GAINS, since=day(25), expect=1)
    assert raised.value.code == "conflict"
    database.copy("trial", GAINS, since=day(25))
    database.lock()
    trial.delete_tag()
    database.with_tag("empty").create()
    assert [(tag.name, tag.state) for tag in database.tags()] == [
        ("empty", "open"),
        ("main", "locked"),
    ]
    assert database.get(GAINS, day(26)) == b"new"


def test_kinds_of_payload(database):
    Path("map.yml").write_text("a: 1\n")
    with pytest.raises(ValueError, match="name of a file"):
        database.put("/File", "map.yml", timeless=True)
    database.put("/File", Path("map.yml"), timeless=True)
    database.put("/Far", sagrada.External("root://store/map.root", "abc"), Run(7))
    assert database.get("/File") == b"a: 1\n"
    [far] = database.iovs("/Far")
    assert (far.since, far.payload.url) == (Run(7, 0), "root://store/map.root")
    database.delete("/Far")
    assert [(folder.path, folder.kind) for folder in database.folders()] == [
        (GAINS, "time"),
        ("/File", "timeless"),
    ]


def test_moving_conditions(database):
    database.export("part.db", [(day(9), day(12))])
    assert Database("part.db").get(GAINS, day(11)) == database.get(GAINS, day(11))
    with pytest.raises(sagrada.Error, match="export"):
        Database("part.db").get(GAINS, day(13))
    database.export("tree", tree=True)
    imported = Database("imported.db")
    with pytest.warns(sagrada.SagradaWarning, match='into="/dd/Conditions"'):
        imported.import_from("tree")
    assert imported.get(GAINS, day(11)) == database.get(GAINS, day(11))
    assert database.replicate("copy.db").uuid == database.uuid != imported.uuid


def test_where_imports_and_copies_land(database):
    database.put("/Ecal/Noise:1", {"rms": 1}, Run(1))
    database.put("/Ecal/Noise:2", {"rms": 2}, Run(1))
    database.export("part.db")
    imported = Database("imported.db")
    imported.import_from("part.db", into="/dd")
    imported.copy(imported, "/dd/Ecal/Noise", to="/dd/Noise")
    imported.delete("/dd/Ecal/Noise")
    imported.erase("/dd/Noise", Run(5))
    assert [folder.path for folder in imported.folders()] == [
        f"/dd{GAINS}",
        "/dd/Noise:1",
        "/dd/Noise:2",
    ]
    assert [interval.until for interval in imported.iovs("/dd/Noise")] == [Run(5, 0)] * 2
    with pytest.raises(sagrada.Error, match="by_record=True"):
        imported.import_from("part.db", by_record=True)


def test_a_history_is_a_table(database):
    table = pd.DataFrame(database.history(GAINS, "gain"))
    assert table.gain.tolist() == [1.0, 1.5, 1.0]
    assert table.since.dt.day.tolist() == [1, 10, 20]
    assert pd.DataFrame(database.history(GAINS)).offsets.tolist() == [[0, 1], None, [0, 1]]
    database.put(
        "/Conditions/Magnet.yml",
        b"Magnet:\n  Current: 5850\n",
        "run:12:3",
        media_type="application/yaml",
    )
    by_run = database.history("/Conditions/Magnet.yml")
    assert (by_run["since"], by_run["since_subrun"], by_run["Magnet.Current"]) == (
        [12],
        [3],
        [5850],
    )
    with pytest.raises(KeyError, match="gain, offsets"):
        database.history(GAINS, "gian")


def test_a_password_is_not_shown():
    assert "hunter2" not in repr(Database("postgres://shift:hunter2@localhost/conditions"))


def test_a_pinned_tag_notices_a_restore(tmp_path):
    file, backup = tmp_path / "c.db", tmp_path / "backup.db"
    database = sagrada.Database(file)
    database.put("/dd/Gain", {"g": 1}, since="run:1")
    assert database.backup(backup) == 1
    database.put("/dd/Gain", {"g": 2}, since="run:1")
    kept = pickle.dumps(database.pinned())
    assert pickle.loads(kept).log()[-1].hash == database.hash

    backup.replace(file)
    database.put("/dd/Gain", {"g": 7}, since="run:1")
    with pytest.raises(sagrada.Error, match="restored"):
        pickle.loads(kept).get("/dd/Gain", at="run:1")


def test_a_condition_that_cannot_be_read_needs_unchecked(tmp_path):
    database = sagrada.Database(tmp_path / "c.db")
    cut = {"payload": '{"g": [1', "since": "run:1", "media_type": "application/json"}
    with pytest.raises(sagrada.Error, match="no job could read"):
        database.put("/dd/Gain", **cut)
    database.put("/dd/Gain", **cut, unchecked=True)
    assert "cannot be read" in database.verify()[0]
