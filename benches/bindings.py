#!/usr/bin/env python3
"""Times a point and a ray through NumPy and through C, beside Rust, and prints Markdown.

cargo build --release && pip install .
SAGRADA_TEST_DATA=... benches/bindings.py
"""

import os
import subprocess
import tarfile
import tempfile
import timeit
import warnings
from pathlib import Path

import numpy as np
import sagrada
from geometry import DATA, EXPECTED, LHCB, PASSES, RUNS, per_query
from numpy.typing import NDArray

REPOSITORY = Path(__file__).resolve().parent.parent
Rows = NDArray[np.float64]


def through_numpy(snapshot: sagrada.Snapshot, rows: Rows) -> float:
    """With the copying and checking of the array, and an array of the volumes' names."""

    def ask() -> object:
        if rows.shape[1] == 3:
            return snapshot.locate(rows).volume
        return snapshot.thickness(rows[:, :3], rows[:, 3:])

    return 1e6 * min(timeit.repeat(ask, number=1, repeat=PASSES + 1)) / len(rows)


def through_c(rows: Rows) -> float:
    """One call for each."""
    sizes = map(str, (rows.shape[1], len(rows), PASSES))
    command = ["./bindings", str(LHCB[0]), str(LHCB[2]), *sizes]
    return 1e6 * float(subprocess.check_output(command, input=rows.tobytes()))


def compile_c() -> None:
    subprocess.run([REPOSITORY / "capi/install.sh", "."], check=True)
    flags = subprocess.check_output(
        ["pkg-config", "--cflags", "--libs", "lib/pkgconfig/sagrada.pc"]
    )
    source = REPOSITORY / "benches/bindings.c"
    subprocess.run(["cc", "-O2", source, "-o", "bindings", *flags.split(), "-lm"], check=True)


def main() -> None:
    os.environ["RAYON_NUM_THREADS"] = "1"
    warnings.simplefilter("ignore", sagrada.SagradaWarning)
    with tarfile.open(DATA / "lhcb/DDDB.tar.gz") as archive:
        archive.extractall(filter="data")
    compile_c()
    snapshot = sagrada.Detector(LHCB[0], overlays=LHCB[2]).at()
    print("| | Rust | NumPy | Ratio | C | Ratio |\n| --- | --- | --- | --- | --- | --- |")
    for work, table, width in [("A point", "locate.tsv", 3), ("A ray", "rays.tsv", 6)]:
        rows = np.loadtxt(EXPECTED / table, skiprows=1, usecols=range(width))
        rounds = [
            (per_query(EXPECTED / table, *LHCB), through_numpy(snapshot, rows), through_c(rows))
            for _ in range(RUNS)
        ]
        rust, *others = np.min(rounds, axis=0)
        cells = " | ".join(f"{other:.3g} µs | {other / rust:.2f}" for other in others)
        print(f"| {work} | {rust:.3g} µs | {cells} |", flush=True)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        os.chdir(scratch)
        main()
