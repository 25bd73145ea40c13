#!/usr/bin/env python3
"""Times `sagrada align` beside the same pass in NumPy, and prints Markdown.

cargo build --release
source .ci/python.sh && benches/alignment.py [passes] [large] [closure]
"""

import contextlib
import json
import os
import re
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pyarrow as pa  # type: ignore[import-untyped]
from numpy.typing import NDArray
from pyarrow import csv

Array = NDArray[np.float64]

SAGRADA = Path(__file__).resolve().parent.parent / "target/release/sagrada"
TOP = "/dd/Structure/World"
LAYERS = 20
DEPTHS = 50.0 * np.arange(LAYERS)
SIGMA = 0.01
ALL_SIX = "x,y,z,rx,ry,rz"


@dataclass
class Tracker:
    """Layers of square tiles, each shifted at random within its plane."""

    tiles: int
    width: float

    def __post_init__(self) -> None:
        self.names = [
            f"L{layer:02}T{tile}" for layer in range(LAYERS) for tile in range(self.tiles**2)
        ]
        self.shifts = np.random.default_rng(1).normal(0, 0.05, (len(self.names), 2))
        self.shifts[: self.tiles**2] = self.shifts[-(self.tiles**2) :] = 0

    def describe(self, file: Path) -> None:
        volumes, elements, conditions = [], [], []
        zero = '<paramVector name="{}">0 0 0</paramVector>'
        for index, name in enumerate(self.names):
            layer, tile = divmod(index, self.tiles**2)
            y, x = (self.width * (step + 0.5) for step in divmod(tile, self.tiles))
            volumes.append(
                f'<physvol name="{name}" logvol="/dd/Geometry/Tile">'
                f'<posXYZ x="{x}" y="{y}" z="{DEPTHS[layer]}"/></physvol>'
            )
            elements.append(
                f'<detelem name="{name}"><geometryinfo lvname="/dd/Geometry/Tile" '
                f'support="{TOP}" npath="{name}" condition="/dd/Conditions/{name}"/>'
                "</detelem>"
            )
            delta = zero.format("dPosXYZ") + zero.format("dRotXYZ")
            conditions.append(f'<condition name="{name}" classID="6">{delta}</condition>')
        file.write_text(f"""<DDDB><catalog name="dd">
          <catalog name="Materials"><element name="Si" density="2.33*g/cm3">
            <atom A="28.09*g/mole" Zeff="14"/></element></catalog>
          <catalog name="Geometry"><logvol name="World">{"".join(volumes)}</logvol>
            <logvol name="Tile" material="Si">
              <box name="Box" sizeX="{self.width}" sizeY="{self.width}" sizeZ="0.3"/></logvol></catalog>
          <catalog name="Structure"><detelem name="World">
            <geometryinfo lvname="/dd/Geometry/World"/>{"".join(elements)}</detelem></catalog>
          <catalog name="Conditions">{"".join(conditions)}</catalog></catalog></DDDB>""")

    def hits(self, tracks: int) -> Iterator[tuple[NDArray[np.int64], Array]]:
        """The tile and the local point of each hit, by track and layer, in batches."""
        random, side = np.random.default_rng(2), self.tiles * self.width
        for _ in range(tracks // 10_000):
            start = random.uniform(0, side, (10_000, 1, 2))
            end = start + random.uniform(-200, 200, start.shape)
            end = side - np.abs(side - np.abs(end))
            points = start + (end - start) * (DEPTHS / DEPTHS[-1])[:, None]
            cell = (points // self.width).astype(np.int64)
            tile = (np.arange(LAYERS) * self.tiles + cell[..., 1]) * self.tiles + cell[..., 0]
            local = points - (cell + 0.5) * self.width - self.shifts[tile]
            yield tile, (local + random.normal(0, SIGMA, local.shape)).round(5)

    def write_hits(self, file: Path, tracks: int) -> None:
        paths = pa.array([f"{TOP}/{name}" for name in self.names])
        with file.open("wb") as out:
            for batch, (tile, local) in enumerate(self.hits(tracks)):
                sigmas = np.full(tile.size, SIGMA)
                columns = {
                    "track": batch * len(tile) + np.arange(tile.size) // LAYERS,
                    "element": paths.take(tile.ravel()),
                    "u": local[..., 0].ravel(),
                    "v": local[..., 1].ravel(),
                    "sigma_u": sigmas,
                    "sigma_v": sigmas,
                }
                options = csv.WriteOptions(include_header=batch == 0)
                csv.write_csv(pa.table(columns), out, options)


@dataclass
class Run:
    seconds: float
    megabytes: float
    read: float
    passes: list[float]
    pulls: Array


def align(tracker: Tracker, *flags: str) -> Run:
    command: list[str | Path] = [SAGRADA, "align", "detector.xml", "--hits", "hits.csv"]
    command += ["--float", f"{TOP}/*", "--fix", f"{TOP}/L00*", "--fix", f"{TOP}/L19*"]
    command += [*flags, "--threads", "2", "--timings", "--format", "tsv"]
    began = time.perf_counter()
    with (
        open("fitted.tsv", "w") as out,
        subprocess.Popen(command, stdout=out, stderr=subprocess.PIPE, text=True) as process,
    ):
        messages = process.stderr.read() if process.stderr else ""
        usage = os.wait4(process.pid, 0)[2]
    seconds = time.perf_counter() - began
    if "error:" in messages:
        sys.exit(messages)

    def times(phase: str) -> list[float]:
        return [float(t) for t in re.findall(rf"timing\t{phase}\t(\S+)", messages)]

    truth = {
        (f"{TOP}/{name}", dof): shift
        for name, shifts in zip(tracker.names, tracker.shifts, strict=True)
        for dof, shift in zip("xy", shifts, strict=True)
    }
    rows = [row.split("\t") for row in Path("fitted.tsv").read_text().splitlines()[1:]]
    pulls = [(float(v) - truth.get((e, d), 0)) / float(s) for e, d, v, s, *_ in rows]
    megabytes = usage.ru_maxrss / 1024
    return Run(seconds, megabytes, times("read")[0], times("pass"), np.array(pulls))


def numpy_pass(batches: list[Array]) -> Array:
    """The normal matrix for six parameters a plane, of hits that are in memory.

    It has an easier task: all tracks cross the same parallel planes with equal errors, so they
    share one projection, and a batch is one matrix product. It looks for no outliers.
    """
    design = np.kron(np.column_stack([np.ones(LAYERS), DEPTHS]), np.eye(2))
    solver = np.linalg.pinv(design)
    precision = (np.eye(2 * LAYERS) - design @ solver) / SIGMA**2
    products = np.zeros((12 * LAYERS, 12 * LAYERS))
    for local in batches:
        track = local.reshape(len(local), -1) @ solver.T
        expected = (track @ design.T).reshape(local.shape)
        gradients = np.zeros((*local.shape, 3))
        gradients[..., :2], gradients[..., 2] = np.eye(2), -track[:, None, 2:]
        arms = np.pad(expected, [(0, 0), (0, 0), (0, 1)])[:, :, None]
        rows = np.concatenate([gradients, np.cross(arms, gradients)], axis=-1)
        flat = rows.reshape(len(local), -1)
        products += flat.T @ flat
    weighed = products * np.kron(precision, np.ones((6, 6)))
    matrix: Array = weighed.reshape(LAYERS, 2, 6, LAYERS, 2, 6).sum(axis=(1, 4))
    return matrix


def passes() -> None:
    tracker, tracks = Tracker(1, 400), 200_000
    tracker.describe(Path("detector.xml"))
    tracker.write_hits(Path("hits.csv"), tracks)
    batches = [local for _, local in tracker.hits(tracks)]
    peer = float("inf")
    for _ in range(3):
        began = time.perf_counter()
        numpy_pass(batches)
        peer = min(peer, time.perf_counter() - began)
    print("| Tracks a second | Slowest pass | Fastest | Of NumPy's |\n| --- | --- | --- | --- |")
    print(f"| NumPy | | {tracks / peer:,.0f} | |")
    for name, flags in {
        "Three parameters a plane": ["--dof", "x,y,rz"],
        "Six": ["--dof", ALL_SIX],
        "Six, with scattering": ["--dof", ALL_SIX, "--momentum", "1TeV"],
    }.items():
        times = align(tracker, *flags).passes
        rates = f"{tracks / max(times):,.0f} | {tracks / min(times):,.0f}"
        print(f"| {name} | {rates} | {peer / min(times):.2f} |")


def large() -> None:
    tracker = Tracker(10, 100)
    tracker.describe(Path("detector.xml"))
    print("| Tracks | Parameters | Time | Reading | Passes | Peak memory | Pulls |")
    print("| --- " * 7 + "|")
    for tracks in (250_000, 1_000_000):
        tracker.write_hits(Path("hits.csv"), tracks)
        run = align(tracker, "--dof", ALL_SIX)
        print(
            f"| {tracks:,} | {len(run.pulls):,} | {run.seconds:.0f} s | {run.read:.0f} s "
            f"| {len(run.passes)} in {sum(run.passes):.0f} s | {run.megabytes:.0f} MB "
            f"| {run.pulls.mean():.2f} ± {run.pulls.std():.2f} |",
            flush=True,
        )


def sagrada(*arguments: str) -> list[dict[str, str]]:
    command: list[str | Path] = [SAGRADA, *arguments, "--format", "json"]
    printed = subprocess.run(command, check=True, capture_output=True).stdout
    rows: list[dict[str, str]] = json.loads(printed or "[]")
    return rows


def demo_pulls(seed: int) -> tuple[list[float], list[float]]:
    """Of the alignment and of the gains, for the demo's own jobs on a new knock."""
    planes = "/dd/Structure/**/Plane[1-4]"
    knock = [
        "--random",
        planes,
        "--sigma",
        "x=50um,y=50um,rz=0.5mrad",
        "--seed",
        str(seed),
    ]
    target = [
        "--db",
        "conditions.db",
        "--write-tag",
        f"t{seed}",
        "--since",
        "2026-05-02",
    ]
    moves = sagrada("misalign", ".", *knock, *target)
    simulation = f"""CondDBSvc.DefaultTAG = 't{seed}'; RndmGenSvc.Engine.Seeds = {{{seed}}};
        ParticleGun.Momentum = {{2000, 2000}}; SimulateDigits.Occupancy = 3;
        SimulateHits.OutlierShare = 0.01; SimulateHits.OutlierSpread = 10"""
    sagrada("run", "simulate.opts", "--set", simulation)
    fit = """AlignTracks.Momentum = 2000; AlignTracks.WriteTag = ''; CalibrateGains.WriteTag = '';
        AlignTracks.Output = 'fitted.tsv'; CalibrateGains.Output = 'gains.tsv'"""
    sagrada("run", "align.opts", "--set", fit)
    tabs = csv.ParseOptions(delimiter="\t")
    fitted, gains = (
        csv.read_csv(f, parse_options=tabs).to_pylist() for f in ("fitted.tsv", "gains.tsv")
    )
    return [
        (row["value"] - move["value"]) / row["error"]
        for row, move in zip(fitted, moves, strict=True)
    ], [
        (row["gain"] - {5: 2.61, 10: 2.42}.get(row["channel"], 2.5)) / row["error"]
        for row in gains
        if row["status"] == "ok"
    ]


def closure() -> None:
    sagrada("demo", ".")
    seeds = np.array(
        [[(np.mean(p), np.mean(np.square(p))) for p in demo_pulls(seed)] for seed in range(400)]
    )
    print("| Pulls | Mean | Width |\n| --- | --- | --- |")
    for name, moments in zip(("Alignment", "Gains"), seeds.swapaxes(0, 1), strict=True):
        # Pulls of one seed are correlated, so the errors come from the spread between seeds.
        (mean, square), errors = (
            moments.mean(axis=0),
            moments.std(axis=0) / len(seeds) ** 0.5,
        )
        print(
            f"| {name} | {mean:.3f} ± {errors[0]:.3f} | {square**0.5:.3f} ± {errors[1] / 2:.3f} |"
        )


if __name__ == "__main__":
    parts = {"passes": passes, "large": large, "closure": closure}
    for part in sys.argv[1:] or parts:
        with tempfile.TemporaryDirectory() as scratch, contextlib.chdir(scratch):
            parts[part]()
