"""Parquet as other programs write it, and as a disk damages it."""

import random

import awkward as ak
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import uproot

COPY = """
    ApplicationMgr.OutStream = {"Out"}; Out.Output = "copy.parquet"; Out.OptItemList = {"/Event#*"};
"""
COLUMNS = {
    "run": [7, 7, 8],
    "kind": ["mu", None, "e"],
    "energy": [1.5, None, 3.0],
    "hits": [[1, 2], [], [3]],
    "vertex": [{"x": 1.0, "tags": ["a"]}, {"x": 2.0, "tags": []}, {"x": 3.0, "tags": ["b", "c"]}],
}


def by_pandas(path):
    frame = pd.DataFrame(COLUMNS).astype({"run": "category", "kind": "category"})
    frame.to_parquet(path, compression="brotli")


def by_polars(path):
    frame = pl.DataFrame(COLUMNS).with_columns(pl.col("kind").cast(pl.Categorical))
    frame.write_parquet(path, compression="lz4")


def by_awkward(path):
    ak.to_parquet(ak.Array(COLUMNS), path)


@pytest.mark.parametrize("write", [by_pandas, by_polars, by_awkward])
def test_a_job_copies_what_they_write(folder, write):
    write(folder.path / "in.parquet")
    folder.job(f'EventSelector.Input = {{"in.parquet"}}; {COPY}')
    copy = pq.read_table(folder.path / "copy.parquet")
    assert {name: copy[name].to_pylist() for name in COLUMNS} == COLUMNS


def copied(folder, name):
    """The rows of a job's copy; `None` if it refuses the file as damaged or as none."""
    (folder.path / "job.opts").write_text(f'EventSelector.Input = {{"{name}"}}; {COPY}')
    done = folder.call("run", "job.opts", code=None)
    if done.returncode == 0:
        return pq.read_table(folder.path / "copy.parquet").to_pydict()
    assert "panicked" not in done.stderr and done.returncode in (15, 16), done.stderr
    return None


def assert_flips_are_noticed(folder, name, places):
    sound, expected = (folder.path / name).read_bytes(), copied(folder, name)
    seeded, refused = random.Random(1), 0
    for place in seeded.sample(places, 60):
        damaged = bytearray(sound)
        damaged[place] ^= 1 << seeded.randrange(8)
        (folder.path / "damaged").write_bytes(damaged)
        found = copied(folder, "damaged")
        assert found in (None, expected), place
        refused += found is None
    assert expected is not None and refused >= 20


@pytest.mark.parametrize("rows", [5, 30_000])
def test_a_flipped_bit_anywhere_in_our_own_file_is_noticed(folder, rows):
    numbers = np.random.default_rng(1).random(rows)
    pq.write_table(pa.table({"x": numbers}), folder.path / "in.parquet")
    copied(folder, "in.parquet")
    ours = (folder.path / "copy.parquet").rename(folder.path / "ours.parquet")
    assert pl.read_parquet(ours)["x"].to_list() == numbers.tolist()
    assert ak.from_parquet(ours)["x"].to_list() == numbers.tolist()
    assert_flips_are_noticed(folder, "ours.parquet", range(ours.stat().st_size))

    # Another program's copy must not inherit our checksums.
    pq.write_table(pq.read_table(ours), folder.path / "theirs.parquet")
    assert copied(folder, "theirs.parquet")["x"] == numbers.tolist()


def test_a_flipped_bit_in_a_page_with_a_crc_is_noticed(folder):
    path, numbers = folder.path / "in.parquet", np.random.default_rng(1).random(2000)
    pq.write_table(pa.table({"x": numbers}), path, write_page_checksum=True, use_dictionary=False)
    assert_flips_are_noticed(folder, "in.parquet", range(200, 8 * len(numbers)))


def test_a_flipped_bit_in_a_basket_of_ours_that_does_not_compress_is_noticed(folder):
    numbers = np.random.default_rng(1).integers(-(2**63), 2**63, 40)
    with uproot.recreate(folder.path / "in.root") as file:
        file.mktree("t", {"x": "i8"}).extend({"x": numbers})
    folder.run("merge", "in.root", "-o", "ours.root")
    with uproot.open(folder.path / "ours.root") as file:
        branch = file["t"]["x"]
        assert branch.array(library="np").tolist() == numbers.tolist()
        start, length = (int(branch.member(name)[0]) for name in ["fBasketSeek", "fBasketBytes"])
    assert length > numbers.nbytes
    assert_flips_are_noticed(folder, "ours.root", range(start, start + length))


def test_an_encrypted_file_is_not_called_damaged(folder):
    (folder.path / "in.parquet").write_bytes(b"PARE" + bytes(40) + b"\x10\0\0\0PARE")
    said = folder.job('EventSelector.Input = {"in.parquet"};', code=2)
    assert "it is encrypted" in said and "damaged" not in said and "0 events" not in said


def test_a_column_with_no_name_is_left_out_with_a_warning(folder):
    pq.write_table(pa.table({"": [1], "x": [2]}), folder.path / "in.parquet")
    (folder.path / "job.opts").write_text(f'EventSelector.Input = {{"in.parquet"}}; {COPY}')
    done = folder.call("run", "job.opts")
    assert "cannot be read" in done.stdout + done.stderr
    assert pq.read_table(folder.path / "copy.parquet")["x"].to_pylist() == [2]
