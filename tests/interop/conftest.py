"""Runs the example program, which `cargo test --workspace` has built."""

import json
import subprocess
from pathlib import Path

import pytest

REPOSITORY = Path(__file__).resolve().parents[2]
EXAMPLE = REPOSITORY / "examples/calorimeter"


class Folder:
    def __init__(self, path):
        self.path = path

    def call(self, *arguments, code=0):
        command = [REPOSITORY / "target/debug/calorimeter", *arguments]
        done = subprocess.run(command, cwd=self.path, capture_output=True, text=True, check=False)
        assert code in (done.returncode, None), done.stderr
        return done

    def run(self, *arguments, code=0):
        return self.call(*arguments, code=code).stderr

    def table(self, *arguments):
        return json.loads(self.call(*arguments, "--format", "json").stdout)

    def job(self, options, code=0):
        (self.path / "job.opts").write_text(options)
        return self.run("run", "job.opts", code=code)


@pytest.fixture
def folder(tmp_path):
    return Folder(tmp_path)


@pytest.fixture(scope="session")
def analysed(tmp_path_factory):
    """The folder in which the example's two jobs have run."""
    folder = Folder(tmp_path_factory.mktemp("analysed"))
    folder.run("demo")
    folder.run("run", EXAMPLE / "simulate.opts")
    folder.run("run", EXAMPLE / "analyse.opts")
    return folder.path
