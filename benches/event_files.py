#!/usr/bin/env python3
"""Times a job that reads ten jagged columns, beside uproot, and prints Markdown.

benches/event_files.py [ENTRIES]
"""

import json
import math
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import awkward as ak
import numpy as np
import uproot

REPOSITORY = Path(__file__).resolve().parents[1]
ENTRIES = 1_000_000
ENTRIES_PER_CLUSTER = 20_000
COLUMNS = 10
UNUSED_COLUMNS = 90
MEAN_LENGTH = 5
RUNS = 5
COMPRESSIONS = {"zlib": uproot.ZLIB(1), "Zstandard": uproot.ZSTD(5)}


@dataclass
class Reading:
    total: float
    seconds: float
    peak_kb: float = 0


def build_job() -> str:
    command = ["cargo", "bench", "--bench", "read_columns", "--no-run", "--message-format", "json"]
    said = subprocess.run(command, cwd=REPOSITORY, check=True, stdout=subprocess.PIPE, text=True)
    built = [json.loads(line) for line in said.stdout.splitlines()]
    [job] = [each for each in built if each.get("target", {}).get("name") == "read_columns"]
    return str(job["executable"])


def write(path: Path, kind: str, compression: Any, entries: int, columns: int) -> Path:
    """The numbers have twelve bits of a measurement, so that they compress as real ones do."""
    random = np.random.default_rng(1)

    def column() -> ak.Array:
        lengths = random.poisson(MEAN_LENGTH, ENTRIES_PER_CLUSTER)
        numbers = random.exponential(20, lengths.sum()).astype(np.float32)
        return ak.unflatten((numbers.view(np.uint32) & 0xFFFF_F800).view(np.float32), lengths)

    cluster = {f"x{index}": column() for index in range(columns)}
    with uproot.recreate(path, compression=compression) as file:
        table = (file.mktree if kind == "Tree" else file.mkrntuple)("Events", cluster)
        for _ in range(entries // ENTRIES_PER_CLUSTER - 1):
            table.extend(cluster)
    return path


def with_job(job: str, file: Path) -> Reading:
    said = subprocess.run([job, file, str(COLUMNS)], check=True, stdout=subprocess.PIPE, text=True)
    return Reading(*map(float, said.stdout.split()))


def with_uproot(file: Path) -> Reading:
    """Its time ends when it has the arrays; the job's includes the sum."""
    names = [f"x{index}" for index in range(COLUMNS)]
    start = time.perf_counter()
    with uproot.open(file, handler=uproot.MemmapSource, array_cache=None) as opened:
        arrays = opened["Events"].arrays(names)
    seconds = time.perf_counter() - start
    sums = [ak.flatten(arrays[name]).to_numpy().sum(dtype=np.float64) for name in names]
    return Reading(sum(sums), seconds)


def fastest(readings: list[Reading]) -> Reading:
    return min(readings, key=lambda reading: reading.seconds)


def row(job: str, folder: Path, kind: str, codec: str, entries: int) -> str:
    compression = COMPRESSIONS[codec]
    long = write(folder / "long.root", kind, compression, entries, COLUMNS)
    short = write(folder / "short.root", kind, compression, entries // 10, COLUMNS)
    wide = write(folder / "wide.root", kind, compression, entries // 10, COLUMNS + UNUSED_COLUMNS)
    rounds = [
        [with_uproot(long), *(with_job(job, file) for file in (long, short, wide))]
        for _ in range(RUNS)
    ]
    theirs, ours, of_short, of_wide = (fastest(list(each)) for each in zip(*rounds, strict=True))
    assert math.isclose(ours.total, theirs.total, rel_tol=1e-12), (ours, theirs)
    assert of_wide.total == of_short.total
    cells = [
        f"{kind}, {codec}",
        f"{ours.seconds:.2f} s",
        f"{theirs.seconds:.2f} s",
        f"{ours.seconds / theirs.seconds:.2f}",
        f"{of_short.peak_kb / 1e3:.0f} MB; {ours.peak_kb / 1e3:.0f} MB",
        f"{of_wide.seconds / of_short.seconds:.2f}",
    ]
    return f"| {' | '.join(cells)} |"


def main(entries: int) -> None:
    job = build_job()
    print(f"{entries:,} entries.\n")
    print("| | A job | uproot | Ratio | Peak at a tenth; at all | With unused columns |")
    print("| --- | --- | --- | --- | --- | --- |")
    with tempfile.TemporaryDirectory() as scratch:
        for kind in ("Tree", "RNTuple"):
            for codec in COMPRESSIONS:
                print(row(job, Path(scratch), kind, codec, entries), flush=True)


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else ENTRIES)
