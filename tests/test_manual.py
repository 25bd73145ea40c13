"""Runs the commands and the code of the manual, and the examples of `--help`."""

import os
import re
import shlex
import signal
import socket
import subprocess
import sys
from pathlib import Path

import pytest

REPOSITORY = Path(__file__).resolve().parents[1]
PROGRAM = REPOSITORY / "target/debug/sagrada"
PAGES = sorted([REPOSITORY / "README.md", *REPOSITORY.glob("docs/*.md")])

# What would serve for ever is told to stop, and Cargo's programs are built already.
PRELUDE = f"""
set -euo pipefail
sagrada() {{
    case $1 in
        view | serve) timeout --preserve-status 8 {PROGRAM} "$@" ;;
        *) {PROGRAM} "$@" ;;
    esac
}}
cargo() {{ {PROGRAM.parent}/calorimeter "${{@:5}}"; }}
"""


def blocks(page, language):
    return "\n".join(
        re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), re.DOTALL | re.MULTILINE)
    )


def with_free_port(script):
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return script.replace("127.0.0.1:8080", f"127.0.0.1:{listener.getsockname()[1]}")


def run(*command):
    environment = {**os.environ, "SAGRADA_CACHE": "cache", "no_proxy": "127.0.0.1"}
    with open("said", "w+") as said:
        process = subprocess.Popen(
            command, env=environment, stdout=said, stderr=said, start_new_session=True
        )
        try:
            code = process.wait(300)
        finally:
            subprocess.run(
                ["pkill", f"-{signal.SIGTERM:d}", "--session", str(process.pid)], check=False
            )
        said.seek(0)
        assert code == 0, said.read()[-3000:]


@pytest.mark.parametrize(
    "page", [page for page in PAGES if blocks(page, "sh")], ids=lambda page: page.name
)
def test_commands(demo, page):
    Path("examples").symlink_to(REPOSITORY / "examples")
    run("bash", "-c", PRELUDE + with_free_port(blocks(page, "sh")))


@pytest.mark.parametrize(
    "page", [page for page in PAGES if blocks(page, "python")], ids=lambda page: page.name
)
def test_python(demo, page):
    Path("page.py").write_text(blocks(page, "python"))
    for name, rows in re.findall(r"`(\S+)`[^`]*\n```csv\n([^`]*)```", page.read_text()):
        Path(name).write_text(rows)
    run(sys.executable, "page.py")


def test_links_lead_somewhere():
    for page in PAGES:
        for file, anchor in re.findall(r"(?<!name)\]\(([^)#:]*)(?:#([^)]*))?\)", page.read_text()):
            target = page.parent / file if file else page
            assert target.exists(), f"{page.name}: {file}"
            headings = re.findall(r"^#+ (.*)", target.read_text(), re.MULTILINE) if anchor else []
            slugs = [
                re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings
            ]
            assert not anchor or anchor in slugs, f"{page.name}: {file}#{anchor}"
    assert all(f"docs/{page.name}" in PAGES[0].read_text() for page in PAGES[1:])


def examples(*command):
    """Of this command, or of each below it."""
    text = subprocess.check_output([PROGRAM, *command, "--help"], text=True)
    listing = re.search(r"^Commands:\n(.*?)\n\n", text, re.DOTALL | re.MULTILINE)
    for inner in re.findall(r"^  (\S+)", listing[1], re.MULTILINE) if listing else []:
        yield from examples(*command, inner) if inner != "help" else []
    if not listing:
        example = text.splitlines()[-1].strip()
        assert example.startswith(f"sagrada {' '.join(command)} "), f"{command} has no example"
        yield example


@pytest.mark.parametrize("example", list(examples()))
def test_help(demo, example):
    os.chdir(demo)
    if example.startswith("sagrada token revoke"):
        subprocess.run(
            [PROGRAM, "token", "create", "ecal-bot", "--db", "conditions.db"], check=True
        )
    if example.split()[1] in ("view", "serve"):
        run("bash", "-c", PRELUDE + with_free_port(example))
        return
    # Nobody reads its output, as after `| head`.
    reader, writer = os.pipe()
    os.close(reader)
    with open(writer) as closed:
        done = subprocess.run(
            [PROGRAM, *shlex.split(example)[1:]],
            stdout=closed,
            stderr=subprocess.PIPE,
            text=True,
            check=False,
        )
    assert done.returncode == 0 and not re.search("error:|panic|pipe", done.stderr), done.stderr


def test_the_list_of_error_codes_is_that_of_the_catalogues():
    root = PAGES[0].parent
    constant = r'/// (.*)\npub const \w+: ErrorCode =\s*ErrorCode::new\("(.*)"\)'
    catalogues = list(root.glob("*/src/errors.rs"))
    defined = [
        (code, meaning)
        for file in catalogues
        for meaning, code in re.findall(constant, file.read_text())
    ]
    page = (root / "docs/error-codes.md").read_text()
    assert re.findall(r"^\| `([a-z-]+)` \| (.*) \|$", page, re.MULTILINE) == sorted(defined)
    assert len(dict(defined)) == len(defined)
    exported = re.findall(r"\w+", (root / "src/error_codes.rs").read_text())
    for file in catalogues:
        if file.parts[-3] not in ("capi", "python"):
            assert set(re.findall(r"pub const (\w+)", file.read_text())) <= set(exported), file

    for file in [*root.glob("src/**/*.rs"), *root.glob("*/src/**/*.rs")]:
        source = re.sub(r"//.*", "", file.read_text().split("#[cfg(test)]")[0])
        assert not re.search(r'(Error::new|with_code|\.error)\(\s*"[a-z-]+"[,)]', source), file
    for file in root.glob("python/sagrada/**/*.py"):
        for code in re.findall(r'failure\(\s*"([a-z-]+)"', file.read_text()):
            assert f"`{code}`" in page
