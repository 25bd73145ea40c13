#!/usr/bin/env python3
"""Times a table from the database to NumPy columns, beside pandas' `read_csv`, and prints Markdown.

pip install .
benches/tables.py [ROWS]
"""

import io
import multiprocessing
import os
import re
import sys
import tempfile
import timeit
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import sagrada
from numpy.typing import NDArray

FOLDER = "/dd/Conditions/Gains"
ROWS = 1_000_000
RUNS = 7
Columns = list[NDArray[Any]]
Reader = Callable[[], Columns]


def write_table(name: str, rows: int) -> None:
    """With as many digits as a calibration has, which `read_csv` reads exactly too."""
    random = np.random.default_rng(1)
    columns = {
        "channel": np.arange(rows),
        "gain": random.normal(2.5, 0.1, rows).round(5),
        "pedestal": random.normal(200, 10, rows).round(3),
        "status": random.integers(0, 4, rows),
    }
    Path(f"{name}.csv").write_text(pd.DataFrame(columns).to_csv(index=False))
    sagrada.Database(f"{name}.db").put(FOLDER, Path(f"{name}.csv"), runs="1-")


def with_sagrada(name: str) -> Reader:
    """Each read opens the database, so that no cache has the payload, and checks its hash."""

    def read() -> Columns:
        table = sagrada.Database(f"{name}.db").table(FOLDER, at="run:1")
        return [table[name] for name in table.columns]

    return read


def with_pandas(name: str) -> Reader:
    """The bytes are in memory already, and do not count towards its peak."""
    payload = Path(f"{name}.csv").read_bytes()
    return lambda: [column.to_numpy() for _, column in pd.read_csv(io.BytesIO(payload)).items()]


def resident_bytes(field: str) -> int:
    found = re.findall(rf"{field}:\s*(\d+) kB", Path("/proc/self/status").read_text())
    return 1024 * int(found[0])


def added_peak(prepare: Callable[[str], Reader]) -> int:
    # This brings in the code, which is no cost of a table.
    prepare("small")()
    read = prepare("large")
    # Linux then measures the peak anew.
    Path("/proc/self/clear_refs").write_text("5")
    before = resident_bytes("VmRSS")
    read()
    return resident_bytes("VmHWM") - before


def in_own_process(prepare: Callable[[str], Reader]) -> int:
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(added_peak, prepare).result()


def main(rows: int) -> None:
    write_table("small", 10)
    write_table("large", rows)
    readers = [with_sagrada("large"), with_pandas("large")]
    for our_column, their_column in zip(*(read() for read in readers), strict=True):
        np.testing.assert_array_equal(our_column, their_column)
    size = sum(column.nbytes for column in readers[0]())
    rounds = [[timeit.timeit(read, number=1) for read in readers] for _ in range(RUNS)]
    ours, theirs = 1e3 * np.min(rounds, axis=0)
    our_peak, their_peak = in_own_process(with_sagrada), in_own_process(with_pandas)

    payload = Path("large.csv").stat().st_size
    print(f"{rows:,} rows: {payload / 1e6:.3g} MB of CSV, and {size / 1e6:.3g} MB of columns.\n")
    print("| | sagrada | `read_csv` | Ratio |\n| --- | --- | --- | --- |")
    print(f"| To usable columns | {ours:.3g} ms | {theirs:.3g} ms | {ours / theirs:.2f} |")
    peaks = " | ".join(
        f"{peak / 1e6:.3g} MB, {peak / size:.2f} times the columns"
        for peak in (our_peak, their_peak)
    )
    print(f"| Peak memory added | {peaks} | {our_peak / their_peak:.2f} |")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        os.chdir(scratch)
        main(int(sys.argv[1]) if sys.argv[1:] else ROWS)
