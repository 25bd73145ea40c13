"""Names and comments full of markup, as other people's readers see them in our files."""

import csv
import html.parser
import json
import os
import sqlite3
import subprocess
from pathlib import Path
from xml.etree import ElementTree
from xml.sax.saxutils import escape

import pytest
import sagrada

REPOSITORY = Path(__file__).resolve().parents[2]
MARKUP = """<script>a&b"c'--><b>;DROP TABLE objects"""
DB = ["--db", "sagrada-demo/conditions.db"]


class Page(html.parser.HTMLParser):
    def __init__(self, file):
        super().__init__()
        self.tags, self.text = set(), ""
        self.feed(Path(file).read_text())

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)

    def handle_data(self, data):
        self.text += data


def texts_of(file):
    root = ElementTree.parse(file).getroot()
    return " ".join(
        [*root.itertext(), *(value for node in root.iter() for value in node.attrib.values())]
    )


def rename(demo, old):
    for file in [*demo.rglob("*.xml"), *demo.rglob("*.ent")]:
        file.write_text(file.read_text().replace(old, escape(MARKUP, {'"': "&quot;"})))


def test_in_xml_and_svg(demo, folder):
    rename(demo, "Silicon")
    folder.call("slice", demo, "-o", "slice.svg")
    folder.call("scan", demo, "--eta", "2:5:4", "--split", "material", "--plot", "map.svg")
    folder.call("export", demo, "-o", "out.gdml")
    folder.call("export", demo, "-o", "out")
    assert MARKUP in folder.call("ls", "out", "/dd/Materials").stdout
    for file in ["slice.svg", "map.svg", "out.gdml", *Path("out").glob("*[Mm]aterials*")]:
        assert MARKUP[:20] in texts_of(file), file


def test_in_a_report_and_in_sql(demo, folder):
    rename(demo, "Plane2")
    hits = demo / "hits.tsv"
    hits.write_text(hits.read_text().replace("Plane2", MARKUP))
    fit = [
        "--hits",
        hits,
        "--float",
        "/dd/**/Tracker/*/*",
        "--fix",
        "/dd/**/Plane[05]",
        "--dof",
        "x",
        "--since",
        "2026-05-02",
    ]
    folder.call(
        "align", demo, *DB, *fit, "--write-tag", MARKUP, "-m", MARKUP, "--report", "report.html"
    )
    page = Page("report.html")
    assert "script" not in page.tags and MARKUP in page.text
    assert folder.table("db", "log", *DB, "--tag", MARKUP)[-1]["comment"].startswith(MARKUP)
    assert sqlite3.connect(DB[1]).execute("SELECT count(*) FROM objects").fetchone()[0] > 0


@pytest.mark.parametrize("comment", ["=cmd|' /C calc'!A0", "@SUM(1)", "+1+1", '"a\tb\nc'])
def test_in_a_spreadsheet(demo, folder, comment):
    folder.call("db", "lock", *DB, f"--comment={comment}")
    printed = folder.call("db", "log", *DB, "--format", "tsv").stdout
    last = list(csv.DictReader(printed.splitlines(), dialect="excel-tab"))[-1]
    assert last["comment"] == "'" + comment.replace("\t", r"\t").replace("\n", r"\n")
    assert folder.table("db", "log", *DB)[-1]["comment"] == comment


@pytest.mark.parametrize(
    "name", ["/../out", "/a/../../out", "/a//b", "/..\\..\\out", "/.git/config", "/a\nb"]
)
def test_no_folder_leads_out_of_an_export(demo, name):
    database = sagrada.Database("odd.db")
    with pytest.raises(sagrada.Error, match="no folder's path|does not fit"):
        database.put(name, b"x", timeless=True)
        database.export("inner/tree", tree=True)
    assert not list(Path().rglob("out")) and not list(Path().rglob("config"))


@pytest.mark.parametrize("name", ["..", "../out", "detector"])
def test_no_catalog_does(demo, folder, name):
    entry = demo / "detector.xml"
    catalog = f"<catalog name={json.dumps(name)}><condition name='odd'/></catalog>"
    entry.write_text(
        entry.read_text().replace('<catalog name="dd">', f'<catalog name="dd">{catalog}')
    )
    Path("inner").mkdir()
    command = [REPOSITORY / "target/debug/sagrada", "export", demo, "-o", "inner/export"]
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    assert set(os.listdir()) == {demo.name, "inner"} and os.listdir("inner") in ([], ["export"])
    if name == "detector":
        assert folder.table("ls", "inner/export", "/dd/detector")[0]["path"] == "/dd/detector/odd"
    else:
        assert done.stderr.startswith("warning") and name in done.stderr, done.stderr
