"""Past a limit there is a clear error, and no crash for want of memory."""

import re
import runpy
import subprocess
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import uproot

REPOSITORY = Path(__file__).resolve().parents[1]
HOSTILE = runpy.run_path(str(REPOSITORY / "benches/hostile.py"))


def refusal(folder, *arguments):
    command = [
        "prlimit",
        f"--as={1 << 30}",
        REPOSITORY / "target/debug/sagrada",
        *arguments,
        "--threads",
        "2",
    ]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, check=False)
    said = done.stdout + done.stderr
    assert done.returncode in (1, 16) and "hint" in said, said[:2000]
    return said


@pytest.mark.parametrize("case", HOSTILE["CASES"])
def test_text(tmp_path, case):
    said = refusal(tmp_path, *HOSTILE["write"](HOSTILE["CASES"][case](), tmp_path))
    assert re.search(r"more than|over \d|longer than|itself|limit|grid", said), said[:2000]


def copying(folder, file):
    (folder / "job.opts").write_text(
        f'EventSelector.Input = {{"{file}"}}; ApplicationMgr.OutStream = {{"Copy"}};'
        'Copy.Output = "copy.parquet"; Copy.ItemList = {"/Event#*"};'
    )
    return refusal(folder, "run", "job.opts")


def test_a_parquet_row_of_repeats(tmp_path):
    zeros = pa.ListArray.from_arrays([0, 40_000_000], np.zeros(40_000_000, np.int8))
    pq.write_table(pa.table({"zeros": zeros}), tmp_path / "small.parquet")
    assert "unpacks to over 256 MiB" in copying(tmp_path, "small.parquet")


def test_a_root_record_that_claims_gigabytes(tmp_path):
    with uproot.recreate(tmp_path / "small.root") as file:
        file["spectrum"] = np.histogram([1], bins=10_000)
    with uproot.open(tmp_path / "small.root") as file:
        position = file.key("spectrum").fSeekKey
    with open(tmp_path / "small.root", "r+b") as file:
        file.seek(position + 6)
        file.write((2**31 - 1).to_bytes(4, "big"))
    assert "unpacks to over 512 MiB" in refusal(tmp_path, "plot", "small.root")
