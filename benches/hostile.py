"""Inputs that are past a limit. Each case gives its files, and the command that reads them."""

from collections.abc import Callable
from itertools import pairwise
from pathlib import Path

Files = dict[str, str | int | tuple[str, int]]
"""By name: the text, the size of a file of zeros, or a text and the size that zeros fill."""
Case = tuple[Files, list[str]]

MATERIAL = (
    '<catalog name="Materials"><isotope name="M" A="1*g/mole" Z="1" density="1*g/cm3"/></catalog>'
)
BOX = '<box name="b" sizeX="1" sizeY="1" sizeZ="1"/>'
DEMO = str(Path(__file__).resolve().parent.parent / "examples/demo")
CHECK = ["check", "detector.xml"]


def dddb(content: str = "", declarations: str = "", parameters: str = "", **more: str) -> Case:
    doctype = f"<!DOCTYPE DDDB [{declarations}]>" if declarations else ""
    text = f'{doctype}<DDDB>{parameters}<catalog name="dd">{MATERIAL}{content}</catalog></DDDB>'
    return {"detector.xml": text, **more}, CHECK


def condition(value: str, kind: str = "double") -> str:
    return f'<condition name="c"><param name="p" type="{kind}">{value}</param></condition>'


def volume(name: str, content: str = "", solid: str = BOX) -> str:
    return f'<logvol name="{name}" material="M">{solid}{content}</logvol>'


def copies(count: int) -> str:
    first = '<physvol name="p" logvol="/dd/leaf"/><posXYZ z="1"/>'
    return f'<paramphysvol number="{count}">{first}</paramphysvol>'


def laughs(word: str) -> str:
    levels = (f'<!ENTITY e{level + 1} "{f"&e{level};" * 10}">' for level in range(12))
    return f'<!ENTITY e0 "{word}">' + "".join(levels)


def included_tenfold(word: str) -> Case:
    names = "".join(f'<!ENTITY e{level} SYSTEM "e{level}">' for level in range(13))
    files = {f"e{level + 1}": f"&e{level};" * 10 for level in range(12)}
    return dddb("&e12;", names, e0=word, **files)


def gdml(define: str = "", solids: str = "", world: str = "", solid: str = "b") -> Case:
    def body(name: str, shape: str, content: str) -> str:
        refs = f'<materialref ref="G4_AIR"/><solidref ref="{shape}"/>'
        return f'<volume name="{name}">{refs}{content}</volume>'

    text = (
        f'<gdml><define><variable name="i" value="0"/><variable name="j" value="0"/>{define}</define>'
        f'<solids><box name="b" x="9" y="9" z="9"/>{solids}</solids>'
        f"<structure>{body('leaf', solid, '')}{body('world', 'b', world)}</structure>"
        '<setup name="Default" version="1"><world ref="world"/></setup></gdml>'
    )
    return {"detector.gdml": text}, ["check", "detector.gdml"]


def loop(variable: str, count: int, content: str) -> str:
    return f'<loop for="{variable}" from="1" to="{count}" step="1">{content}</loop>'


def doubled_unions(levels: int) -> str:
    names = ["b", *(f"u{level}" for level in range(1, levels + 1))]
    return "".join(
        f'<union name="{outer}"><first ref="{inner}"/><second ref="{inner}"/></union>'
        for inner, outer in pairwise(names)
    )


def options(text: str, **more: str) -> Case:
    return {"job.opts": text, **more}, ["options", "job.opts"]


def yaml(text: str) -> Case:
    files, _ = dddb()
    return files | {"Conditions/c.yml": text}, ["show", ".", "/dd/Conditions/c/a"]


def demo_job(overlay: Files, *settings: str) -> Case:
    job = f'DetectorDataSvc.DetDbLocation = "{DEMO}"; ApplicationMgr.EvtMax = 1;'
    return overlay | {"job.opts": job + "".join(settings)}, ["run", "job.opts"]


def field_map(text: str) -> Case:
    return demo_job(
        {"map.cdf": text},
        'ApplicationMgr.TopAlg = {"ParticleGun", "SimulateHits"}; SimulateHits.InField = true;',
        'SimulateHits.Sensors = {"/dd/Structure/*/Tracker/*/Plane*"};',
        'MagneticFieldSvc.FieldMapFiles = {"map.cdf"};',
    )


PLACED = '<physvol><volumeref ref="leaf"/></physvol>'
MANY = 200_000
# It starts as text, or it would be refused as a binary file before any limit.
ENDLESS_LINE: Files = {"table": ("1" * 2000, 4 << 30)}

CASES: dict[str, Callable[[], Case]] = {
    "entities in text": lambda: dddb(condition("&e12;", "string"), laughs("ha")),
    "entities that are empty": lambda: dddb(condition("&e12;", "string"), laughs("")),
    "entities in an attribute": lambda: dddb('<catalog name="&e12;"/>', laughs("ha")),
    "entities of elements": lambda: dddb("&e12;", laughs("<a/>")),
    "one large entity, often": lambda: dddb(condition("&e;" * MANY), f'<!ENTITY e "{"1" * MANY}">'),
    "parameter entities": lambda: dddb(
        declarations='<!ENTITY % p SYSTEM "p"> %p;',
        p='<!ENTITY % e0 "ha">'
        + "".join(f'<!ENTITY % e{n + 1} "{f"%e{n};" * 10}">' for n in range(12)),
    ),
    "an include of itself": lambda: dddb("&e;", '<!ENTITY e SYSTEM "e">', e="&e;"),
    "includes, tenfold": lambda: included_tenfold('<parameter name="a" value="1"/>'),
    "empty includes, tenfold": lambda: included_tenfold(""),
    "nested elements": lambda: dddb('<catalog name="c">' * MANY + "</catalog>" * MANY),
    "a nested content model": lambda: dddb(declarations=f"<!ELEMENT a {'(' * MANY}b{')' * MANY}>"),
    "nested parentheses": lambda: dddb(condition("(" * MANY + "1" + ")" * MANY)),
    "nested signs": lambda: dddb(condition("-(" * MANY + "1" + ")" * MANY)),
    "chained parameters": lambda: dddb(
        condition("p0"),
        parameters="".join(f'<parameter name="p{n}" value="p{n + 1}"/>' for n in range(MANY)),
    ),
    "nested booleans": lambda: dddb(
        volume("v", solid=f'<union name="u">{BOX}' * 240 + BOX + "</union>" * 240)
    ),
    "a wide boolean": lambda: dddb(volume("v", solid=f'<union name="u">{BOX * MANY}</union>')),
    "nested volumes": lambda: dddb(
        "".join(volume(f"v{n}", f'<physvol name="p" logvol="/dd/v{n + 1}"/>') for n in range(1000))
        + volume("v1000")
    ),
    "copies": lambda: dddb(volume("leaf") + volume("v", copies(10**9))),
    "copies in many volumes": lambda: dddb(
        volume("leaf") + "".join(volume(f"v{n}", copies(900_000)) for n in range(100))
    ),
    "a GDML loop": lambda: gdml(world=loop("i", 10**12, PLACED)),
    "nested GDML loops": lambda: gdml(world=loop("i", 900_000, loop("j", 900_000, PLACED))),
    "empty GDML loops": lambda: gdml(world=loop("i", 900_000, loop("j", 900_000, ""))),
    "GDML replicas": lambda: gdml(
        world='<replicavol number="2000000000"><volumeref ref="leaf"/><replicate_along_axis>'
        '<direction x="1"/><width value="1e-9"/><offset value="0"/></replicate_along_axis></replicavol>'
    ),
    "shared GDML booleans": lambda: gdml(solids=doubled_unions(60), solid="u60"),
    "a GDML module of itself": lambda: gdml(
        world='<physvol><file name="detector.gdml"/></physvol>'
    ),
    "nested options": lambda: options("A.b = " + "{" * MANY + "}" * MANY + ";"),
    "doubling options": lambda: options(
        "A.v0 = {1, 1};" + "".join(f"A.v{n + 1} = {{@A.v{n}, @A.v{n}}};" for n in range(60))
    ),
    "chained includes of options": lambda: options(
        '#include "o0"', **{f"o{n}": f'#include "o{n + 1}"' for n in range(300)}
    ),
    "YAML aliases": lambda: yaml(
        "a:\n  e0: &e0 [1, 1]\n"
        + "".join(f"  e{n + 1}: &e{n + 1} [{f'*e{n},' * 10}]\n" for n in range(12))
    ),
    "YAML aliases of a long string": lambda: yaml(
        f"a:\n  e: &e {'x' * MANY}\n  f: [{'*e,' * MANY}]"
    ),
    "many YAML values": lambda: yaml("a:\n  b: [" + "1," * 12_000_000 + "]"),
    "nested JSON": lambda: (
        dddb()[0] | {"dd/Conditions/c": '{"a":' * MANY},
        ["show", ".", "/dd/Conditions/c"],
    ),
    "nested YAML": lambda: yaml("a: " + "[" * MANY + "]" * MANY),
    "a large payload": lambda: (
        {"zeros": 4 << 30},
        ["db", "put", "/F", "zeros", "--timeless", "--db", "c.db"],
    ),
    "an endless payload": lambda: (
        {},
        ["db", "put", "/F", "/dev/zero", "--timeless", "--db", "c.db"],
    ),
    "a large description": lambda: ({"detector.xml": 4 << 30}, CHECK),
    "endless options": lambda: ({}, ["options", "/dev/zero"]),
    "an endless table of points": lambda: (
        dddb()[0] | ENDLESS_LINE,
        ["locate", ".", "--points", "table"],
    ),
    "an endless table of hits": lambda: (
        ENDLESS_LINE,
        [
            "align",
            DEMO,
            "--hits",
            "table",
            "--float",
            "/dd/Structure/*/Tracker/*",
            "--dof",
            "x",
        ],
    ),
    "a field map's grid": lambda: field_map("GEOMETRY\n1 1 1 100000 100000 100000 0\n0 0 0\n"),
}


def write(case: Case, folder: Path) -> list[str]:
    files, command = case
    for name, content in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        with open(folder / name, "wb") as file:
            if isinstance(content, int):
                file.truncate(content)
            elif isinstance(content, tuple):
                file.write(content[0].encode())
                file.truncate(content[1])
            else:
                file.write(content.encode())
    return command
