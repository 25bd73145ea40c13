#!/usr/bin/env python3
"""Times the refusal of each input that is past a limit, within 1 GB of addresses, and prints Markdown.

cargo build --release && benches/limits.py [WORD...]
"""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from hostile import CASES, write

SAGRADA = os.environ.get(
    "SAGRADA", Path(__file__).resolve().parent.parent / "target/release/sagrada"
)


def refusal(name: str) -> str:
    with tempfile.TemporaryDirectory() as folder, tempfile.TemporaryFile() as said:
        command = [
            "prlimit",
            f"--as={1 << 30}",
            "--cpu=60",
            SAGRADA,
            *write(CASES[name](), Path(folder)),
        ]
        began = time.perf_counter()
        with subprocess.Popen(command, cwd=folder, stdout=said, stderr=said) as process:
            _, status, usage = os.wait4(process.pid, 0)
        seconds = time.perf_counter() - began
        said.seek(0)
        lines = said.read(1 << 16).decode(errors="replace").splitlines()
    message = " ".join(next((line for line in lines if "error" in line), "").split())[:150]
    code = os.waitstatus_to_exitcode(status)
    return f"| {name} | {code} | {seconds:.2f} s | {usage.ru_maxrss >> 10} MB | {message} |"


if __name__ == "__main__":
    print("| Input | Exit code | Time | Peak memory | Message |\n| --- | --- | --- | --- | --- |")
    for case in CASES:
        if all(word in case for word in sys.argv[1:]):
            print(refusal(case), flush=True)
