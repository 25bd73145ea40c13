"""Jobs read what uproot, pyarrow and uhi have written."""

import json

import awkward as ak
import boost_histogram as bh
import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import uhi.io.json
import uproot

COPY = """
    ApplicationMgr.OutStream = {"Out"};
    Out.Output = "copy.parquet"; Out.ItemList = {"/Event#*"};
"""


def write_tree(path, compression=None):
    entries = np.arange(5000)
    columns = {
        "time": entries * 10**9,
        "run": (entries // 100).astype(np.uint32),
        "flag": entries % 3 == 0,
        "small": entries.astype(np.int8),
        "pair": np.column_stack([entries, -entries]).astype(np.float32),
        "jagged": ak.unflatten(np.arange(np.sum(entries % 4)) / 4, entries % 4),
        "name": ak.Array([f"e{n}" for n in entries]),
    }
    with uproot.recreate(path, compression=compression) as file:
        types = {name: ak.Array(array).type.content for name, array in columns.items()}
        tree = file.mktree("Dir/Events", types)
        for part in np.array_split(entries, 3):
            tree.extend({name: array[part] for name, array in columns.items()})
    return columns


@pytest.mark.parametrize(
    "compression", [None, uproot.ZLIB(4), uproot.LZMA(1), uproot.LZ4(4), uproot.ZSTD(3)]
)
def test_flat_and_jagged_trees_are_events(folder, compression):
    columns = write_tree(folder.path / "in.root", compression)
    folder.job(f'EventSelector.Input = {{"in.root"}}; EventSelector.FirstEvent = 2000; {COPY}')
    copy = pq.read_table(folder.path / "copy.parquet")
    for name, array in columns.items():
        assert copy[name].to_pylist() == array[2000:].tolist(), name


def test_a_damaged_tree_is_an_error_and_never_a_crash(folder):
    write_tree(folder.path / "in.root", uproot.ZLIB(4))
    whole = (folder.path / "in.root").read_bytes()
    options = f'EventSelector.Input = {{"bad.root"}}; {COPY}'
    for length in (10, 300, len(whole) // 2):
        (folder.path / "bad.root").write_bytes(whole[:length])
        assert "bad.root is cut short" in folder.job(options, code=16)

    seek = uproot.open(folder.path / "in.root")["Dir/Events/jagged"].member("fBasketSeek")[1]
    (folder.path / "bad.root").write_bytes(whole[: seek + 200] + bytes(50) + whole[seek + 250 :])
    assert "the branch `jagged`" in folder.job(options, code=16)
    assert not (folder.path / "copy.parquet").exists()


@pytest.mark.parametrize("compression", ["snappy", "gzip", "zstd", "lz4"])
def test_conditions_follow_the_timestamps_of_a_parquet_file(folder, compression):
    minutes = [20, 0, 10, 5]
    times = pa.array([1_777_629_600_000 + 60_000 * m for m in minutes], pa.timestamp("ms", "UTC"))
    digit = {"counts": 100, "channel": 0, "cause": {"container": "", "key": 0}}
    table = pa.table({"when": times, "Raw/Calo": [[digit]] * 4})
    pq.write_table(table, folder.path / "in.parquet", compression=compression)
    folder.run("demo")
    folder.job(f"""
        #include "sagrada-demo/job.opts"
        EventSelector.Input = {{"in.parquet"}}; EventSelector.TimeColumn = "when";
        ApplicationMgr.TopAlg += "Calibrate"; {COPY}
    """)
    rows = (folder.path / "positions.tsv").read_text().splitlines()[2::2]
    assert [float(row.split("\t")[3]) for row in rows] == [-42, -71, -47, -71]
    assert pq.read_table(folder.path / "copy.parquet")["Rec/Calo"][0][0]["energy"].as_py() == 250


def test_their_histograms_merge(folder):
    points = np.random.default_rng(1).normal(size=(2, 1000))
    axes = bh.axis.Regular(5, -1, 1), bh.axis.Variable([-2, 0, 0.5])
    histogram = bh.Histogram(*axes, storage=bh.storage.Weight()).fill(*points, weight=points[0])
    for name in "ab":
        with uproot.recreate(folder.path / f"{name}.root") as file:
            file["Dir/h"] = histogram
        (folder.path / f"{name}.json").write_text(
            json.dumps({"h": histogram}, default=uhi.io.json.default)
        )
    folder.run("merge", "a.root", "b.root", "-o", "sum.root")
    folder.run("merge", "a.json", "b.json", "-o", "sum.json")

    stored = json.loads((folder.path / "sum.json").read_text(), object_hook=uhi.io.json.object_hook)
    for merged in (
        uproot.open(folder.path / "sum.root")["Dir/h"],
        bh.Histogram(stored["h"]),
    ):
        assert np.array_equal(merged.values(flow=True), 2 * histogram.values(flow=True))
        assert np.array_equal(merged.variances(flow=True), 2 * histogram.variances(flow=True))
