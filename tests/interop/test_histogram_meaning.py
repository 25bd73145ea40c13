"""Labels, statistics and errors survive `plot` and `merge`, as ROOT has them."""

import json

import boost_histogram as bh
import hist
import numpy as np
import pytest
import uhi.io.json
import uproot


def cut_flow(counts):
    flow = hist.Hist.new.StrCat(list(counts), name="cut").Reg(2, 0, 2, name="x").Double()
    for label, count in counts.items():
        flow.fill([label] * count, [0.5] * count)
    return flow


def test_bins_are_merged_by_their_labels(folder):
    flows = [cut_flow({"mu": 100, "e": 10, "tau": 1}), cut_flow({"tau": 2, "jet": 7, "mu": 30})]
    for number, flow in enumerate(flows):
        with uproot.recreate(folder.path / f"{number}.root") as file:
            file["both"], file["cuts"] = flow, flow.project("cut")
        named = {"cuts": bh.Histogram(flow.project("cut"))}
        text = json.dumps(named, default=uhi.io.json.default)
        (folder.path / f"{number}.json").write_text(text)
    expected = {"mu": 130, "e": 10, "tau": 3, "jet": 7}

    folder.run("merge", "0.root", "1.root", "-o", "sum.root")
    with uproot.open(folder.path / "sum.root") as file:
        assert file["cuts"].axis().labels() == list(expected)
        assert file["both"].values().tolist() == [[count, 0] for count in expected.values()]
    rows = folder.table("plot", "sum.root", "cuts")
    assert {row["x_label"]: row["value"] for row in rows} == expected
    folder.run("plot", "sum.root", "both", "-o", "both.svg")
    assert "jet" in (folder.path / "both.svg").read_text()

    folder.run("merge", "0.json", "1.json", "-o", "sum.json")
    named = json.loads((folder.path / "sum.json").read_text(), object_hook=uhi.io.json.object_hook)
    merged = bh.Histogram(named["cuts"])
    assert dict(zip(merged.axes[0], merged.values(), strict=True)) == expected


def test_labels_are_not_added_to_plain_bins(folder):
    plain = (np.array([1.0, 2.0]), np.array([0.0, 1.0, 2.0]))
    for name, histogram in [("a", cut_flow({"mu": 1, "e": 1}).project("cut")), ("b", plain)]:
        with uproot.recreate(folder.path / f"{name}.root") as file:
            file["cuts"] = histogram
    said = folder.run("merge", "a.root", "b.root", "-o", "sum.root", code=1)
    assert "a filled bin has none" in said


def test_a_sum_has_the_statistics_that_roots_own_has(folder, real_data):
    case = real_data / "cases/event-files/root-merge-histograms"
    folder.run("merge", case / "a.root", case / "b.root", "-o", "sum.root")
    with uproot.open(folder.path / "sum.root") as ours, uproot.open(case / "hadd.root") as theirs:
        assert ours["cutflow"].axis().labels() == theirs["cutflow"].axis().labels()
        for name in ["cutflow", "mass"]:
            assert ours[name].values(flow=True).tolist() == theirs[name].values(flow=True).tolist()
            for member in ["fEntries", "fTsumw", "fTsumw2", "fTsumwx", "fTsumwx2"]:
                assert ours[name].member(member) == theirs[name].member(member), member
    mass = folder.table("plot", "sum.root")[1]
    assert (mass["mean"], mass["std_dev"]) == pytest.approx((91, np.std([90.5, 91, 91.5])))


def test_errors_are_roots_before_and_after_a_merge(folder, real_data):
    odd = real_data / "cases/event-files/root-plot-histograms/odd.root"
    folder.run("merge", odd, "-o", "copy.root")
    spread = np.std([1, 2, 3, 4])
    for file in [odd, "copy.root"]:
        for name, first in [
            ("neg", (-4, 2)),
            ("prof", (2.5, spread / 2)),
            ("spread", (2.5, spread)),
        ]:
            row = folder.table("plot", file, name)[0]
            assert (row["value"], row["error"]) == pytest.approx(first), name


def test_an_odd_histogram_harms_only_itself(folder, real_data):
    file = real_data / "cases/event-files/root-plot-histograms/auto.root"
    assert [row["value"] for row in folder.table("plot", file, "fine")] == [0, 1, 0]
    assert "auto is left out: it has automatic limits" in folder.run("plot", file)
    assert "BufferEmpty" in folder.run("plot", file, "auto", code=1)
    assert "automatic limits" in folder.run("merge", file, "-o", "sum.root", code=1)
