#!/usr/bin/env python3
"""Runs `sagrada pede` beside Millepede-II's pede on the same files, and prints Markdown.

cargo build --release
source .ci/python.sh && PEDE=/path/to/pede benches/millepede.py [agreement] [speed] [large]

pede needs OpenMP, and for `speed` a working `unpackedLAPACK`. SAGRADA names another build of ours.
"""

import contextlib
import os
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO

import numpy as np
from alignment import DEPTHS, LAYERS, SAGRADA, SIGMA, Array, Tracker
from numpy.typing import ArrayLike

OURS = [os.environ.get("SAGRADA", str(SAGRADA)), "pede", "steer.txt", "--threads", "2"]
THEIRS = [os.environ.get("PEDE", ""), "steer.txt"]
TWO_THREADS = {**os.environ, "OMP_NUM_THREADS": "2", "OPENBLAS_NUM_THREADS": "2"}

# A number with its integer, each the same for all records or with an entry for each.
Pair = tuple[ArrayLike, ArrayLike]


def write_records(out: BinaryIO, count: int, pairs: list[Pair]) -> None:
    """Records of floats that all have the same layout."""
    size = len(pairs) + 1
    words = np.zeros((count, 1 + 2 * size), np.int32)
    words[:, 0] = 2 * size
    for position, (number, integer) in enumerate(pairs, start=2):
        words.view(np.float32)[:, position] = number
        words[:, position + size] = integer
    out.write(words.data)


@dataclass
class Run:
    seconds: float
    processor: float
    megabytes: float
    code: int
    values: dict[int, float]
    errors: dict[int, float]


def run(command: list[str], steering: str) -> Run:
    Path("steer.txt").write_text(f"Cfiles\ntracks.bin\nthreads 2\n{steering}\nend\n")
    Path("millepede.res").unlink(missing_ok=True)
    began = time.perf_counter()
    with open("said", "w") as said:
        # A child's peak memory starts from its parent's, and this process has had large arrays.
        timed = ["time", "--format=%U %S %M", "--output=usage", *command]
        subprocess.run(timed, stdout=said, stderr=said, env=TWO_THREADS, check=False)
    seconds = time.perf_counter() - began
    if not Path("millepede.res").exists():
        sys.exit(Path("said").read_text()[-3000:])
    rows = [line.split() for line in Path("millepede.res").read_text().splitlines()[1:]]
    user, system, kilobytes = map(float, Path("usage").read_text().split()[-3:])
    return Run(
        seconds,
        user + system,
        kilobytes / 1024,
        int(Path("millepede.end").read_text().split()[0]),
        {int(row[0]): float(row[1]) for row in rows if len(row) > 3},
        {int(row[0]): float(row[4]) for row in rows if len(row) > 4},
    )


def write_broken_lines(seed: int, outlier_share: float) -> tuple[dict[int, float], str]:
    """Curved tracks with kinks through 12 layers of 4 modules. Gives the truth, and its steering."""
    random, count, layers = np.random.default_rng(seed), 4000, 12
    labels = 100 * np.arange(1, layers + 1)[:, None, None] + 10 * np.arange(4)[:, None] + [1, 2]
    truth = random.normal(0, 0.02, labels.shape)
    pairs: list[Pair] = []
    for layer in range(layers):
        module, lever = random.integers(0, 4, count), random.uniform(-1, 1, count)
        shift, turn = truth[layer, module].T
        is_outlier = random.random(count) < outlier_share
        noise = random.normal(0, np.where(is_outlier, 10 * SIGMA, SIGMA))
        pairs += [(shift + lever * turn + noise, 0), (1, layer + 2), (SIGMA, 0)]
        pairs += [(1, labels[layer, module, 0]), (lever, labels[layer, module, 1])]
        if 0 < layer < layers - 1:
            pairs += [(random.normal(0, 0.005, count), 0), (0.1, 1)]
            pairs += [(1, layer + 1), (-2, layer + 2), (1, layer + 3), (0.005, 0)]
    with open("tracks.bin", "wb") as out:
        write_records(out, count, pairs)

    def combination(keyword: str, factors: Array, sigma: str = "") -> str:
        terms = zip(labels.ravel(), factors.ravel(), strict=True)
        lines = [f"{label} {factor}" for label, factor in terms if factor]
        return "\n".join([f"{keyword} {np.sum(factors * truth)} {sigma}", *lines])

    depth = np.broadcast_to(np.arange(layers, dtype=float)[:, None, None], labels.shape)
    steering = [combination("Constraint", depth**power * [1, 0]) for power in range(3)]
    steering += [combination("Constraint", random.normal(size=labels.shape)) for _ in range(3)]
    steering += [combination("Measurement", random.normal(size=labels.shape), "0.001")]
    steering += [f"Parameter\n102 {truth[0, 0, 1]} -1\n211 0.01 0"]
    by_label = {int(labels[index]): float(truth[index]) for index in np.ndindex(labels.shape)}
    return by_label, "\n".join(steering)


def agreement() -> None:
    cases = [
        (0.0, "method inversion 1 0.1"),
        (0.0, "method inversion 3 0.01; scaleerrors 1.1 0.9; regularisation 1 0.005"),
        (0.0, "method inversion 20 0.001; presigma 0.001"),
        (0.02, "method inversion 5 0.01; chisqcut 30 6"),
        (0.02, "method inversion 1 0.1; outlierdownweighting 2"),
        (0.02, "method inversion 9 0.01; outlierdownweighting 4; dwfractioncut 0.1"),
        (0.02, "method inversion 9 0.01; chiscut 30 6; outlierdownweighting 4; matiter 3"),
    ]
    print("| Outliers | Steering | Values | Errors | From the truth | pede's | Same ending |")
    print("| --- " * 7 + "|")
    for outlier_share, commands in cases:
        differences, ratios, pulls, same_endings = [], [], [], 0
        for seed in range(5):
            truth, steering = write_broken_lines(seed, outlier_share)
            # With elimination, its default, pede V04-16 gives errors that are up to 20% off here.
            steering += "\nwithmultipliers\n" + commands.replace("; ", "\n")
            ours, theirs = run(OURS, steering), run(THEIRS, steering)
            same_endings += ours.code == theirs.code
            for label, error in theirs.errors.items():
                differences.append((ours.values[label] - theirs.values[label]) / error)
                ratios.append(ours.errors[label] / error - 1)
                pulls.append([(fit.values[label] - truth[label]) / error for fit in (ours, theirs)])
        widths = np.sqrt(np.mean(np.square(pulls), axis=0))
        print(
            f"| {outlier_share:.0%} | `{commands}` | {np.abs(differences).max():.4f} σ "
            f"| {np.abs(ratios).max():.3%} | {widths[0]:.3f} σ | {widths[1]:.3f} σ "
            f"| {same_endings} of 5 |",
            flush=True,
        )


def write_tiles(tracker: Tracker, tracks: int) -> str:
    """Straight tracks, and six parameters for each tile. Gives the steering that fixes both ends."""
    per_layer = tracker.tiles**2
    design = np.column_stack([np.ones(LAYERS), DEPTHS])
    with open("tracks.bin", "wb") as out:
        for tile, local in tracker.hits(tracks):
            cell = np.stack([tile % tracker.tiles, tile % per_layer // tracker.tiles], axis=-1)
            points = local + (cell + 0.5) * tracker.width
            lines = np.linalg.pinv(design) @ points
            residuals = points - design @ lines
            pairs: list[Pair] = []
            for layer, axis in np.ndindex(LAYERS, 2):
                (u, v), slope, first = local[:, layer].T, lines[:, 1, axis], 10 * tile[:, layer] + 1
                pairs += [(residuals[:, layer, axis], 0), (1, axis + 1), (DEPTHS[layer], axis + 3)]
                pairs += [(SIGMA, 0), (-1, first + axis), (slope, first + 2)]
                pairs += [(slope * v, first + 3), (-slope * u, first + 4)]
                pairs += [(-u if axis else v, first + 5)]
            write_records(out, len(tile), pairs)
    ends = [*range(per_layer), *range((LAYERS - 1) * per_layer, LAYERS * per_layer)]
    fixed = [f"{10 * tile + dof} 0 -1" for tile in ends for dof in range(1, 7)]
    return "\n".join(["Parameter", *fixed, ""])


def speed() -> None:
    steering = write_tiles(Tracker(10, 100), 100_000)
    print("| Method | Program | Time | Processor time | Peak memory | From pede's exact values |")
    print("| --- " * 6 + "|")
    exact = None
    for method in ("unpackedLAPACK 1 0.1\nLAPACKwitherrors", "sparseMINRES 1 0.1"):
        for name, program in (("pede", THEIRS), ("sagrada", OURS)):
            fit = run(program, f"{steering}method {method}")
            exact = exact or fit
            errors = exact.errors.items()
            worst = max(abs(fit.values[label] - exact.values[label]) / e for label, e in errors)
            print(
                f"| `{method.split()[0]}` | {name} | {fit.seconds:.1f} s | {fit.processor:.1f} s "
                f"| {fit.megabytes:.0f} MB | {worst:.3f} σ |",
                flush=True,
            )


def large() -> None:
    tracker = Tracker(31, 100)
    ours = run(OURS, write_tiles(tracker, 300_000) + "method sparseMINRES 1 0.1")
    shifts = np.ndenumerate(tracker.shifts)
    misses = [ours.values.get(10 * tile + axis + 1, 0) - shift for (tile, axis), shift in shifts]
    print("| Parameters | Time | Peak memory | Shifts from the truth |\n| --- | --- | --- | --- |")
    print(
        f"| {len(ours.values):,} | {ours.seconds:.0f} s | {ours.megabytes:.0f} MB "
        f"| {1e3 * np.std(misses):.1f} µm |"
    )


if __name__ == "__main__":
    parts = {"agreement": agreement, "speed": speed, "large": large}
    for part in sys.argv[1:] or parts:
        if part != "large" and not THEIRS[0]:
            print(f"`{part}` is left out: set PEDE to the path of pede", file=sys.stderr)
            continue
        with tempfile.TemporaryDirectory() as scratch, contextlib.chdir(scratch):
            parts[part]()
