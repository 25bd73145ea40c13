import os
import signal
from pathlib import Path

import pyarrow.parquet as pq
import pytest
import sagrada
import sagrada.cluster
from distributed import Client, LocalCluster


@pytest.fixture
def client():
    loopback = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, **loopback) as cluster,
        Client(cluster) as client,
    ):
        yield client


def test_shards_give_the_whole_job_although_a_worker_dies_and_the_tag_moves(demo, client):
    class Disturb(sagrada.Algorithm):
        is_armed = sagrada.Property(False)

        def execute(self, event):
            if self.is_armed and event.number == 130 and not Path("killed").exists():
                Path("killed").touch()
                database = sagrada.Database("sagrada-demo/conditions.db")
                database.put("/dd/Conditions/Online/Motion", {"Opening": 3}, since="2026-05-02")
                os.kill(os.getpid(), signal.SIGKILL)

    job = sagrada.Job(demo / "reconstruct.opts", algorithms=[Disturb])
    job["ApplicationMgr.TopAlg"] += ["Disturb"]
    job["ApplicationMgr.Record"] = "record-{shard}.json"
    whole, events = job.run(), pq.read_table("events.parquet")
    for output in ("events.parquet", "residuals.root"):
        Path(output).unlink()

    job["Disturb.IsArmed"] = True
    merged = sagrada.cluster.run(job, client, shards=5)

    assert merged.algorithms == whole.algorithms
    assert merged.record["conditions"][0]["database"] == whole.record["conditions"][0]["database"]
    assert pq.read_table("events.parquet").equals(events)
    for histograms in (merged.histograms, sagrada.read_histograms("residuals.root")):
        for path, histogram in whole.histograms.items():
            assert histograms[path].values().tolist() == histogram.values().tolist()
    records = {f"record-{index}.json" for index in range(5)}
    assert set(os.listdir()) == {
        "sagrada-demo",
        "killed",
        "events.parquet",
        "residuals.root",
        *records,
    }


def test_a_failed_shard_raises_our_error(demo, client):
    class Fail(sagrada.Algorithm):
        def execute(self, event):
            assert event.number != 7

    job = sagrada.Job(
        None, {"ApplicationMgr.TopAlg": ["Fail"], "ApplicationMgr.EvtMax": 10}, algorithms=[Fail]
    )
    with pytest.raises(sagrada.Error, match="`Fail` failed on event 7"):
        sagrada.cluster.run(job, client, shards=2)


def test_shards_read_a_base_tag_that_changed_after_the_first_tag(demo, client):
    class Read(sagrada.Algorithm):
        gain = sagrada.Condition("/dd/Gain")

        def execute(self, event):
            return event[self.gain].g == 2

    sagrada.Database("c.db", "prod").put("/dd/Gain", {"g": 1}, timeless=True)
    sagrada.Database("c.db").create()
    sagrada.Database("c.db", "prod").put("/dd/Gain", {"g": 2}, timeless=True)
    job = sagrada.Job(algorithms=[Read])
    job["CondDBSvc.ConnectionString"], job["CondDBSvc.BaseTags"] = "c.db", ["prod"]
    job["ApplicationMgr.TopAlg"], job["ApplicationMgr.EvtMax"] = ["Read"], 4
    assert sagrada.cluster.run(job, client, shards=2).algorithms["Read"]["passed"] == 4
