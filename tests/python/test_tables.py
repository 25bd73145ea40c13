"""Tables, from a DataFrame to the database and back to arrays."""

import copy
import gc
import io
import pickle
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import sagrada

GAINS = "/dd/Conditions/Gains"
CABLES = "sector,layer,side,gain\n1,4,left,2.5\n1,4,right,2.25\n2,4,left,2.75\n"
LONG = "first_run,last_run,channel,gain\n100,199,7,2.5\n100,,9,2.4\n200,,7,2.6\n"

pytestmark = pytest.mark.filterwarnings("error::sagrada.SagradaWarning")


@pytest.fixture
def database(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return sagrada.Database("c.db")


def stored(database, payload, folder=GAINS):
    database.put(folder, payload, timeless=True)
    return database.table(folder)


@pytest.mark.parametrize(
    "column",
    [
        np.array([0.1, 1e-310, -np.inf]),
        np.array([np.nan, 1.0, 2.0]),
        np.array([-(2**63), 0, 2**63 - 1]),
        np.array([0, 1, 2**64 - 1], np.uint64),
        np.array([True, False, True]),
        ["left", 'a "b", c', "größer"],
        ["007", "1e3", " x"],
        [[1, 2], [3, 4], [5, 6]],
    ],
    ids=str,
)
@pytest.mark.parametrize("folder", [GAINS, "/Outside"])
def test_a_frame_comes_back_the_same(database, column, folder):
    frame = pd.DataFrame({"channel": [7, 9, 8], "value": column})
    table = stored(database, frame, folder)
    for same in (table, pickle.loads(pickle.dumps(table)), stored(database, table, "/dd/Copy")):
        pd.testing.assert_frame_equal(same.to_pandas(), frame, check_exact=True)
        assert same.find(8) == 2 and same.bytes == database.get(folder)


def test_other_kinds_of_column_are_widened(database):
    frame = pd.DataFrame(
        {
            "channel": np.array([1, 2], ">i2"),
            "single": np.array([0.1, 2], np.float32),
            "holes": pd.array([3, None], "Int64"),
            "side": pd.Categorical(["left", None]),
            "when": pd.to_datetime(["2026-05-02T12:00+02:00", None]),
        }
    )
    first, second = stored(database, frame)
    assert (first.single, first.holes, first.side) == (float(np.float32(0.1)), 3, "left")
    assert sagrada.Time(first.when) == sagrada.Time("2026-05-02T10:00Z")
    assert np.isnan(second.holes) and (second.channel, second.side, second.when) == (2, "", "")


def test_an_index_is_kept_if_it_means_something(database):
    frame = pd.read_csv(io.StringIO(CABLES)).set_index(["sector", "layer", "side"])
    for payload in (frame, frame.gain):
        assert stored(database, payload, f"/{payload.ndim}").bytes.decode() == CABLES
    pd.testing.assert_frame_equal(database.table("/2").to_pandas(index=True), frame)

    gains = pd.DataFrame({"channel": [7, 9], "gain": [2.5, 2.4]})
    assert stored(database, gains[gains.gain < 2.5], "/A").columns == ["channel", "gain"]
    assert stored(database, gains.set_index("channel", drop=False), "/B").columns == list(gains)
    with pytest.warns(sagrada.SagradaWarning, match="index has no name"):
        assert stored(database, pd.Series([2.5, 2.4], [7, 9]), "/C").row(9).value == 2.4


def test_a_dict_takes_a_series_and_nan(database):
    parameters = {"Gains": pd.Series([2.5, None]), "Dead": [float("nan")], "Index": pd.Index([3])}
    database.put(GAINS, parameters, runs=1)
    assert database.get(GAINS, "run:1") == b'{"Gains": [2.5, NaN], "Dead": [NaN], "Index": [3]}'


@pytest.mark.parametrize(
    ("payload", "words"),
    [
        (pd.DataFrame({"gain": [2.5, "n/a"]}), "`gain` has both the text 'n/a' and 2.5"),
        (pd.DataFrame({"gain": [1j]}), "`gain` holds complex128"),
        (pd.DataFrame({"delay": pd.to_timedelta([1])}), "`delay` holds timedelta"),
        (pd.DataFrame({"mask": pd.array([2**60 + 1, None], "Int64")}), "`mask` cannot hold"),
        (pd.DataFrame({"mask": [2**70]}), "`mask` cannot hold"),
        (pd.DataFrame({"fit": [object()]}), "column `fit`"),
        (pd.DataFrame({"name": ["\ud800"]}, dtype=object), "`name`"),
        (pd.DataFrame([[1, 2]], columns=["gain", "gain"]), "two columns are named `gain`"),
        (pd.DataFrame({("gain", "mean"): [1]}), "several names"),
        (pd.DataFrame({"channel": [7, 7], "gain": [2.5, 2.4]}), "channel=7"),
        (pd.DataFrame(), "no columns"),
        ([{"gain": 1}, {"gian": 2}], "item 1"),
        ({"Gains": [object()]}, "parameter `Gains`"),
        (2.5, "a float is no payload"),
    ],
)
def test_what_cannot_be_stored_is_named(database, payload, words):
    database.create()
    with pytest.raises(sagrada.Error, match=re.escape(words)):
        database.put(GAINS, payload, runs=1)
    assert len(database.log()) == 1


def test_a_column_is_shared_read_only_and_outlives_all_else(database):
    numbers = np.arange(50_000) / 8
    database.put(GAINS, pd.DataFrame({"gain": numbers}), runs="1-9")
    detector = sagrada.Detector(db=database)
    gains = detector.at("run:1")[GAINS].gain
    assert np.shares_memory(gains, detector.at("run:9").table(GAINS)["gain"])
    with pytest.raises(ValueError, match="read-only"):
        gains[0] = 1
    with pytest.raises(ValueError, match="WRITEABLE"):
        gains.flags.writeable = True

    view = gains[::2]
    del detector, gains
    gc.collect()
    others = [stored(database, pd.DataFrame({"gain": -numbers}), f"/{name}") for name in "AB"]
    assert np.array_equal(view, numbers[::2]) and len(others[0]) == len(numbers)


def test_rows_are_found_by_their_keys(database):
    table = stored(database, CABLES)
    assert (len(table), table.key_columns) == (3, ["sector", "layer", "side"])
    assert table.row(1, np.int16(4), "right") == table.row((1, 4, "right")) == list(table)[1]
    assert (table.row(2, 4, "left").gain, table.find(2, 4, "right")) == (2.75, None)
    assert table.positions([[2], [1]], 4, ["left"]).tolist() == [[2], [0]]
    assert table.positions([], [], []).tolist() == []
    assert "gain" in dir(table) and "2.25" in repr(table) and copy.deepcopy(table).gain[1] == 2.25
    with pytest.raises(sagrada.NotFoundError, match="no row with sector=3,layer=4"):
        table.positions([1, 3], 4, "left")
    for key in [(1,), (1, 4, 0), (1.0, 4, "left"), (2**200, 4, "left"), ()]:
        for find in (table.row, table.positions):
            with pytest.raises(sagrada.BadValueError):
                find(*key)


def test_an_override_may_spoil_a_table(database):
    stored(database, "channel,gain\n7,2.5\n")
    spoilt = sagrada.Detector(db=database, overrides=f"{GAINS} := double gain = 3").at()[GAINS]
    assert spoilt.parameters == {"channel": [7], "gain": 3}


def test_what_is_no_table_says_why(database):
    database.put(GAINS, {"channel": [7, 9], "gain": [2.5, 2.4]}, runs=1)
    database.put(GAINS, {"gain": 2.5}, runs=2)
    snapshot = sagrada.Detector(db=database).at("run:1")
    assert snapshot[GAINS].gain == [2.5, 2.4] and snapshot.table(GAINS).row(9).gain == 2.4
    with pytest.raises(sagrada.Error, match="`gain` is no list"):
        database.table(GAINS, "run:2")
    with pytest.raises(sagrada.GapError):
        database.table(GAINS, "run:3")


@pytest.mark.parametrize("open_end", [None, np.nan, np.inf])
def test_a_long_table_is_one_revision_with_a_history_by_channel(database, open_end):
    Path("long.csv").write_text(LONG)
    rows = "long.csv" if open_end is None else pd.read_csv("long.csv").fillna(open_end)
    assert database.put_table(rows, folder=GAINS).revision == 1
    assert database.table(GAINS, "run:200").validity.runs == (sagrada.Run(200), None)
    for source in (database, sagrada.Detector(db=database)):
        history = pd.DataFrame(source.history(GAINS, "gain", runs="100-"))
        assert history[["since", "channel", "gain"]].values.tolist() == [
            [100, 7, 2.5],
            [100, 9, 2.4],
            [200, 9, 2.4],
            [200, 7, 2.6],
        ]


def test_a_history_spans_changes_of_shape(database):
    database.put(GAINS, {"channel": [7, 9], "gain": [2, 3]}, "2026-01-01")
    database.put(GAINS, [{"channel": 7, "gain": 2.5, "side": "left"}], "2026-02-01")
    history = pd.DataFrame(database.history(GAINS))
    assert history.since.dt.month.tolist() == [1, 1, 2] and history.gain.tolist() == [2, 3, 2.5]
    assert history.side.isna().tolist() == [True, True, False]


def test_a_long_frame_has_its_faults_named(database):
    rows = pd.DataFrame({"runs": ["1-5", 5], "channel": [7, 7], "serial": ["007", "008"]})
    with (
        pytest.warns(sagrada.SagradaWarning, match="(?s)`serial` is text.*`Database.declare`"),
        pytest.raises(sagrada.Error, match="(?s)channel=7.*<table>:3"),
    ):
        database.put_table(rows, folder=GAINS)
    database.declare(GAINS, {"channel": np.int32, "serial": str})
    with pytest.raises(sagrada.Error, match=r"put_table\(table, folder=…\)"):
        database.put_table(rows[["runs", "channel"]])
    database.put_table(rows[["runs"]][:1].assign(dead=False), folder="/Dead")
    assert database.get("/Dead", "run:5") == b"dead\n0\n"
    database.put_table(rows.assign(runs=["1-4", 5]), folder=GAINS)
    assert database.table(GAINS, "run:5").row(7).serial == "008"


def test_a_declared_folder_takes_only_its_shape(database):
    frame = pd.DataFrame({"gain": [2.5], "module": ["A"]})
    database.declare(GAINS, frame.dtypes, keys="module")
    database.declare(GAINS, description="Gains")
    columns = {"gain": "number", "module": "text"}
    assert database.declaration(GAINS) == sagrada.FolderDeclaration(columns, ["module"], "Gains")
    assert database.declaration("/Other") is None
    assert pickle.loads(pickle.dumps(stored(database, frame))).row("A").gain == 2.5
    with pytest.raises(sagrada.Error, match="(?s)`module`.*`Database.declare`"):
        database.put(GAINS, frame[["gain"]], timeless=True)
    with pytest.raises(sagrada.BadValueError, match="bool.* is no type"):
        database.declare(GAINS, {"dead": bool})
    with database.batch() as batch:
        batch.declare(GAINS, "gain:number")
        batch.put(GAINS, frame[["gain"]], timeless=True)
    assert [entry.revision for entry in database.log(GAINS)] == [1, 2, 3, 4]


def test_an_algorithm_gets_one_table_for_each_validity(database):
    database.put_table(pd.read_csv(io.StringIO(LONG)), folder=GAINS)
    seen = []

    class Calibrate(sagrada.Algorithm):
        gains = sagrada.Condition(GAINS)

        def execute(self, event):
            seen.append(event[self.gains])

    options = {
        "CondDBSvc.ConnectionString": "c.db",
        "ApplicationMgr.TopAlg": ["Calibrate"],
        "ApplicationMgr.EvtMax": 4,
        "ApplicationMgr.Threads": 1,
        "EventClockSvc.FakeEventTime.StartRun": 198,
        "EventClockSvc.FakeEventTime.EventsPerRun": 1,
    }
    sagrada.Job(None, options, algorithms=[Calibrate]).run()
    assert [table.row(7).gain for table in seen] == [2.5, 2.5, 2.6, 2.6]
    assert seen[0] is seen[1] and seen[2] is seen[3]


def test_tables_need_no_pandas(database):
    script = """
import sys
sys.modules["pandas"] = None
import numpy, sagrada
database = sagrada.Database("c.db")
database.put("/G", numpy.array([(7, 2.5)], [("channel", "i4"), ("gain", "f4")]), runs=1)
print(database.table("/G", "run:1").row(7), database.history("/G")["gain"])
"""
    printed = subprocess.check_output([sys.executable, "-c", script], text=True)
    assert printed == "{'channel': 7, 'gain': 2.5} [2.5]\n"
