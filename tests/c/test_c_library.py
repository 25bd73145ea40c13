"""Installs the C library, and compiles programs against it as a user would."""

import json
import os
import subprocess

import pytest

AT = ["sagrada-demo", "--db", "sagrada-demo/conditions.db", "--at", "2026-05-01T11:00Z"]
PLANE = "/dd/Structure/Spectrometer/Tracker/Left/Plane0"
STRICT = ["-Wall", "-Wextra", "-Werror", "-pedantic", "-g"]
SANITIZED = ["-fsanitize=address,undefined", "-fno-sanitize-recover=all"]


def output_of(*command, **more):
    done = subprocess.run(command, capture_output=True, text=True, check=False, **more)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.fixture(scope="session")
def pkg_config(repository, tmp_path_factory):
    prefix = tmp_path_factory.mktemp("prefix")
    output_of(repository / "capi/install.sh", prefix, "dev")
    environment = {**os.environ, "PKG_CONFIG_PATH": str(prefix / "lib/pkgconfig")}
    return lambda *flags: output_of("pkg-config", *flags, "sagrada", env=environment).split()


@pytest.fixture
def expected(demo, command):
    (demo / "ray.tsv").write_text("x0 y0 z0 x1 y1 z1\n0 0 0 50 0 150\n")
    [place] = command("locate", *AT, 50, 0, 150)
    return {
        "current": 5850,
        "gain": 2.61,
        "x": command("show", *AT, PLANE)["aligned"][3],
        "payload": len('{"Opening": 0.0}'),
        "material": "/dd/Materials/Silicon",
        "element": PLANE,
        "placement": place["placement"],
        "thickness": command("scan", *AT, "--rays", demo / "ray.tsv")[0]["thickness"],
        "field": pytest.approx(-0.75),
        "error": "missing-parameter",
    }


@pytest.mark.parametrize(
    ("source", "compiler", "lines"),
    [
        ("example.c", ["cc", "-std=c99"], 6),
        ("example.cpp", ["c++", "-std=c++17", *SANITIZED], 10),
        ("example.f90", ["gfortran", "-std=f2018", "-fcheck=all"], 8),
    ],
)
def test_example(repository, pkg_config, expected, source, compiler, lines):
    module = pkg_config("--variable=fortran_module") if source.endswith("f90") else []
    output_of(
        *compiler,
        *STRICT,
        *module,
        repository / "capi/examples" / source,
        *pkg_config("--cflags", "--libs"),
    )
    printed = dict(line.split() for line in output_of("./a.out").splitlines())
    assert len(printed) == lines
    for name, text in printed.items():
        assert (text if isinstance(expected[name], str) else float(text)) == expected[name]


def test_misuse_is_an_error(repository, pkg_config, demo):
    output_of(
        "cc",
        *STRICT,
        *SANITIZED,
        repository / "tests/c/misuse.c",
        *pkg_config("--cflags", "--libs"),
    )
    assert output_of("./a.out") == "all refused\n"


def test_the_manual(repository, pkg_config, demo, command):
    (demo / "gains.csv").write_text("channel,gain\n16,2.5\n17,2.4\n")
    put = ["db", "put", "/dd/Conditions/Gains", demo / "gains.csv", "--runs", "100-199"]
    command(*put, "--db", "gains.db")
    blocks = (repository / "docs/c.md").read_text().split("```cpp")[1:]
    code = "".join(block.split("```")[0] for block in blocks)
    ending = "return current != 5850 || !(x0 > 0) || gain != 2.4;"
    (demo / "page.cpp").write_text(f"#include <sagrada.hpp>\nint main() {{{code}{ending}}}")
    output_of("c++", "-std=c++17", demo / "page.cpp", *pkg_config("--cflags", "--libs"))
    output_of("./a.out")


EXACT = f"{2**64 - 3} {2**63} -{2**53 + 1}"


@pytest.mark.parametrize(
    ("source", "compiler", "lines"),
    [
        (
            "warnings.c",
            ["cc", "-std=c99"],
            ["warning fall-back", "gain 2", "gain 2", "warning fall-back", "gain 1", "gain 1"]
            + ["warning doubtful-key", "gain 1", EXACT],
        ),
        ("warnings.cpp", ["c++", "-std=c++17"], ["warning fall-back", EXACT]),
        (
            "warnings.f90",
            ["gfortran", "-std=f2018", "-fcheck=all"],
            ["warning fall-back", f"{2**64 - 3:X} {2**63:X} -{2**53 + 1}"],
        ),
    ],
)
def test_warnings_keys_and_wide_integers(
    repository, pkg_config, command, tmp_path, monkeypatch, source, compiler, lines
):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "detector.xml").write_text(
        '<DDDB><catalog name="dd"><catalog name="Conditions"><condition name="Gain">'
        '<param name="g">1</param></condition></catalog></catalog></DDDB>'
    )
    numbers = {"mask": 2**64 - 3, "masks": [1, 2**63], "times": [1, -(2**53) - 1]}
    (tmp_path / "gain.json").write_text(json.dumps({"g": 2, "dead": float("nan"), **numbers}))
    interval = ["--since", "2016-05-12", "--until", "2016-05-13"]
    command("db", "put", "/dd/Conditions/Gain", "gain.json", *interval, "--db", "c.db")
    module = pkg_config("--variable=fortran_module") if source.endswith("f90") else []
    flags = pkg_config("--cflags", "--libs")
    output_of(*compiler, *STRICT, *module, repository / "tests/c" / source, *flags)
    done = subprocess.run("./a.out", capture_output=True, text=True, check=False)
    assert (done.returncode, done.stdout.splitlines()) == (0, lines)
    assert ("is rounded to fit a double" in done.stderr) == (source == "warnings.c")


CABLES = "sector,side,gain,delay\n1,left,2.5,3\n1,right,2.25,4\n2,left,2.75,5\n"


@pytest.mark.parametrize(
    ("source", "compiler"),
    [
        ("tables.c", ["cc", "-std=c99", *SANITIZED]),
        ("tables.cpp", ["c++", "-std=c++17", *SANITIZED]),
        ("tables.f90", ["gfortran", "-std=f2018", "-fcheck=all"]),
    ],
)
def test_tables_of_a_chain_with_no_geometry(
    repository, pkg_config, command, tmp_path, monkeypatch, source, compiler
):
    monkeypatch.chdir(tmp_path)
    for folder, text, tag in [
        ("/dd/Cables", CABLES, "prod"),
        ("/dd/Gains", "channel,gain\n7,1.0\n", "prod"),
        ("/dd/Gains", "channel,gain\n0xFFFFFFFFFFFFFFFE,0.5\n7,1.5\n", "mine"),
    ]:
        (tmp_path / "table.csv").write_text(text)
        command("db", "put", folder, "table.csv", "--runs", "1-", "--db", "c.db", "--tag", tag)
    module = pkg_config("--variable=fortran_module") if source.endswith("f90") else []
    flags = pkg_config("--cflags", "--libs")
    output_of(*compiler, *STRICT, *module, repository / "tests/c" / source, *flags)
    assert output_of("./a.out").splitlines() == [
        f"{len(CABLES)} bytes",
        "3 rows of sector side gain delay",
        "right 2.25 4 4.00",
        "1.50 0.50",
    ]


def test_findings_overlaps_and_hints_without_flags(repository, pkg_config, demo):
    pushed = ["--override", "Conditions/Online/Motion := double Opening = -3"]
    command = [repository / "target/debug/sagrada", "overlaps", demo, *pushed, "--format", "tsv"]
    table = subprocess.run(command, capture_output=True, text=True, check=False).stdout.splitlines()
    (demo.parent / "accepted.tsv").write_text("\n".join(table[:2]))
    output_of("cc", *STRICT, repository / "tests/c/validation.c", *pkg_config("--cflags", "--libs"))
    findings, overlaps, new, messages = output_of("./a.out").split("\n", 3)

    assert findings == "[]"
    assert len(json.loads(overlaps)) == len(table) - 1
    assert json.loads(overlaps)[0]["depth"] == pytest.approx(4, rel=0.01)
    assert json.loads(new) == json.loads(overlaps)[1:]
    assert "--" not in messages.replace("-->", "")
    assert 'sagrada_options_set(options, "overlay", …)' in messages
    assert 'sagrada_at(detector, "2016-05-12T10:00:00Z", &snapshot)' in messages
