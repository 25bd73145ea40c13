#!/usr/bin/env python3
"""Times commands on LHCb and on ten of it, and jobs on ten times the events. Prints Markdown.

cargo build --release
SAGRADA_TEST_DATA=... benches/scale.py
"""

import os
import shutil
import tarfile
import tempfile
from collections.abc import Callable
from pathlib import Path

from geometry import DATA, sagrada

EVENTS = 10_000
ROW = ["--nominal", "--world", "/dd/Row"]


def renamed_copy(folder: Path, index: int) -> str:
    """A copy of the volumes and elements under other paths. It shares materials and conditions."""
    copy = shutil.copytree("DDDB/DDDB", folder / f"copy{index}")
    for file in filter(Path.is_file, copy.rglob("*")):
        text = file.read_bytes()
        for top in ("Geometry", "Structure"):
            text = text.replace(f"/dd/{top}".encode(), f"/dd/{top}{index}".encode())
            if file == copy / f"{top.lower()}.xml":
                text = text.replace(f'name="{top}"'.encode(), f'name="{top}{index}"'.encode())
        file.write_bytes(text)
    tops = ("Geometry", "Structure")
    return "".join(
        f'<catalogref href="copy{index}/{top.lower()}.xml#{top}{index}"/>' for top in tops
    )


def row_of_detectors(count: int) -> str:
    """So many of LHCb, side by side in the volume /dd/Row."""
    folder = Path(shutil.copytree("DDDB/DDDB", f"lhcb{count}"))
    copies = "".join(renamed_copy(folder, index) for index in range(1, count))
    placements = "".join(
        f'<physvol name="p{index}" logvol="/dd/Geometry{index or ""}/LHCb/lvLHCb">'
        f'<posXYZ x="{index}*200*m"/></physvol>'
        for index in range(count)
    )
    added = f'{copies}<logvol name="Row">{placements}</logvol></catalog>'
    entry = folder / "lhcb.xml"
    entry.write_text(entry.read_text().replace("</catalog>", added))
    return folder.name


def compare(work: str, command: Callable[[int], list[str]]) -> None:
    one, ten = (sagrada(*command(size), threads=2, runs=2) for size in (1, 10))
    cells = [f"{run.seconds:.2f} s, {run.megabytes:.0f} MB" for run in (one, ten)]
    ratios = f"{ten.seconds / one.seconds:.1f} | {ten.megabytes / one.megabytes:.1f}"
    print(f"| {work} | {' | '.join(cells)} | {ratios} |", flush=True)


def descriptions() -> None:
    with tarfile.open(DATA / "lhcb/DDDB.tar.gz") as archive:
        archive.extractall(filter="data")
    rows = {count: row_of_detectors(count) for count in (1, 10)}
    compare("`check`", lambda size: ["check", rows[size], "--nominal"])
    compare("`elements`", lambda size: ["elements", rows[size], "--nominal"])
    compare("`locate`", lambda size: ["locate", rows[size], "0", "0", "0", *ROW])
    compare("`overlaps`", lambda size: ["overlaps", rows[size], *ROW])
    compare("`export` as GDML", lambda size: ["export", rows[size], "-o", f"{size}.gdml", *ROW])
    compare("`locate` in that", lambda size: ["locate", f"{size}.gdml", "0", "0", "0"])
    compare("`diff` with that", lambda size: ["diff", rows[size], f"{size}.gdml", *ROW])


def jobs() -> None:
    sagrada("demo", "demo", runs=1)
    os.chdir("demo")

    def job(name: str, *settings: str) -> list[str]:
        return ["run", name, *(word for setting in settings for word in ("--set", setting))]

    def simulation(size: int) -> list[str]:
        files = f'Raw.Output="{size}.parquet"', f'WriteHits.Output="{size}.tsv"'
        return job("simulate.opts", f"ApplicationMgr.EvtMax={size * EVENTS}", *files)

    def reading(name: str) -> Callable[[int], list[str]]:
        return lambda size: job(name, f'EventSelector.Input={{"{size}.parquet"}}')

    compare(f"Simulating {EVENTS:,} events", simulation)
    compare("Reconstructing them", reading("reconstruct.opts"))
    compare("Aligning and calibrating with them", reading("align.opts"))


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        os.chdir(scratch)
        print("| | Once | Ten times | Time | Memory |\n| --- | --- | --- | --- | --- |")
        descriptions()
        jobs()
