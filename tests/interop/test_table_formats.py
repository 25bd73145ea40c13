"""A table means the same in every format, and what is none is named."""

import gzip
import hashlib
import pickle

import awkward as ak
import numpy as np
import openpyxl
import pandas as pd
import polars as pl
import pytest
import uproot

FIT = ["--float", "Plane[1-4]", "--dof", "x,y", "--db", "d/conditions.db", "--at", "2026-05-02"]


def columns_of(frame):
    return {name: ak.Array(cells.tolist()) for name, cells in frame.items()}


def as_tree(frame, path):
    columns = columns_of(frame)
    with uproot.recreate(path) as file:
        file.mktree("t", {name: it.type.content for name, it in columns.items()}).extend(columns)


def as_rntuple(frame, path):
    with uproot.recreate(path) as file:
        file["t"] = ak.Array(columns_of(frame))


def as_categories(frame, path):
    frame.astype({frame.columns[0]: "category"}).iloc[::-1].iloc[::-1].to_parquet(path)


WRITERS = {
    "t.csv.gz": lambda frame, path: frame.to_csv(path, index=False),
    "t.parquet": as_categories,
    "polars.parquet": lambda frame, path: pl.from_pandas(frame).write_parquet(path),
    "t.root": as_tree,
    "ntuple.root": as_rntuple,
    "t.xlsx": lambda frame, path: frame.to_excel(path, index=False, startrow=2, startcol=1),
}


@pytest.fixture
def demo_folder(folder, pristine_demo):
    (folder.path / "d").symlink_to(pristine_demo)
    return folder


@pytest.mark.parametrize("name", WRITERS)
def test_hits_and_points(demo_folder, name):
    folder = demo_folder
    hits = pd.read_csv(folder.path / "d/hits.tsv", sep="\t").drop(columns="time")[:1800].round(9)
    points = pd.DataFrame(
        {"Z [cm]": [30.0, 150.0], "x": [20, -20], "y": [0.5, 1.5], "n": ["a,b", "#"]}
    )
    for frame, command in [
        (hits, ["align", "d", *FIT, "--hits"]),
        (points, ["locate", "d", "--points"]),
    ]:
        frame.to_csv(folder.path / "plain.csv", index=False)
        WRITERS[name](frame, folder.path / name)
        assert folder.table(*command, name) == folder.table(*command, "plain.csv")


@pytest.mark.parametrize("name", WRITERS)
def test_conditions(folder, name):
    gains = pd.DataFrame({"channel": [1, 2], "gain": [0.1, 2.0], "note": ["a, b", "c"]})
    WRITERS[name](gains, folder.path / name)
    folder.run("db", "put", "/dd/A", name, "--db", "c.db", "--type", "text/csv", "--timeless")
    WRITERS[name](gains.assign(first_run=5, last_run=9), folder.path / name)
    folder.run("db", "put", "/dd/B", "--batch", name, "--db", "c.db")
    for path in ["/dd/A", "/dd/B"]:
        shown = folder.table("show", path, "--db", "c.db", "--at", "run:7")
        assert shown["parameters"] == gains.to_dict("list")


def test_a_file_is_still_stored_as_its_bytes(folder):
    pd.DataFrame({"x": [1]}).to_parquet(folder.path / "t.parquet")
    assert "stored as bytes" in folder.run(
        "db", "put", "/dd/A", "t.parquet", "--db", "c.db", "--timeless"
    )
    digest = hashlib.sha256((folder.path / "t.parquet").read_bytes()).hexdigest()
    assert digest in folder.call("db", "iovs", "/dd/A", "--db", "c.db", "--format", "tsv").stdout


def test_lists_become_rows_and_the_log_has_the_files_hash(demo_folder):
    folder = demo_folder
    hits = pd.read_csv(folder.path / "d/hits.tsv", sep="\t", float_precision="round_trip")
    events = hits.drop(columns="time").groupby("event").agg(list).reset_index(drop=True)
    events.assign(other=[[1.0]] * len(events)).to_parquet(folder.path / "t.parquet")
    fit = folder.table("align", "d", *FIT, "--hits", "t.parquet", "--report", "r.html")
    assert fit == folder.table("align", "d", *FIT, "--hits", "d/hits.tsv")
    digest = hashlib.sha256((folder.path / "t.parquet").read_bytes()).hexdigest()
    assert digest in (folder.path / "r.html").read_text()

    pd.DataFrame({"x": [[1, 2]], "y": [[1]], "z": [3]}).to_parquet(folder.path / "t.parquet")
    assert "2 of `x` and 1 of `y`" in folder.run("locate", "d", "--points", "t.parquet", code=1)


def test_sheets_are_chosen_and_errors_name_their_rows(demo_folder):
    folder, book = demo_folder, openpyxl.Workbook()
    sheets = {"good": [1, 2, 3], "text": [1, "two", 3], "formula": [1, "=1+1", 3]}
    for name, row in sheets.items():
        sheet = book.create_sheet(name)
        for cells in [["A survey"], [], ["x", "y", "z"], row]:
            sheet.append(cells)
    book.save(folder.path / "t.xlsx")
    locate = ["locate", "d", "--points"]
    assert "good, text, formula" in folder.run(*locate, "t.xlsx", code=1)
    assert len(folder.table(*locate, "t.xlsx:good")) == 1
    assert "t.xlsx:text:4" in folder.run(*locate, "t.xlsx:text", code=1)
    assert "row 4 of t.xlsx has a formula" in folder.run(*locate, "t.xlsx:formula", code=1)


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (b"\x89HDF\r\n\x1a\n" + bytes(range(256)), "an HDF5 file"),
        (pickle.dumps([1.5] * 99, 4), "a Python pickle"),
        (np.random.default_rng(1).bytes(3000), "a binary file of an unknown kind"),
        (gzip.compress(b"PAR1\x15\x04\x00"), "unpack it first"),
        (gzip.compress(b"x y z\n" + b"1 2 3\n" * 9999)[:-30], "cut short or damaged"),
        (b"PK\x03\x04" + bytes(99), "a ZIP archive"),
    ],
    ids=range(6),
)
def test_other_binary_files_are_named_and_not_shown(demo_folder, content, words):
    (demo_folder.path / "t").write_bytes(content)
    commands = [["locate", "d", "--points"], ["db", "put", "--db", "c.db", "--batch"]]
    for command in commands:
        said = demo_folder.run(*command, "t", code=1)
        assert words in said and said.isascii() and len(said) < 400


def test_no_row_is_lost_for_a_hash_or_an_empty_list(demo_folder):
    folder = demo_folder
    points = pd.DataFrame({"name": ["#1", "#2", "c"], "x": 1, "y": 2, "z": 3})
    points.to_excel(folder.path / "t.xlsx", index=False)
    said = folder.run("locate", "d", "--points", "t.xlsx", code=1)
    assert "row 2 of t.xlsx starts with `#`" in said
    points.to_parquet(folder.path / "t.parquet")
    assert len(folder.table("locate", "d", "--points", "t.parquet")) == 3
    put = ["db", "put", "/dd/A", "t.parquet", "--db", "c.db", "--type", "text/csv", "--timeless"]
    assert "entry 0 of t.parquet starts with `#`" in folder.run(*put, code=1)
    pd.DataFrame({"channel": [1, 2], "dead": [[4], []]}).to_parquet(folder.path / "t.parquet")
    assert "entry 1 of t.parquet has no `dead`" in folder.run(*put, code=1)
