import datetime as dt
import gc
import pickle
import subprocess
import sys
import tarfile
import threading
import time

import numpy as np
import pandas as pd
import pytest
import sagrada

PLANE = "/dd/Structure/Spectrometer/Tracker/Left/Plane0"
MOTION = "/dd/Conditions/Online/Motion"


@pytest.fixture
def detector(demo):
    return sagrada.Detector(demo, db=demo / "conditions.db", tag="main")


@pytest.fixture
def snapshot(detector):
    return detector.at("2026-05-01T11:00Z")


@pytest.fixture(scope="session")
def lhcb(real_data, tmp_path_factory):
    folder = tmp_path_factory.mktemp("lhcb")
    with tarfile.open(real_data / "lhcb/DDDB.tar.gz") as archive:
        archive.extractall(folder, filter="data")
    return lambda **more: sagrada.Detector(
        folder / "DDDB/DDDB", overlays=[real_data / "lhcb/overlay"], **more
    ).at()


def test_objects_show_their_fields(detector):
    plane = detector.at("2026-05-01T10:12Z")[PLANE]
    assert {"ideal", "aligned", "volume", "source"} <= set(dir(plane))
    assert plane.aligned[:, 3] - plane.ideal[:, 3] == pytest.approx([5, 0, 0])
    assert plane.validity.times == (
        sagrada.Time("2026-05-01T10:10Z"),
        sagrada.Time("2026-05-01T10:15Z"),
    )
    assert "aligned" in repr(plane)
    assert pickle.loads(pickle.dumps(plane)).volume == "/dd/Geometry/Tracker/Plane"


def test_every_object_can_be_shown(snapshot):
    kinds = {snapshot[path].kind for path in snapshot if path in snapshot[path]._repr_html_()}
    assert kinds >= {"catalog", "detelem", "logvol", "material", "condition"}


def test_markup_stays_text_and_raw_payloads_are_bytes(demo):
    database = sagrada.Database(demo / "conditions.db")
    database.put("/dd/Conditions/Note", {"text": "<script>"}, since=0)
    database.put("/dd/Conditions/Blob", b"\x00\x01", since=0)
    snapshot = sagrada.Detector(demo, db=database).at(0)
    assert "<script>" not in snapshot["Conditions/Note"]._repr_html_()
    assert snapshot["Conditions/Blob"].bytes == b"\x00\x01"


def test_mistakes_raise_our_messages(detector, snapshot):
    with pytest.raises(KeyError, match="did you mean .*Motion") as raised:
        snapshot["Conditions/Online/Motoin"]
    assert pickle.loads(pickle.dumps(raised.value)).code == "not-found"
    assert "Conditions/Online/Motoin" not in snapshot
    with pytest.raises(sagrada.NotFoundError, match="Opening"):
        snapshot[MOTION]["Openign"]
    with pytest.raises(sagrada.Error, match="time"):
        detector.at()[MOTION]


@pytest.mark.parametrize(
    "key",
    [
        dt.datetime(2026, 5, 1, 12, 10, tzinfo=dt.timezone(dt.timedelta(hours=2))),
        pd.Timestamp("2026-05-01 10:10", tz="UTC"),
        np.datetime64("2026-05-01T10:10"),
        np.int64(1777630200 * 10**9),
        "2026-05-01T10:10:00Z",
    ],
)
def test_times_are_exact(detector, key):
    assert detector.at(key).time == 1777630200 * 10**9
    assert detector.at(key)[MOTION].Opening == 5
    assert detector.at(pd.Timestamp(1777630200 * 10**9 - 1, tz="UTC"))[MOTION].Opening == 29


def test_doubtful_keys_are_refused(detector):
    with pytest.raises(ValueError, match="has no zone"):
        detector.at(dt.datetime.fromisoformat("2026-05-01T10:10"))
    with pytest.raises(TypeError, match="no time or run"):
        detector.at(1.5e18)
    with pytest.warns(sagrada.SagradaWarning, match="run:"):
        detector.at(123456)


def test_any_array_of_numbers_will_do(snapshot):
    points = np.array([[50, 0, 150], [0, 0, 0], [0, 0, 1e9]])
    expected = ["/dd/Materials/Silicon", snapshot.locate([0, 0, 0]).material, None]
    spread = np.repeat(points, 2, axis=1)[:, ::2]
    for form in [
        points.tolist(),
        points.astype("f4"),
        points.astype(">i8"),
        spread,
        np.asfortranarray(points),
        pd.DataFrame(points),
    ]:
        assert snapshot.locate(form).material.tolist() == expected
    assert snapshot.locate(points)[0].element == PLANE
    assert snapshot.locate(points).inside.tolist() == [True, True, False]
    assert snapshot.locate(np.zeros((2, 4, 3))).volume.shape == (2, 4)
    assert len(snapshot.locate([])) == 0


@pytest.mark.parametrize(
    ("points", "kind", "words"),
    [
        (np.zeros((3, 2)), ValueError, r"shape \(3, 2\)"),
        (5, ValueError, "shape"),
        ([[1, 2, 3], [1, 2]], ValueError, "different lengths"),
        ([[0, 0, 0], [0, np.nan, 0]], ValueError, r"\[1, 1\]` is not finite"),
        ([["1", "2", "3"]], TypeError, "real numbers"),
        (np.zeros((1, 3), complex), TypeError, "complex"),
        (None, TypeError, "object"),
    ],
)
def test_wrong_arrays_are_named(snapshot, points, kind, words):
    for ask in [snapshot.locate, snapshot.field, lambda ends: snapshot.thickness([0, 0, 0], ends)]:
        with pytest.raises(kind, match=words):
            ask(points)


def test_thickness_and_field(snapshot):
    silicon = snapshot["Materials/Silicon"]
    ends = [[50, 0, 160], [50, 0, 260]]
    assert snapshot.thickness([50, 0, 140], ends) == pytest.approx(
        np.array([0.3, 0.6]) / silicon.radiation_length
    )
    assert snapshot.thickness([50, 0, 140], ends[0], "interaction") == pytest.approx(
        0.3 / silicon.interaction_length
    )
    assert snapshot.field([[0, 0, 1100], [0, 0, 1500]]) == pytest.approx(
        np.array([[0, -0.5, 0], [0, -1, 0]])
    )


def test_things_outlive_their_detector(demo):
    snapshot = sagrada.Detector(demo, db=demo / "conditions.db").at("2026-05-02")
    found, plane = snapshot.locate([[50, 0, 150]]), snapshot[PLANE]
    del snapshot
    gc.collect()
    assert found.element[0] == plane.path


def test_a_pickled_detector_keeps_its_revision(detector, demo):
    sagrada.Database(demo / "conditions.db").put(MOTION, {"Opening": 1}, since="2026-06-01")
    assert pickle.loads(pickle.dumps(detector)).at("2026-07-01")[MOTION].Opening == 0


def test_a_derived_condition_is_computed_once_for_each_validity(detector):
    calls = []

    @sagrada.derived
    def gap(snapshot):
        calls.append(snapshot.time)
        time.sleep(0.02)
        return 2 * snapshot[MOTION].Opening

    minutes, gaps = range(20), {}

    def read(minute):
        gaps[minute] = detector.at(f"2026-05-01T10:{minute:02}Z").get(gap)

    threads = [threading.Thread(target=read, args=[minute]) for minute in minutes]
    for step in (threading.Thread.start, threading.Thread.join):
        list(map(step, threads))
    assert [gaps[minute] for minute in minutes] == [58] * 10 + [10] * 5 + [0] * 5
    assert len(calls) == 3
    with pytest.raises(sagrada.Error, match="ZeroDivisionError(.|\n)*test_detector.py"):
        detector.at(0).get(sagrada.derived(lambda _: 1 / 0))


def test_a_history_leaves_out_gaps(demo):
    database = sagrada.Database(demo / "conditions.db")
    database.erase(MOTION, "2026-05-01T10:11Z", "2026-05-01T10:12Z")
    detector = sagrada.Detector(demo, db=database)
    table = pd.DataFrame(detector.history(MOTION, "Opening", since="2026-05-01T10:00Z"))
    assert table.Opening.tolist() == [29, 5, 5, 0]
    assert table.since.dt.minute.tolist() == [0, 10, 12, 15]
    assert table.until.isna().tolist() == [False, False, False, True]
    with pytest.raises(KeyError):
        detector.history("Conditions/Online/Nothing")


def test_validation(detector, snapshot):
    assert snapshot.check() == snapshot.overlaps() == []
    pushed = sagrada.Detector(
        "sagrada-demo", overrides="Conditions/Online/Motion := double Opening = -3"
    ).at()
    assert pushed.overlaps()[0]["depth"] == pytest.approx(4, rel=0.01)
    assert {"path": PLANE, "change": "moved"}.items() <= next(
        row for row in snapshot.diff(detector.at("2026-05-01T10:16Z")) if row["path"] == PLANE
    ).items()


def test_ctrl_c_interrupts_a_long_call(demo):
    script = """
import numpy as np, sagrada, signal
snapshot = sagrada.Detector("sagrada-demo", nominal=True).at()
snapshot.locate([0, 0, 0])
signal.signal(signal.SIGALRM, signal.default_int_handler)
for call in [lambda: snapshot.get(sagrada.derived(lambda _: __import__("time").sleep(600))),
             lambda ends=np.tile([150.0, 0, 3000], (20_000_000, 1)): snapshot._navigator.thickness(0 * ends, ends)]:
    signal.setitimer(signal.ITIMER_REAL, 0.7)
    try:
        call()
    except KeyboardInterrupt:
        print("interrupted")
"""
    done = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, timeout=60, check=True
    )
    assert done.stdout.split() == ["interrupted"] * 2


@pytest.mark.filterwarnings("ignore::sagrada.SagradaWarning")
@pytest.mark.parametrize("prefix", ["", "aligned-"])
def test_lhcb_agrees_with_the_reference(lhcb, real_data, prefix):
    snapshot = lhcb(nominal=not prefix)
    points = pd.read_csv(real_data / f"lhcb/expected/{prefix}locate.tsv", sep="\t")
    assert snapshot.locate(points[["x", "y", "z"]]).volume.tolist() == points.volume.tolist()
    rays = pd.read_csv(real_data / f"lhcb/expected/{prefix}rays.tsv", sep="\t")
    thickness = snapshot.thickness(rays[["x0", "y0", "z0"]], rays[["x1", "y1", "z1"]])
    assert thickness == pytest.approx(rays.thickness.to_numpy(), rel=1e-5)
