"""What the commands do, reached from Python, and named there by its keywords."""

import pickle
import warnings
from pathlib import Path

import numpy as np
import pytest
import sagrada

TRACKER = "/dd/Structure/Spectrometer/Tracker"
PLANES, ENDS = f"{TRACKER}/*/Plane*", f"{TRACKER}/*/Plane[05]"
SILICON = "/dd/Materials/Silicon"
MAGNET = "/dd/Conditions/Online/Magnet"
MAY_2 = "2026-05-02T10:00Z"


@pytest.fixture
def detector(demo):
    return sagrada.Detector(demo, db=demo / "conditions.db")


@pytest.fixture
def nominal(demo):
    return sagrada.Detector(demo, nominal=True).at()


def test_a_map_counts_the_planes_that_it_crosses(nominal):
    found = nominal.material_map(x=(40, 60, 2), y=(-5, 5, 3), z=(140, 260), split="material")
    two_planes = 0.6 / nominal[SILICON].radiation_length
    assert [(axis.label, len(axis)) for axis in found.axes] == [("x", 2), ("y", 3)]
    assert found.parts[SILICON] == pytest.approx(np.full((2, 3), two_planes))
    assert found.radiation_lengths == pytest.approx(sum(found.parts.values()))
    assert "Silicon" in found.to_svg()
    assert nominal.material_map(eta=(2, 5), phi=0).interaction_lengths.shape == (60, 1)


def test_a_slice_shows_a_thin_plane_where_it_is(nominal):
    picture = nominal.slice(y=0, z=(100, 200), x=(40, 60), pixels=(5, 2))
    assert [axis.label for axis in picture.axes] == ["z", "x"]
    is_silicon = picture.pixels == picture.materials.index(SILICON)
    assert is_silicon.tolist() == [[column == 2] * 2 for column in range(5)]
    assert "Materials at y = 0 mm" in picture.to_svg()


def test_a_histogram_is_drawn(demo):
    assert (
        "Track quality"
        in sagrada.read_histograms(demo / "residuals.root")["MonitorTracks/chi2"].to_svg()
    )


def test_accepted_overlaps_are_left_out(demo):
    pushed = sagrada.Detector(
        demo, overrides="Conditions/Online/Motion := double Opening = -3"
    ).at()
    first, *others = pushed.overlaps()
    names = first["mother"], first["second"], first["first"]
    Path("accepted.tsv").write_text("mother\tfirst\tsecond\n" + "\t".join(names))
    assert pushed.overlaps(accepted="accepted.tsv") == others
    assert pushed.overlaps(subtree=f"{TRACKER}/Left") == []


def test_a_check_over_a_range_finds_a_gap(demo):
    database = sagrada.Database(demo / "conditions.db")
    database.erase(MAGNET, "2026-06-01", "2026-06-02")
    findings = sagrada.Detector(demo, db=database).at().check(since=MAY_2, until="2026-07-01")
    assert [(row["code"], row["path"]) for row in findings] == [("gap", MAGNET)]


def test_a_table_is_one_revision(tmp_path):
    (tmp_path / "a.txt").write_text("a")
    (tmp_path / "b.txt").write_text("b")
    table = tmp_path / "batch.csv"
    table.write_text("folder,since,until,file\n/f,run:1,next,a.txt\n/f,run:5,inf,b.txt\n")
    database = sagrada.Database(tmp_path / "new.db")
    assert database.put_table(table, comment="two runs").revision == 1
    assert [database.get("/f", at=f"run:{run}") for run in (4, 5)] == [b"a", b"b"]


def test_a_move_holds_from_its_key_in_a_tag_and_always_in_an_overlay(demo, detector):
    left = f"{TRACKER}/Left"
    raised = detector.move(left, by=(0, 0.1, 0), at=MAY_2)
    assert raised.write("raised", since=MAY_2, overlay="raised").changed

    def rise(at, **layers):
        moved = sagrada.Detector(demo, db=demo / "conditions.db", **layers)
        return moved.at(at).matrix(left)[1, 3] - detector.at(at).matrix(left)[1, 3]

    assert rise(MAY_2, tag="raised") == pytest.approx(0.1)
    assert rise("2026-05-01T12:00Z", tag="raised") == 0
    assert rise("2026-05-01T12:00Z", overlays="raised") == pytest.approx(0.1)
    with pytest.warns(sagrada.SagradaWarning, match="`since=` has no effect without `tag=`"):
        raised.write(overlay="again", since=MAY_2)


def test_misalign_and_align_give_the_commands_rows(demo, detector, command):
    at = [demo, "--db", demo / "conditions.db", "--at", MAY_2]
    shaken = detector.misalign(PLANES, {"x": 0.05}, fix=ENDS, seed=7, at=MAY_2)
    flags = ["--random", PLANES, "--fix", ENDS, "--sigma", "x=50um", "--seed", 7]
    expected = [row["value"] for row in command("misalign", *at, *flags)]
    assert [one.value for one in shaken.corrections] == pytest.approx(expected)

    fit = detector.align(demo / "hits.tsv", PLANES, "x,y,rz", fix=ENDS, momentum=5e4, at=MAY_2)
    flags = ["--float", PLANES, "--fix", ENDS, "--dof", "x,y,rz", "--momentum", 50000]
    expected = command("align", *at, "--hits", demo / "hits.tsv", *flags)
    assert [one._asdict() for one in fit.rows] == [{**row, "since": None} for row in expected]
    assert fit.corrections == [one[:4] for one in fit.rows]
    assert "<h2>Residuals</h2>" in fit.report()


def test_a_beam_and_mille_files(demo, detector, command, tmp_path):
    beam = {"beam_spot": (0, 0, 0), "beam_size": (5, 5, 100)}
    fit = detector.align(demo / "hits.tsv", PLANES, "y", fix=ENDS, at=MAY_2, **beam)
    at = [demo, "--db", demo / "conditions.db", "--at", MAY_2, "--hits", demo / "hits.tsv"]
    flags = ["--float", PLANES, "--fix", ENDS, "--dof", "y"]
    expected = command("align", *at, *flags, "--beam-spot", "0,0,0", "--beam-size", "5,5,100")
    assert [one.value for one in fit.rows] == [row["value"] for row in expected]
    fit.write_mille(tmp_path / "mille")
    assert len((tmp_path / "mille/labels.tsv").read_text().splitlines()) == len(expected) + 1


@pytest.mark.parametrize(
    ("mistake", "words"),
    [
        (lambda detector: detector.at()[MAGNET], '.at("2016-05-12T10:00:00Z")'),
        (lambda detector: detector.database.get(MAGNET), 'at="2016-05-12T10:00:00Z"'),
        (lambda detector: detector.at(MAY_2)["Conditions/Nothing"], "`overlays=`"),
        (lambda detector: detector.database.with_tag("unheard-of").revision, "`tag=`"),
        (lambda _: sagrada.Detector("conddb:/lhcb.xml"), "`db=`"),
        (
            lambda _: sagrada.Database("new.db").put(
                "/dd/X", b"{", 0, media_type="application/json"
            ),
            "`unchecked=True`",
        ),
        (lambda detector: detector.at(MAY_2).material_map(), "`eta=` or `x=`"),
        (lambda detector: detector.at(MAY_2).slice(x=0, y=0), "`x=`, `y=` and `z=`"),
        (lambda detector: detector.misalign(PLANES, at=MAY_2), "`sigma=`"),
        (lambda detector: detector.align("sagrada-demo/hits.tsv", PLANES, "x", at=MAY_2), "`fix=`"),
        (
            lambda _: sagrada.Job(
                "sagrada-demo/job.opts", {"CondDBSvc.DefaultTAG": "unheard-of"}
            ).run(),
            "with `CondDBSvc.DefaultTAG`",
        ),
    ],
)
def test_a_hint_names_a_keyword_and_no_flag(detector, mistake, words):
    with pytest.raises(sagrada.Error) as raised:
        mistake(detector)
    assert words in str(raised.value)
    assert "--" not in str(raised.value).replace("-->", "") + (raised.value.hint or "")


def test_a_root_file_is_a_detector_with_its_key_and_unit():
    file = Path(__file__).parents[2] / "examples/telescope.root"
    assert sagrada.Detector(file).at().locate([0, 0, 200]).placement == "Arm_2/Plane_1"
    small = sagrada.Detector(file, root_key="Telescope", length_unit="mm")
    with pytest.warns(match='length_unit="cm"'):
        assert small.at().locate([0, 0, 20]).placement == "Arm_2/Plane_1"
    copy = pickle.loads(pickle.dumps(small))
    with pytest.warns(match="length_unit"):
        assert copy.at().locate([0, 0, 20]).placement == "Arm_2/Plane_1"
    with pytest.raises(sagrada.Error, match="root_key="):
        sagrada.Detector(file, root_key="Other").at().locate([0, 0, 0])


def test_overlaps_have_a_winner_a_mark_and_one_warning():
    file = Path(__file__).parents[2] / "examples/telescope.root"
    moved = "Conditions/Alignment/Back.Plane2 := double_v dPosXYZ = 0 0 -99.9"
    for winner, won, lost in [("first", 1, 2), ("last", 2, 1)]:
        snapshot = sagrada.Detector(file, overrides=moved, overlap_winner=winner).at()
        found = snapshot.locate([[0, 0, 200], [0, 0, 100]])
        assert found.placement[0] == f"Arm_2/Plane_{won}"
        assert list(found.overlaps) == [f"Arm_2/Plane_{lost}", None]
        with pytest.warns(match=f"0.200 mm; there the {winner} daughter") as said:
            snapshot.thickness([0, 0, 0], [0, 0, 500])
        with warnings.catch_warnings(action="error"):
            snapshot.thickness([0, 0, 0], [0, 0, 500])
        assert len(said) == 1
