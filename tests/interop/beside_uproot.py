#!/usr/bin/env python3
"""Reads every tree and RNTuple in a folder with a job and with uproot, and compares the values.

    tests/interop/beside_uproot.py FOLDER [--sagrada target/release/sagrada] [--entries N]

It prints the counts, and a line for each column that is not the same in both.
"""

import argparse
import json
import math
import subprocess
import sys
import tempfile
import warnings
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import awkward as ak
import pyarrow.parquet as pq
import uproot

SAGRADA = Path(__file__).resolve().parents[2] / "target/debug/sagrada"
TABLE_CLASSES = {"TTree", "TNtuple", "TNtupleD", "ROOT::RNTuple"}
MAX_ENTRIES = 100_000

SAME = "same"
DIFFERS = "differs"
DROPPED = "dropped in silence"
REFUSED = "refused, and read by uproot"
ONLY_OURS = "read, and not by uproot"
NEITHER = "read by neither"
EMPTY = "the same, and without members"
# Where uproot is not as ROOT is.
ROUNDED = "packed numbers that uproot rounds otherwise"
WRAPPED = "the same, but that uproot puts a list around a fixed array"
MISREAD = "bits of referenced objects, which uproot misreads"
OUTCOMES = [SAME, EMPTY, WRAPPED, ROUNDED, MISREAD, DIFFERS, DROPPED, REFUSED, ONLY_OURS, NEITHER]

# Of the greatest number in a column. uproot multiplies where ROOT divides, in single precision for
# a `Float16_t`, and takes 2^32 steps where ROOT takes one less.
PACKED_TOLERANCE = {"Double32_t": 1e-9, "Float16_t": 1e-6}
# A `TObject` with this bit is followed by two more bytes, which uproot takes for part of the next.
IS_REFERENCED = 1 << 4


@dataclass
class Theirs:
    """A branch, a leaf of a leaf list, or a field. `values` is `None` if uproot fails on it."""

    stored_as: str
    values: list[Any] | None
    has_members: bool = True


@dataclass
class Verdict:
    table: str
    column: str
    outcome: str
    detail: str = ""


def has_members(layout: Any) -> bool:
    if layout.is_record:
        return any(map(has_members, layout.contents))
    return has_members(layout.content) if hasattr(layout, "content") else True


def their_column(path: str, source: Any, entries: int) -> Theirs:
    try:
        array = source.array(entry_stop=entries)
        return Theirs(path, array.tolist(), has_members(ak.to_layout(array)))
    except Exception:  # noqa: BLE001 (uproot fails in many ways on what it cannot read)
        return Theirs(path, None)


def their_branches(parent: Any, prefix: str, entries: int) -> Iterator[Theirs]:
    for branch in parent.branches:
        path = prefix + branch.name
        leaves = [leaf.member("fName") for leaf in branch.member("fLeaves")]
        if branch.branches:
            if isinstance(branch.interpretation, uproot.AsDtype):
                yield their_column(path, branch, entries)
            yield from their_branches(branch, path + "/", entries)
        elif len(leaves) > 1:
            rows = their_column(path, branch, entries).values
            for leaf in leaves:
                yield Theirs(f"{path}/{leaf}", rows and [row[leaf] for row in rows])
        else:
            yield their_column(path, branch, entries)


def their_columns(file: Path, name: str, entries: int) -> list[Theirs]:
    try:
        table = uproot.open(file)[name]
        if isinstance(table, uproot.TTree):
            return list(their_branches(table, "", entries))
        return [their_column(field.name, field, entries) for field in table.fields]
    except Exception:  # noqa: BLE001
        return []


def table_names(file: Path) -> list[str]:
    try:
        classes = uproot.open(file).classnames(cycle=False)
    except Exception:  # noqa: BLE001
        return []
    return [name for name, kind in classes.items() if kind in TABLE_CLASSES]


def is_same(ours: Any, theirs: Any) -> bool:
    """Exactly, but that uproot has tuples for pairs, and only the value for a variant."""
    if ours == theirs:
        return True
    if isinstance(theirs, float):
        return isinstance(ours, float) and math.isnan(ours) and math.isnan(theirs)
    if isinstance(theirs, list):
        return isinstance(ours, list) and are_same(ours, theirs)
    if isinstance(theirs, tuple):
        return are_same(list((ours or {}).values()), list(theirs))
    if isinstance(theirs, dict) and isinstance(ours or {}, dict):
        members = {name: value for name, value in theirs.items() if not name.startswith("@")}
        # In a tree, uproot leaves out the inherited members that others hide.
        ours = {k: value for k, value in (ours or {}).items() if "::" not in k or k in members}
        return ours.keys() == members.keys() and all(is_same(ours[k], members[k]) for k in ours)
    return False


def are_same(ours: list[Any], theirs: list[Any]) -> bool:
    return len(ours) == len(theirs) and all(map(is_same_or_variant, ours, theirs))


def is_same_or_variant(ours: Any, theirs: Any) -> bool:
    if isinstance(ours, dict) and "_0" in ours:
        held = [value for value in ours.values() if value is not None]
        if len(held) <= 1 and is_same(held[0] if held else None, theirs):
            return True
    return is_same(ours, theirs)


def difference(ours: list[Any], theirs: list[Any]) -> str:
    for entry, (one, other) in enumerate(zip(ours, theirs, strict=False)):
        if not is_same_or_variant(one, other):
            return f"entry {entry}: {str(one)[:200]} and {str(other)[:200]}"
    return f"{len(ours)} and {len(theirs)} entries"


@dataclass
class Comparison:
    sagrada: Path = SAGRADA
    entries: int = MAX_ENTRIES

    def call(self, *arguments: object) -> subprocess.CompletedProcess[str]:
        command = [str(argument) for argument in (self.sagrada, *arguments)]
        return subprocess.run(command, capture_output=True, text=True, check=False)

    def copy(self, file: Path, name: str) -> tuple[Any, str]:
        """What a job that copies every column writes, or `None`; and what it says."""
        with tempfile.TemporaryDirectory() as folder:
            options, copy = Path(folder, "copy.opts"), Path(folder, "copy.parquet")
            options.write_text(f"""
                EventSelector.Input = {{"DATAFILE='{file}' TREE='{name}'"}};
                ApplicationMgr.EvtMax = {self.entries}; ApplicationMgr.OutStream = {{"Out"}};
                Out.Output = "{copy}"; Out.OptItemList = {{"/Event#*"}};
            """)
            done = self.call("run", options, "--threads", 1)
            return pq.ParquetFile(copy).read() if done.returncode == 0 else None, done.stderr

    def of_table(self, file: Path, name: str) -> Iterator[Verdict]:
        listing = self.call("columns", file, "--tree", name, "--format", "json")
        listed: dict[str, list[Any]] = {}
        for column in json.loads(listing.stdout or "[]"):
            listed.setdefault(column["stored_as"], []).append(column)
        copy, log = self.copy(file, name)
        written = set(copy.column_names) if copy is not None else set()
        for theirs in their_columns(file, name, self.entries):
            column = (listed.get(theirs.stored_as) or [None]).pop(0)
            if copy is None:
                outcome, detail = refusal(theirs), log[log.rfind("error:") :].splitlines()[0]
            elif column is None:
                outcome, detail = DROPPED, "it is not listed"
            elif not column["readable"]:
                is_named = f"`{column['column']}`" in log
                outcome, detail = refusal(theirs) if is_named else DROPPED, column["reason"]
            else:
                # An output stream keeps the names of the keys for itself.
                renamed = f"input_{column['column']}"
                label = renamed if renamed in written else column["column"]
                ours = copy[label] if label in written else None
                outcome, detail = judge(ours, theirs, column["type"])
            yield Verdict(f"{file.name}:{name}", theirs.stored_as, outcome, detail)

    def of_folder(self, folder: Path) -> list[Verdict]:
        with warnings.catch_warnings(action="ignore"):
            files = sorted(folder.resolve().rglob("*.root"))
            tables = [(file, name) for file in files for name in table_names(file)]
            return [verdict for table in tables for verdict in self.of_table(*table)]


def refusal(theirs: Theirs) -> str:
    return NEITHER if theirs.values is None else REFUSED


def is_rounded(ours: list[Any], theirs: list[Any], stored_type: str) -> bool:
    tolerance = PACKED_TOLERANCE.get(stored_type.split("[")[0])
    if tolerance is None:
        return False
    deviations = abs(ak.Array(ours) - ak.Array(theirs))
    return bool(ak.max(deviations) <= tolerance * ak.max(abs(ak.Array(theirs))))


def judge(column: Any, theirs: Theirs, stored_type: str) -> tuple[str, str]:
    if column is None:
        return DROPPED, "it is not in the copy"
    if theirs.values is None:
        return ONLY_OURS, ""
    # A branch with fewer entries than its tree is shorter in uproot, and ends in nulls here.
    ours = column.to_pylist()
    values = theirs.values + [None] * (len(ours) - len(theirs.values))
    if ours == values or are_same(ours, values):
        return SAME if theirs.has_members else EMPTY, ""
    if stored_type.endswith("]") and are_same([[array] for array in ours], values):
        return WRAPPED, ""
    if is_rounded(ours, values, stored_type):
        return ROUNDED, ""
    if theirs.stored_as.endswith("fBits") and ak.any(ak.Array(ours) & IS_REFERENCED):
        return MISREAD, ""
    return DIFFERS, difference(ours, values)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--sagrada", type=Path, default=SAGRADA)
    parser.add_argument("--entries", type=int, default=MAX_ENTRIES, help="the most of each table")
    arguments = parser.parse_args()
    verdicts = Comparison(arguments.sagrada, arguments.entries).of_folder(arguments.folder)
    for verdict in verdicts:
        if verdict.outcome in (DIFFERS, DROPPED, REFUSED):
            print(verdict.outcome, verdict.table, verdict.column, verdict.detail, sep="\t")
    counts = Counter(verdict.outcome for verdict in verdicts)
    print(f"{len({verdict.table for verdict in verdicts})} tables")
    for outcome in OUTCOMES:
        print(f"{counts[outcome]:7} {outcome}")
    return 1 if counts[DIFFERS] or counts[DROPPED] else 0


if __name__ == "__main__":
    sys.exit(main())
