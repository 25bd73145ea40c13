"""The examples in docstrings, and the stubs."""

import doctest
import importlib
import pkgutil
import subprocess
import sys

import pytest
import sagrada

MODULES = [
    name
    for _, name, _ in pkgutil.walk_packages(sagrada.__path__, "sagrada.")
    if not name.endswith(("__main__", "_worker"))
]
WITH_EXAMPLES = [
    name
    for name in MODULES
    if any(test.examples for test in doctest.DocTestFinder().find(importlib.import_module(name)))
]


@pytest.mark.parametrize("module", WITH_EXAMPLES)
def test_docstrings(demo, module):
    failed, attempted = doctest.testmod(importlib.import_module(module))
    assert attempted and not failed


def test_the_stub_matches_the_native_module(tmp_path):
    subprocess.run(
        [sys.executable, "-m", "mypy.stubtest", "sagrada._native"], cwd=tmp_path, check=True
    )


def test_the_wheel_has_the_command(tmp_path):
    def call(*arguments):
        return subprocess.run(
            [f"{sys.prefix}/bin/sagrada", *arguments],
            cwd=tmp_path,
            capture_output=True,
            text=True,
            check=False,
        )

    assert call("--version").stdout == f"sagrada {sagrada.__version__}\n"
    assert "aligned" in call("demo").stdout
    assert call("ls", "nowhere").returncode == 1
    assert call("ls").returncode == 2
