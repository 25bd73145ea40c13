"""Jobs read the trees and RNTuples that ROOT and uproot have written."""

import csv
import runpy
import shutil
from collections import Counter
from pathlib import Path
from types import SimpleNamespace

import awkward as ak
import numpy as np
import pyarrow.parquet as pq
import pytest
import uproot

SAMPLES = Path(__file__).parent / "root_samples"
ENTRIES = range(12)
beside_uproot = SimpleNamespace(**runpy.run_path(str(SAMPLES.parent / "beside_uproot.py")))


def options(file, tree=None, items="/Event#*", more=""):
    named = f" TREE='{tree}'" if tree else ""
    return f"""
        EventSelector.Input = {{"DATAFILE='{file}'{named}"}}; ApplicationMgr.OutStream = {{"Out"}};
        Out.Output = "copy.parquet"; Out.ItemList = {{"{items}"}}; {more}
    """


def copied(folder, *arguments, **keywords):
    log = folder.job(options(*arguments, **keywords))
    return pq.ParquetFile(folder.path / "copy.parquet").read().to_pydict(), log


def hits(entry):
    return [
        {
            "id": 10 * entry + index,
            "position": [entry, -0.5 * index],
            "plane": "p" * index,
            "samples": [-entry] * (index + 1),
        }
        for index in range(entry % 3)
    ]


def nested(entry):
    return [[entry] * (entry % 2)] * (entry % 3)


def track(entry):
    """With the packed numbers as ROOT reads them back."""
    with open(SAMPLES / "packed.tsv") as file:
        row = list(csv.DictReader(file, delimiter="\t"))[entry]
    return {name: float(number) for name, number in row.items()} | {
        "half": [float(row["half"]), entry],
        "count": entry % 4,
        "residuals": [0.5, 1.5, 2.5][: entry % 4],
        "label": f"track {entry}",
        "hits": hits(entry),
        "flags": [{"first": "entry", "second": entry}, {"first": "one", "second": 1}],
    }


def split(name, value):
    """The columns of a split object or collection."""
    if isinstance(value, dict):
        parts = [split(f"{name}.{member}", part) for member, part in value.items()]
        return {column: held for part in parts for column, held in part.items()}
    if name.endswith(("hits", "flags")):
        members = hits(1)[0] if name.endswith("hits") else value[0]
        columns = {f"{name}.{member}": [item[member] for item in value] for member in members}
        return columns | {f"{name}_": len(value)}
    return {name: value}


def objects(entry):
    return {
        **split("split", track(entry)),
        **split("hits", hits(entry)),
        **split("position.fCoordinates", {"fX": entry, "fY": 2, "fZ": 3}),
        **split("momentum.fCoordinates", {"fX": 10 * entry, "fY": 20, "fZ": 30}),
        "whole": track(entry),
        "linked.number": entry,
        "jets_": entry % 2,
        "jets.fP": [{"fX": 1, "fY": 2, "fZ": 3}] * (entry % 2),
        "jets.fE": [entry] * (entry % 2),
        "layers": [hits(entry), []],
        "nested": nested(entry),
        "words": ["w" * (300 if entry == 5 else entry), "µ"],
    }


def leaves(entry):
    return {
        "list.size": entry % 4,
        "list.values": [entry] * (entry % 4),
        "count": entry % 4,
        "pairs": [[entry, index] for index in range(entry % 4)],
        "text": "abc"[: entry % 3],
        "numbers": [entry] * (entry % 3),
        "input_time": entry / 4,
    }


def fields(entry):
    return {
        "number": (entry - 6) * 10**12,
        "flag": entry % 3 == 0,
        "word": "w" * entry,
        "hits": hits(entry),
        "nested": nested(entry),
        "maybe": [0.5, entry] if entry % 2 else None,
        "either": {"_0": entry, "_1": None} if entry % 3 else {"_0": None, "_1": "none"},
        "bits": [bool(entry >> bit & 1) for bit in range(3)],
        "late": entry if entry >= 7 else 0,
    }


@pytest.mark.parametrize("first", [0, 3, 8])
@pytest.mark.parametrize(
    ("file", "tree", "values", "repeats"),
    [
        ("trees.root", "objects", objects, 1),
        ("trees.root", "leaves", leaves, 1),
        ("lz4.root", None, leaves, 100),
        ("ntuple.root", None, fields, 1),
        ("unchecked_ntuple.root", "events", fields, 1),
    ],
)
def test_columns_hold_what_root_was_given(folder, file, tree, values, repeats, first):
    copy, _ = copied(folder, SAMPLES / file, tree, more=f"EventSelector.FirstEvent = {first};")
    rows = ([values(entry) for entry in ENTRIES] * repeats)[first:]
    for column in rows[0]:
        assert copy[column] == [row[column] for row in rows], column


def test_a_branch_with_fewer_entries_than_its_tree_ends_in_nulls(folder):
    copy, _ = copied(folder, SAMPLES / "trees.root", "leaves")
    assert copy["late"] == [0, 1, 2, 3, 4] + [None] * 7


@pytest.mark.parametrize(
    ("file", "tree", "column", "stored_type", "reason"),
    [
        ("trees.root", "objects", "linked.other", "TNamed*", "it holds a pointer"),
        ("ntuple.root", "events", "streamed", "TNamed", "the bytes of ROOT's streamer"),
    ],
)
def test_what_cannot_be_read_is_named_once_and_says_why(
    folder, file, tree, column, stored_type, reason
):
    listed = folder.table("columns", SAMPLES / file)
    [unreadable] = [row for row in listed if not row["readable"]]
    assert [unreadable[key] for key in ("tree", "column", "type")] == [tree, column, stored_type]
    assert reason in unreadable["reason"]

    shutil.copy(SAMPLES / file, folder.path / "second.root")
    second = f"""EventSelector.Input += {{"DATAFILE='second.root' TREE='{tree}'"}};"""
    _, log = copied(folder, SAMPLES / file, tree, more=second)
    assert log.count(f"`{column}`, a `{stored_type}`") == 1

    refusal = folder.job(options(SAMPLES / file, tree, f"/Event/{column}"), code=1)
    assert reason in refusal and "damaged" not in refusal


def test_an_empty_file_that_describes_no_class_is_not_called_damaged(folder):
    uproot.recreate(folder.path / "empty.root").close()
    with open(folder.path / "empty.root", "r+b") as file:
        # The header's position of the descriptions.
        file.seek(37)
        file.write(bytes(4))
    assert "has no tree and no RNTuple" in folder.run("columns", "empty.root", code=1)


def test_a_parquet_file_lists_its_columns(folder):
    copied(folder, SAMPLES / "ntuple.root", items="/Event/word")
    last = folder.table("columns", "copy.parquet")[-1]
    assert [last[key] for key in ("column", "type", "readable")] == ["word", "Utf8", True]


def test_the_name_of_a_branch_works_unless_another_has_it(folder):
    file = SAMPLES / "trees.root"
    copy, _ = copied(folder, file, "objects", "/Event/flags.second")
    assert copy["flags.second"] == [[entry, 1] for entry in ENTRIES]
    refusal = folder.job(options(file, "objects", "/Event/fCoordinates.fX"), code=1)
    assert "/Event/fCoordinates.fX" in refusal


def test_a_time_or_a_run_that_is_no_key_stops_only_a_job_that_needs_it(folder):
    file = SAMPLES / "lz4.root"
    copy, log = copied(folder, file)
    assert set(copy["time"]) == set(copy["run"]) == {None}
    assert log.count("the column `time` of") == log.count("the column `run` has") == 1

    for named in ('TimeColumn = "time"', 'RunColumn = "run"'):
        assert "does not fit" in folder.job(options(file, more=f"EventSelector.{named};"), code=1)
    folder.run("demo")
    needing = f"""
        #include "sagrada-demo/detector.opts"
        ApplicationMgr.TopAlg = {{"ConditionChanges"}}; {options(file)}
        ConditionChanges.Conditions = {{"/dd/Conditions/Online/Motion"}};
    """
    assert "varies with the time" in folder.job(needing, code=1)


@pytest.mark.parametrize(
    "compression", [None, uproot.ZLIB(4), uproot.LZMA(1), uproot.LZ4(4), uproot.ZSTD(3)]
)
def test_the_rntuples_of_uproot_are_events(folder, compression):
    entries = np.arange(3000)
    jagged = ak.unflatten(np.arange(np.sum(entries % 4)) / 4, entries % 4)
    columns = {
        "run": ak.Array(entries // 100),
        "pair": ak.Array(np.column_stack([entries, -entries]).astype(np.int16)),
        "muons": ak.zip({"pt": jagged, "is_good": jagged > 7}),
        "maybe": ak.mask(ak.Array(entries), entries % 3 == 0),
        "name": ak.Array([f"e{n}" for n in entries]),
    }
    with uproot.recreate(folder.path / "in.root", compression=compression) as file:
        file["Events"] = {name: array[:1700] for name, array in columns.items()}
        file["Events"].extend({name: array[1700:] for name, array in columns.items()})
    copy, _ = copied(folder, "in.root")
    for name, array in columns.items():
        assert copy[name] == array.tolist(), name


def test_real_files_are_read_as_uproot_reads_them(real_data):
    verdicts = beside_uproot.Comparison(entries=2000).of_folder(real_data / "root-files")
    faults = (beside_uproot.DIFFERS, beside_uproot.DROPPED, beside_uproot.REFUSED)
    assert [verdict for verdict in verdicts if verdict.outcome in faults] == []
    assert Counter(verdict.outcome for verdict in verdicts)[beside_uproot.SAME] > 2000
