"""nopayloaddb's own Python client, against `sagrada serve` on loopback, on both engines."""

import hashlib
import json
import os
import sqlite3
import subprocess
import sys
import time
import uuid
from contextlib import closing, contextmanager
from pathlib import Path

import pytest
import requests
from nopayloaddb_client import NoPayloadDBClient, NoPayloadDBError

PROGRAM = Path(__file__).resolve().parents[2] / "target/debug/sagrada"
OPEN_END = 2**63 - 1


def run(*command):
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stderr
    return done.stdout


def client_command(name, *arguments):
    return run(Path(sys.executable).with_name(name), *arguments)


@contextmanager
def serving(database, prefix, monkeypatch):
    """A private server, which the client finds by the variables that start with `prefix`."""
    token = run(PROGRAM, "token", "create", "tester", "--db", database).strip()
    log = Path(f"{prefix}.log")
    command = [PROGRAM, "serve", "--db", database, "--listen", "127.0.0.1:0", "--private"]
    with log.open("w") as said, subprocess.Popen(command, stderr=said) as server:
        try:
            deadline = time.monotonic() + 60
            while "\n" not in (rest := log.read_text().partition("listening on ")[2]):
                assert server.poll() is None and time.monotonic() < deadline, log.read_text()
                time.sleep(0.02)
            monkeypatch.setenv(f"{prefix}_URL", rest.split()[0])
            monkeypatch.setenv(f"{prefix}_FILES_URL", rest.split()[0])
            monkeypatch.setenv(f"{prefix}_TOKEN", token)
            yield
        finally:
            server.terminate()


@pytest.fixture(params=["sqlite", "postgres"])
def database(request, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("NOPAYLOADDB_CACHE_DIR", str(tmp_path / "cache"))
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    if request.param == "sqlite":
        return "conditions.db"
    server = os.environ.get("SAGRADA_TEST_POSTGRES") or pytest.skip("needs SAGRADA_TEST_POSTGRES")
    name = f"test_{uuid.uuid4().hex}"
    run("psql", server, "-qc", f"CREATE DATABASE {name}")
    return f"{server.rpartition('/')[0]}/{name}"


@pytest.fixture
def client(database, monkeypatch):
    with serving(database, "NOPAYLOADDB", monkeypatch), NoPayloadDBClient.from_env() as client:
        yield client


def urls(rows):
    return [row["payload_url"] for row in rows]


def test_commands_read_what_the_populate_tool_wrote(client, database):
    def ask(*arguments):
        return json.loads(client_command("nopayloaddb", *arguments))

    client_command("nopayloaddb-populate-test-data")
    tag = "ClientTutorialGT"
    (summary,) = ask("list-global-tags")
    assert (summary["name"], summary["payload_iov_count"]) == (tag, 5)
    assert ask("get-global-tag", tag, "--light") == summary
    lists = ask("get-global-tag", tag)["payload_lists"]
    names = {one["payload_type"]: one["name"] for one in lists}
    assert len(names) == 4 and ask("get-global-tag-payload-lists", tag) == names
    beam = ask("query-payloads", tag, "0", "100", "--payload-type", "ClientTutorialBeam")
    assert urls(beam) == ["beam/beam-calibration-v2.json"]

    files = ask("get-payload-files", tag, "0", "99")
    assert files.keys() == names.keys()
    text = Path(files["ClientTutorialBeam"]).read_text()
    assert json.loads(text)["calibration"] == "v1"
    where = ["--db", database, "--tag", tag]
    assert run(PROGRAM, "db", "get", "/ClientTutorialBeam", "--at", "run:0:99", *where) == text


def test_the_populate_tool_replaces_only_the_rows_that_differ(client):
    client_command("nopayloaddb-populate-test-data")
    client.clone_global_tag("ClientTutorialGT", "copy")
    before = client.list_payload_iovs()
    assert "removed" not in client_command("nopayloaddb-populate-test-data")
    assert "removed" not in client_command("nopayloaddb-populate-test-data", "--global-tag", "copy")
    assert client.list_payload_iovs() == before

    beam = client.get_global_tag_payload_lists("ClientTutorialGT")["ClientTutorialBeam"]
    client.create_and_attach_payload_iov(
        beam, payload_url="stray", checksum="md5:00", major_iov=7, minor_iov=0
    )
    assert client_command("nopayloaddb-populate-test-data").count("removed") == 3
    after = client.list_payload_iovs()
    assert sorted(urls(after)) == sorted(urls(before))
    assert [row for row in after if row["payload_list"] != beam] == [
        row for row in before if row["payload_list"] != beam
    ]


def test_commands_read_two_servers(client, monkeypatch):
    def ask(*arguments):
        return client_command("multiRI-nopayloaddb", *arguments)

    tag = "MultiSourceTutorialGT"
    client_command("nopayloaddb-populate-test-data", "--source-profile", "experiment-a")
    with serving("second.db", "NOPAYLOADDB_RI2", monkeypatch):
        with monkeypatch.context() as second:
            for name in ["URL", "FILES_URL", "TOKEN"]:
                second.setenv(f"NOPAYLOADDB_{name}", os.environ[f"NOPAYLOADDB_RI2_{name}"])
            client_command("nopayloaddb-populate-test-data", "--source-profile", "experiment-b")
        assert ask("list-global-tags").count(tag) == 2
        for arguments in [
            ["get-global-tag", tag],
            ["get-global-tag-payload-lists", tag],
            ["query-payloads", tag, "0", "50"],
            ["get-payload-files", tag, "0", "50"],
        ]:
            answer = ask(*arguments)
            assert "ClientTutorialBeam" in answer and "ClientTutorialTrigger" in answer, answer


def test_a_payload_that_sagrada_stored_is_downloaded(client, database):
    Path("gains.json").write_text('{"gain": 1.02}')
    put = ["put", "/Ecal/Gains", "gains.json", "--since", "run:100", "--tag", "prod"]
    run(PROGRAM, "db", *put, "--db", database)
    deadline = time.monotonic() + 60
    while not (files := client.get_payload_files("prod", 100, 0)):
        assert time.monotonic() < deadline
    assert files["Ecal/Gains"].suffix == ".json"
    assert files["Ecal/Gains"].read_text() == '{"gain": 1.02}'
    (name,) = client.get_global_tag_payload_lists("prod").values()
    assert client.get_payload_list(name)["iov_count"] == 1
    client.delete_payload_iov("prod", "Ecal/Gains", 100, 0)
    assert client.query_payloads("prod", 100, 0) == []


def test_every_method_of_the_library(client):
    for status in ["unlocked", "locked"]:
        client.create_global_tag_status(status)
    assert [one["name"] for one in client.list_global_tag_statuses()] == ["unlocked", "locked"]
    client.create_global_tag("run 3", "calibration")
    kind = client.create_payload_type("Map")
    assert client.list_payload_types() == client.browse_payload_types(search="ma").results == [kind]
    name = client.create_payload_list("Map")["name"]
    assert client.attach_payload_list("run 3", name)["global_tag"] == "run 3"

    content = bytes(range(256)) * 8192
    Path("field map.bin").write_bytes(content)
    file = client.upload_payload("field map.bin")
    assert file.checksum == f"sha256:{hashlib.sha256(content).hexdigest()}"
    named = {"payload_url": file.payload_url, "checksum": file.checksum}
    posted = client.create_payload_iov(**named, major_iov=1, minor_iov=0)
    row = client.attach_payload_iov(name, posted["id"])
    assert client.get_payload_iov(posted["id"]) == row and row["major_iov_end"] == OPEN_END
    assert client.download_payload(row).read_bytes() == content
    assert [one["payload_iov"] for one in client.list_payload_lists()] == [[row]]

    client.clone_global_tag("run 3", "copy")
    client.change_global_tag_status("copy", "locked")
    assert client.browse_global_tags(status="locked").results == [
        client.get_global_tag("copy", light=True)
    ]
    assert client.browse_payload_lists(global_tag="run 3").results == [
        client.get_payload_list(name)
    ]
    page = client.browse_payload_iovs(page=2, page_size=1, sort="global_tag", order="desc")
    assert (page.count, page.total_pages, page.results[0]["global_tag"]) == (2, 2, "copy")

    with pytest.raises(NoPayloadDBError, match="locked"):
        client.delete_global_tag("copy")
    Path("field map.bin").write_bytes(b"other")
    with pytest.raises(NoPayloadDBError, match="never replaced"):
        client.upload_payload("field map.bin")
    with pytest.raises(NoPayloadDBError, match="An open end is left out"):
        client.create_payload_iov(**named, major_iov=1, minor_iov=0, major_iov_end=-1)
    stranger = NoPayloadDBClient(access_token="wrong")
    with stranger, pytest.raises(NoPayloadDBError, match="token is unknown"):
        stranger.download_payload(file.payload_url, checksum="sha256:00")

    client.change_global_tag_status("copy", "unlocked")
    client.delete_global_tag("copy")
    client.delete_payload_iov("run 3", "Map", 1, 0)
    client.delete_payload_list(name)
    client.delete_payload_type("Map")
    client.delete_global_tag("run 3")
    assert client.list_global_tags() == client.list_payload_types() == []
    assert client.list_payload_iovs() == client.list_payload_lists() == []


@pytest.mark.parametrize("database", ["sqlite"], indirect=True)
def test_a_page_of_rows_reads_no_other_rows(client, database):
    rows = (f"/Map\trun:{run}\trun:{run + 1}\tmap{run}\tc\n" for run in range(1000))
    Path("batch.tsv").write_text("folder\tsince\tuntil\turl\tchecksum\n" + "".join(rows))
    run(PROGRAM, "db", "put", "--batch", "batch.tsv", "--db", database)
    with closing(sqlite3.connect(database)) as connection, connection:
        (root,) = connection.execute("SELECT root FROM folder_versions").fetchone()
        token = {"Authorization": f"Bearer {os.environ['NOPAYLOADDB_TOKEN']}"}
        top = requests.get(f"{client.base_url}/api/v1/pages/{root.hex()}", headers=token).json()
        lost = [(bytes.fromhex(link["sha256"]),) for link in top["pages"][:-1]]
        connection.executemany("DELETE FROM objects WHERE hash = ?", lost)

    page = client.browse_payload_iovs(page=500, page_size=2, global_tag="main")
    assert (page.count, urls(page.results)) == (1000, ["map998", "map999"])
    assert client.browse_payload_lists().results[0]["iov_count"] == 1000
    with pytest.raises(NoPayloadDBError, match="holds no payload"):
        client.browse_payload_iovs()
