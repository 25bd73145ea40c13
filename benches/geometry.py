#!/usr/bin/env python3
"""Times navigation, loading and the overlap search beside Geant4, and prints Markdown.

cargo build --release
source .ci/python.sh
SAGRADA_TEST_DATA=... benches/geometry.py [PART...]
"""

import argparse
import json
import math
import os
import random
import re
import subprocess
import sys
import tarfile
import tempfile
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from xml.etree import ElementTree

SAGRADA = Path(__file__).resolve().parent.parent / "target/release/sagrada"
DATA = Path(os.environ.get("SAGRADA_TEST_DATA", "../shared")).resolve()
EXPECTED = DATA / "lhcb/expected"
LHCB: list[str | Path] = ["DDDB/DDDB", "--overlay", DATA / "lhcb/overlay"]
RUNS = 5
PASSES = 7
OPTICS = {"matrix", "property", "opticalsurface", "bordersurface", "skinsurface"}


@dataclass
class Run:
    seconds: float
    megabytes: float
    query: float


def sagrada(*arguments: str | Path, threads: int = 1, runs: int = RUNS) -> Run:
    """The least of each figure over several runs."""
    command = [
        SAGRADA,
        *arguments,
        "--threads",
        str(threads),
        "--timings",
        "--format",
        "tsv",
    ]
    best = Run(*[float("inf")] * 3)
    for _ in range(runs):
        began = time.perf_counter()
        with subprocess.Popen(
            command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True
        ) as process:
            messages = process.stderr.read() if process.stderr else ""
            usage = os.wait4(process.pid, 0)[2]
        if "error:" in messages:
            sys.exit(messages)
        query = re.search(r"timing\tquery\t(\S+)", messages)
        best.seconds = min(best.seconds, time.perf_counter() - began)
        best.megabytes = min(best.megabytes, usage.ru_maxrss / 1024)
        best.query = min(best.query, float(query[1]) if query else 0)
    return best


def geant4(*arguments: str | Path) -> dict[str, float]:
    command = [sys.executable, DATA / "peers/geant4/run.py", *arguments]
    report: dict[str, float] = json.loads(
        subprocess.run(command, check=True, capture_output=True).stdout
    )
    return report


def per_query(table: Path, *detector: str | Path, threads: int = 1) -> float:
    """Microseconds for one point or ray of a table."""
    command = ["scan", "--rays"] if "rays" in table.name else ["locate", "--points"]
    run = sagrada(*command, table, *detector, "--repeats", str(PASSES), threads=threads, runs=1)
    return 1e6 * run.query / (len(table.read_text().splitlines()) - 1)


def row(work: str, ours: float, other: float, unit: str) -> None:
    print(
        f"| {work} | {ours:.3g} {unit} | {other:.4g} {unit} | {other / ours:.2f} |",
        flush=True,
    )


def header(other: str = "Geant4") -> None:
    print(f"\n| Work | sagrada | {other} | Ratio |\n| --- | --- | --- | --- |")


def exported_lhcb() -> str:
    """Without optical data, which would slow Geant4's start and has no part in navigation."""
    sagrada("export", *LHCB, "--nominal", "-o", "lhcb.gdml", runs=1)
    strip = "import geometry; geometry.remove_optics('lhcb.gdml')"
    # In a process of its own, since children inherit this one's peak memory.
    environment = {**os.environ, "PYTHONPATH": str(Path(__file__).parent)}
    subprocess.run([sys.executable, "-B", "-c", strip], check=True, env=environment)
    return "lhcb.gdml"


def remove_optics(file: str) -> None:
    tree = ElementTree.parse(file)
    for parent in tree.iter():
        parent[:] = [child for child in parent if child.tag not in OPTICS]
    tree.write(file)


def navigation() -> None:
    """Everything is timed once in each round, so that a slow spell of the machine hits all alike."""
    gdml, tables = (
        exported_lhcb(),
        {"point": EXPECTED / "locate.tsv", "ray": EXPECTED / "rays.tsv"},
    )
    best: dict[str, float] = {}
    for _ in range(RUNS):
        queries: list[str | Path] = [
            "--points",
            tables["point"],
            "--rays",
            tables["ray"],
        ]
        figures = geant4(gdml, *queries, "--repeats", "3")
        for kind, flags in (("nominal", ["--nominal"]), ("aligned", [])):
            first = sagrada("locate", *LHCB, "0", "0", "0", *flags, runs=2)
            figures |= {
                f"{kind} start": first.seconds,
                f"{kind} memory": first.megabytes,
            }
            for name, table in tables.items():
                figures[f"{kind} {name}"] = per_query(table, *LHCB, *flags)
        for name, table in tables.items():
            figures[f"paired {name}"] = per_query(table, *LHCB, "--nominal", threads=2)
        best = {name: min(figure, best.get(name, figure)) for name, figure in figures.items()}

    header()
    row("a point", best["nominal point"], best["ns_per_locate"] / 1e3, "µs")
    row("a ray", best["nominal ray"], best["us_per_ray"], "µs")
    row(
        "from start to the first answer",
        best["nominal start"],
        best["load_and_close_s"],
        "s",
    )
    row("peak memory", best["nominal memory"], best["peak_rss_mb"], "MB")
    header("nominal, one thread")
    for name in tables:
        row(f"a {name}, aligned", best[f"aligned {name}"], best[f"nominal {name}"], "µs")
        row(
            f"a {name}, two threads",
            best[f"paired {name}"],
            best[f"nominal {name}"],
            "µs",
        )
    row("start, aligned", best["aligned start"], best["nominal start"], "s")
    row("peak memory, aligned", best["aligned memory"], best["nominal memory"], "MB")


def write_hall(solid: str, name: str, placements: str, size: float) -> None:
    """`crowd.gdml`: a cubic hall with placements of one iron volume, which has its solid's name."""
    Path("crowd.gdml").write_text(
        f'<gdml><solids>{solid}<box name="hall" x="{size}" y="{size}" z="{size}"/></solids>'
        f'<structure><volume name="{name}"><materialref ref="G4_Fe"/><solidref ref="{name}"/></volume>'
        f'<volume name="hall"><materialref ref="G4_AIR"/><solidref ref="hall"/>{placements}</volume>'
        '</structure><setup name="Default" version="1"><world ref="hall"/></setup></gdml>'
    )


def write_crowd(count: int) -> None:
    """Turned cubes in a lattice of fixed pitch, random points, and segments of five pitches."""
    side, pitch, draw = round(count ** (1 / 3)) + 1, 10, random.Random(count).uniform
    cells = random.Random(count).sample(range(side**3), count)
    centres = ([pitch * (cell // side**axis % side + 0.5) for axis in range(3)] for cell in cells)
    cubes = "".join(
        f'<physvol><volumeref ref="cube"/><position name="p" x="{x}" y="{y}" z="{z}"/>'
        f'<rotation name="r" x="{draw(0, 3)}" z="{draw(0, 3)}"/></physvol>'
        for x, y, z in centres
    )
    write_hall('<box name="cube" x="5" y="5" z="5"/>', "cube", cubes, 2 * pitch * (side + 5))
    points = [[draw(0, side * pitch) for _ in range(3)] for _ in range(20_000)]
    rays = [point + [at + draw(-5, 5) * pitch for at in point] for point in points[:5000]]
    write_table("points.tsv", "x y z", points)
    write_table("rays.tsv", "x0 y0 z0 x1 y1 z1", rays)


def write_table(name: str, columns: str, rows: list[list[float]]) -> None:
    lines = ["\t".join(columns.split()), *("\t".join(map(str, row)) for row in rows)]
    Path(name).write_text("\n".join(lines) + "\n")


def daughters() -> None:
    header()
    for count in (100, 1000, 10_000, 100_000):
        write_crowd(count)
        peer = geant4("crowd.gdml", "--points", "points.tsv", "--rays", "rays.tsv")
        point, ray = (per_query(Path(name), "crowd.gdml") for name in ("points.tsv", "rays.tsv"))
        row(
            f"a point among {count:,} daughters",
            point,
            peer["ns_per_locate"] / 1e3,
            "µs",
        )
        row(f"a ray among {count:,} daughters", ray, peer["us_per_ray"], "µs")


def loading() -> None:
    header()
    for file in (DATA / "gdml/detectors/atf2.gdml", Path(exported_lhcb())):
        ours = sagrada("locate", file, "0", "0", "0").seconds
        theirs = min(geant4(file)["load_and_close_s"] for _ in range(3))
        row(f"load `{file.name}`", ours, theirs, "s")


def overlaps() -> None:
    """Geant4 checks its cheapest placements for a minute, and the rest is extrapolated."""
    ours = sagrada("overlaps", *LHCB, "--nominal", threads=2, runs=3).seconds
    peer = geant4(exported_lhcb(), "--overlaps", "60")
    header()
    row("all overlaps of LHCb", ours, peer["overlaps_s_extrapolated"], "s")


def root_files() -> None:
    """Geant4 gets our export of the same file, and the points and rays that come with it."""
    header()
    dddb = sagrada("overlaps", *LHCB, "--nominal", threads=2, runs=3).seconds
    for name in ("alice-2008", "lhcb-2008"):
        (file,) = (DATA / "tgeo" / name).glob("*.root")
        points, rays = (file.parent / "expected" / table for table in ("locate.tsv", "rays.tsv"))
        sagrada("export", file, "-o", "root.gdml", runs=1)
        best: dict[str, float] = {}
        for _ in range(RUNS):
            figures = geant4("root.gdml", "--points", points, "--rays", rays)
            first = sagrada("locate", file, "0", "0", "0", runs=2)
            figures |= {"start": first.seconds, "memory": first.megabytes}
            figures |= {"point": per_query(points, file), "ray": per_query(rays, file)}
            best = {key: min(figure, best.get(key, figure)) for key, figure in figures.items()}
        row(f"{name}: a point", best["point"], best["ns_per_locate"] / 1e3, "µs")
        row(f"{name}: a ray", best["ray"], best["us_per_ray"], "µs")
        row(f"{name}: from start to the first answer", best["start"], best["load_and_close_s"], "s")
        row(f"{name}: peak memory", best["memory"], best["peak_rss_mb"], "MB")
        overlaps = sagrada("overlaps", file, threads=2, runs=3).seconds
        row(f"{name}: all overlaps, beside ours in LHCb's DDDB", overlaps, dddb, "s")


def write_chamber(planes: list[tuple[float, int]]) -> None:
    """Planes 3 mm apart, each of a slant and a number of wires at a pitch of 3 mm."""
    wires = "".join(
        f'<physvol><volumeref ref="wire"/><position name="p" x="{3 * plane}" '
        f'y="{3 * (wire - count / 2) / math.cos(slant)}"/><rotation name="r" x="{slant}"/></physvol>'
        for plane, (slant, count) in enumerate(planes)
        for wire in range(count)
    )
    write_hall('<tube name="wire" rmax="0.075" z="8000" deltaphi="twopi"/>', "wire", wires, 1e5)


def write_barrel(count: int) -> None:
    """Layers of 250 stereo wires on cylinders 10 mm apart, with alternating slants."""
    wires = []
    for layer, wire in (divmod(index, 250) for index in range(count)):
        radius, phi = 500 + 10 * layer, math.tau * wire / 250
        tilt = math.sin(0.06) * (-1) ** layer
        # The direction of the wire is (-tilt sin φ, tilt cos φ, ...), and the angles turn its frame.
        about_y = math.asin(tilt * math.sin(phi))
        about_x = math.asin(tilt * math.cos(phi) / math.cos(about_y))
        wires.append(
            f'<physvol><volumeref ref="wire"/><position name="p" x="{radius * math.cos(phi)}" '
            f'y="{radius * math.sin(phi)}"/><rotation name="r" x="{about_x}" y="{about_y}"/></physvol>'
        )
    solid = '<tube name="wire" rmax="0.015" z="2400" deltaphi="twopi"/>'
    write_hall(solid, "wire", "".join(wires), 1e4)


def wires() -> None:
    header("1,000 wires")
    layouts: dict[str, Callable[[int], None]] = {
        "three crossed planes": lambda count: write_chamber(
            [(0.6, 2 * count // 5), (-0.6, 2 * count // 5), (0.0, count // 5)]
        ),
        "stereo layers": write_barrel,
    }
    for name, write in layouts.items():
        seconds = []
        for count in (10_000, 1000):
            write(count)
            seconds.append(sagrada("overlaps", "crowd.gdml").seconds)
        row(f"the overlaps of 10,000 wires in {name}", seconds[0], seconds[1], "s")


def main() -> None:
    parts: list[Callable[[], None]] = [navigation, daughters, loading, overlaps, root_files, wires]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=", ".join(part.__name__ for part in parts))
    chosen = parser.parse_args().parts
    with tempfile.TemporaryDirectory() as scratch:
        os.chdir(scratch)
        with tarfile.open(DATA / "lhcb/DDDB.tar.gz") as archive:
            archive.extractall()
        for part in parts:
            if not chosen or part.__name__ in chosen:
                part()


if __name__ == "__main__":
    main()
