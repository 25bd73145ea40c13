"""A small tag over production, and runs with their times."""

import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import sagrada
from sagrada import Run, Time

GAIN, LASER = "/dd/Gain", "/dd/Laser"

pytestmark = pytest.mark.filterwarnings("error::sagrada.SagradaWarning")


@pytest.fixture
def prod(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return sagrada.Database("c.db", "prod")


@pytest.fixture
def chain(prod):
    """The base tag has the later revision."""
    chain = sagrada.Database("c.db", "mine", base_tags="prod")
    chain.put(GAIN, {"g": 2}, runs="10-11")
    prod.put(GAIN, {"g": 1}, runs="1-")
    return chain


@pytest.fixture
def shift(prod):
    """The runs 1, 2 and 5 start at 10:00, 11:00 and 12:00. The laser changes at 11:00 and 12:10."""
    for power, time in enumerate(["09:00", "11:00", "12:10"], 1):
        prod.put(LASER, {"power": power}, since=f"2 May 2026 {time}")
    starts = pd.date_range("2026-05-02T12:00+02:00", periods=3, freq="h")
    ends = starts + pd.Timedelta(minutes=30)
    prod.put_runs(pd.DataFrame({"start": starts, "end": ends}, pd.Index([1, 2, 5], name="run")))
    return prod


def gains(detector):
    return [detector.at(Run(run))[GAIN].g for run in (9, 10, 12)]


def test_gaps_fall_through_and_the_tag_that_answers_is_named(chain):
    detector = sagrada.Detector(db="c.db", tag="mine", base_tags=["prod"])
    assert gains(detector) == chain.history(GAIN)["g"] == [1, 2, 1]
    assert detector.at(Run(12))[GAIN].source["tag"] == chain.resolve(Run(12))[0].tag == "prod"
    assert [interval.tag for interval in chain.iovs()] == ["prod", "mine", "prod"]
    assert len(chain.with_tag("mine").iovs()) == 1
    assert gains(sagrada.Detector(db=chain, tag="prod")) == [1, 1, 1]
    assert gains(sagrada.Detector(db=chain.with_tag("mine"), base_tags="prod")) == [1, 2, 1]
    assert gains(sagrada.Detector(db=chain.clone("trial"))) == [1, 2, 1]
    assert chain.diff("trial") == [] and chain.replicate("copy.db").iovs() == chain.iovs()
    [difference] = chain.diff("prod", values=True)
    assert (difference.since, difference.values) == (Run(10), [("g", "2", "1")])
    with pytest.raises(sagrada.Error, match="(?s)both link 1 and link 3.*`base_tags=`"):
        chain.with_tag("mine", base_tags=["prod", "mine"]).iovs()


def test_pins_pickles_and_exports_keep_every_link(chain, prod):
    chain.export("offline.db", runs=(5, 20))
    pickles = [pickle.dumps(sagrada.Detector(db=db)) for db in (chain, "offline.db")]
    pinned = chain.pinned()
    prod.put(GAIN, {"g": 3}, runs=12)
    assert gains(sagrada.Detector(db=chain)) == [1, 2, 3]
    for detector in (*map(pickle.loads, pickles), sagrada.Detector(db=pinned)):
        assert gains(detector) == [1, 2, 1]


@pytest.mark.parametrize(
    ("runs", "since", "until"),
    [
        *((runs, 100, 200) for runs in ("100-199", (100, 199), range(100, 200))),
        ((Run(100), np.int64(199)), 100, 200),
        *((runs, 100, None) for runs in ("100-", (100, None))),
        *((runs, 100, 101) for runs in (100, "100", Run(100))),
        (0, 0, 1),
    ],
)
def test_whole_runs_include_both_ends(prod, runs, since, until):
    prod.put(GAIN, {"g": 1}, runs=runs)
    [interval] = prod.iovs(runs=runs)
    assert (interval.since, interval.until) == (Run(since), until and Run(until))


@pytest.mark.parametrize(
    "runs",
    ["9-8", -1, 1.5, True, [1, 5], (1, 2, 3), (None, 5), range(0), range(1, 9, 2), Run(1, 2)],
)
def test_anything_else_is_no_range_of_runs(prod, runs):
    with pytest.raises(sagrada.BadValueError, match="no range of"):
        prod.put(GAIN, {"g": 1}, runs=runs)


def test_runs_go_wherever_since_and_until_do(chain, prod):
    prod.erase(GAIN, runs="20-29")
    assert [(gap.since, gap.until) for gap in chain.gaps()] == [(Run(20), Run(30))]
    snapshot = sagrada.Detector(db=chain).at(Run(1))
    assert snapshot.check(runs="1-19") == [] and len(snapshot.check(runs="1-20")) == 1
    assert chain.history(GAIN, runs=(11, 12))["g"] == [2, 1]
    part = prod.with_tag("part")
    part.copy("prod", runs="5-6")
    assert [(one.since, one.until) for one in part.iovs()] == [(Run(5), Run(7))]
    with pytest.raises(sagrada.BadValueError, match="given twice"):
        prod.put(GAIN, {"g": 1}, until="next", runs=5)


def test_an_alignment_is_written_for_runs(demo):
    moved = sagrada.Detector(demo).move("Structure/**/Left", by=(0, 0.1, 0))
    moved.write("moved", runs="5-6", db="moved.db")
    [interval] = sagrada.Database("moved.db", "moved").iovs()
    assert (interval.since, interval.until) == (Run(5), Run(7))


def test_the_warnings_of_a_write_are_passed_on(prod):
    prod.put(GAIN, {"g": 1}, Run(100), Run(199))
    with pytest.warns(sagrada.SagradaWarning, match="one run, 199: `until=`.*`runs="):
        prod.put(GAIN, {"g": 2}, runs="200-")
    with pytest.warns(sagrada.SagradaWarning, match="already in force"):
        prod.put(GAIN, {"g": 2}, runs="300-")


def test_a_run_is_enough_for_what_is_keyed_by_time(shift):
    # From `date -ud '2026-05-02 12:00' +%s`.
    assert shift.runs("3-") == [(5, 1777723200 * 10**9, 1777725000 * 10**9)]
    detector = sagrada.Detector(db=shift)
    assert detector.at(Run(2))[LASER].power == 2
    for read in (shift.get, lambda _, run: shift.resolve(run), lambda _, run: detector.at(run)[_]):
        with pytest.warns(sagrada.SagradaWarning, match="changes within run 5"):
            read(LASER, Run(5))
    with pytest.raises(sagrada.Error, match="does not list run 4"):
        shift.get(LASER, Run(4))
    history = detector.history(LASER, runs="1-")
    assert (history["since"], history["until"]) == ([1, 2, 5], [2, 3, 6])
    assert history["power"] == [1, 2, 2]
    with pytest.warns(sagrada.SagradaWarning, match="from 2026-05-02T11:00:00Z until"):
        shift.export("one.db", runs=2)
    assert sagrada.Database("one.db").history(LASER)["power"] == [2]


def test_runs_come_from_a_file_or_from_another_tag(shift):
    Path("runs.csv").write_text("run,start,end\n6,2026-05-03T00:00:00.000000001Z,\n")
    shift.put_runs("runs.csv")
    assert shift.runs(6) == [sagrada.RunTimes(6, Time(Time("2026-05-03") + 1), None)]
    other = shift.with_tag("other")
    other.put_runs(shift.runs())
    assert other.runs() == shift.runs()
    with pytest.raises(sagrada.Error, match="(?s)before run 5 ends.*unchecked=True"):
        shift.put_runs([{"run": 4, "start": "2026-05-02T12:20"}])


def test_nothing_changes_before_the_first_safe_run(chain, prod):
    prod.lock(first_safe=Run(50))
    assert prod.first_safe == [Run(50)]
    with pytest.raises(sagrada.Error, match="first safe key is run:50"):
        prod.put(GAIN, {"g": 3}, runs="49-")
    prod.put(GAIN, {"g": 3}, runs="50-")
    assert [entry.tag for entry in sagrada.Database("c.db").log(GAIN)] == ["mine", "prod", "prod"]


def test_keys_as_people_type_them(shift):
    shift.put(GAIN, {"g": 1}, runs="7-")
    assert Time("2 May 2026 10:05") == Time("20260502T100500Z") == Time("2026-05-02T10:05Z")
    latest = sagrada.Detector(db=shift).at("latest")
    assert (latest[LASER].power, latest[GAIN].g) == (3, 1)
    assert abs(Time("now") - pd.Timestamp.now("UTC").value) < 3600 * 10**9
    with pytest.raises(sagrada.BadValueError, match="`CEST`"):
        shift.get(LASER, "2026-05-02 10:00 CEST")
