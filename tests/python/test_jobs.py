import gc
import math
import pickle
import signal
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

import hist
import matplotlib.figure
import mplhep
import numpy as np
import pyarrow.parquet as pq
import pytest
import sagrada
import uproot
from sagrada import Algorithm, Axis, Input, Job, Output
from uhi.typing.plottable import PlottableHistogram

RECONSTRUCT = "sagrada-demo/reconstruct.opts"


@dataclass
class Cluster:
    energy: float
    cells: list[int]
    label: str | None


def job_of(*algorithms, events=20, **options):
    job = Job(
        algorithms=algorithms,
        options={name.replace("_", "."): value for name, value in options.items()},
    )
    job["ApplicationMgr.TopAlg"] = [one.__name__ for one in algorithms]
    job["ApplicationMgr.EvtMax"] = events
    return job


class MakeClusters(Algorithm):
    scale = sagrada.Property(1.0, "MeV for each count")
    clusters = Output("/Event/Rec/Clusters", list[Cluster])
    spectrum = sagrada.BookedHistogram(
        "Spectrum", Axis.regular(4, 0, 20, "E"), Axis.variable([0, 1, 3])
    )
    trend = sagrada.BookedProfile("Trend", Axis.regular(2, 0, 20))
    energy = sagrada.Counter()

    def execute(self, event):
        energy = self.scale * event.number
        event[self.clusters] = [Cluster(energy, np.arange(2), None), Cluster(math.nan, [], "noise")]
        self.spectrum.fill(event, energy, [0.5, 2], weight=[1, 3])
        self.trend.fill(event, event.number, energy)
        self.energy.add(event, energy)


def test_the_same_job_as_the_command(demo, command):
    outcome = Job(RECONSTRUCT).run()
    tallies = command("run", RECONSTRUCT)
    assert [outcome.algorithms[row["algorithm"]]["passed"] for row in tallies] == [
        row["passed"] for row in tallies
    ]
    with uproot.open("residuals.root") as file:
        for path, ours in outcome.histograms.items():
            assert ours.values(flow=True).tolist() == file[path].values(flow=True).tolist()
    assert outcome.histograms.keys() == sagrada.read_histograms("residuals.root").keys() != set()


def test_stepping_shows_the_stores(demo):
    raw = pq.read_table(demo / "raw.parquet")
    with Job(RECONSTRUCT) as job:
        first = job.step()
        assert job.histograms["MonitorTracks/chi2"].entries == len(first["Rec/Tracks"]) > 0
        third = job.step(2)
        with pytest.raises(RuntimeError, match="while it runs"):
            job["ApplicationMgr.EvtMax"] = 5
    assert (first.number, third.number, third.run) == (0, 2, sagrada.Run(1))
    assert third["Raw/Hits"] == raw["Raw/Hits"][2].as_py()
    assert len(third["/Event/MC/Particles"][0]["momentum"]) == 3
    assert len(first["Rec/Tracks"][0]["points"][0]) == 3
    assert third.detector["Conditions/Online/Magnet"].Polarity == -1
    assert job.outcome.events == pq.read_table("events.parquet").num_rows == 3
    assert [event.number for event in job_of(MakeClusters, events=4)] == [0, 1, 2, 3]


def test_an_abandoned_job_leaves_no_drafts(demo):
    Job(RECONSTRUCT).step()
    gc.collect()
    assert not list(Path().glob(".*partial"))


def test_outputs_are_stored_and_read_again(demo):
    class Read(Algorithm):
        clusters = Input("Rec/Clusters")
        seen = sagrada.Collector()

        def execute(self, event):
            self.seen.add(event, event[self.clusters][0]["energy"])

        def finalize(self):
            energies.append(self.seen)

    energies = []
    stream = {
        "ApplicationMgr_OutStream": ["Dst"],
        "Dst_Output": Path("out.parquet"),
        "Dst_ItemList": ["/Event#*"],
    }
    job_of(MakeClusters, Read, MakeClusters_Scale=2, **stream).run()
    job_of(Read, EventSelector_Input=["out.parquet"]).run()
    assert energies == [[2.0 * number for number in range(20)]] * 2
    first, noise = pq.read_table("out.parquet")["Rec/Clusters"][3].as_py()
    assert first == {"energy": 6.0, "cells": [0, 1], "label": None}
    assert math.isnan(noise["energy"])


def test_python_stands_between_algorithms_in_rust(demo):
    @sagrada.derived
    def current(snapshot):
        return snapshot["Conditions/Online/Magnet"].Current

    class DropTrack(Algorithm):
        raw = Input("/Event/Raw/Hits")
        kept = Output("/Event/Kept")
        magnet = sagrada.Condition(current)
        gains = sagrada.Condition("/dd/Conditions/Calibration/Gains")
        field = sagrada.MagneticField()

        def execute(self, event):
            assert (event[self.magnet], event[self.gains].Gains[5]) == (5850, 2.61)
            assert event[self.field]([0, 0, 1500])[1] == pytest.approx(-1)
            event[self.kept] = [hit for hit in event[self.raw] if hit["track"] > 1]

    job = Job(RECONSTRUCT, {"FitTracks.Hits": "/Event/Kept"}, algorithms=[DropTrack])
    job["ApplicationMgr.TopAlg"] = ["DropTrack", *job["ApplicationMgr.TopAlg"]]
    assert [track["track"] for track in job.step()["Rec/Tracks"]] == [2, 3, 4, 5]
    assert job.run().events == 300


def test_any_object_passes_between_python_algorithms_whatever_the_threads():
    class Draw(Algorithm):
        drawn = Output("Drawn")

        def execute(self, event):
            event[self.drawn] = complex(event.random.normal(), 1)

    class Keep(Algorithm):
        drawn = Input("Drawn")
        total = sagrada.Counter()

        def execute(self, event):
            self.total.add(event, event[self.drawn].real)
            return event[self.drawn].real > 0

    one, four = (
        job_of(Draw, Keep, events=400, ApplicationMgr_Threads=count).run() for count in (1, 4)
    )
    assert one.record["counters"] == four.record["counters"]
    assert 160 < four.algorithms["Keep"]["passed"] < 240


def test_histograms_follow_the_protocol():
    histograms = job_of(MakeClusters).run().histograms
    spectrum, trend = histograms["MakeClusters/spectrum"], histograms["MakeClusters/trend"]
    assert isinstance(spectrum, PlottableHistogram)
    theirs = hist.Hist.new.Reg(4, 0, 20).Var([0, 1, 3]).Weight()
    theirs.fill(np.repeat(range(20), 2), [0.5, 2] * 20, weight=[1, 3] * 20)
    for ours in (spectrum, hist.Hist(spectrum)):
        assert ours.values(flow=True).tolist() == theirs.values(flow=True).tolist()
        assert ours.variances().tolist() == theirs.variances().tolist()
        assert ours.axes[0].label == "E"
    means = hist.Hist.new.Reg(2, 0, 20).WeightedMean().fill(range(20), sample=range(20))
    for ours in (trend, hist.Hist(trend)):
        assert ours.values() == pytest.approx(means.values())
        assert ours.variances() == pytest.approx(means.variances())
    axes = matplotlib.figure.Figure().subplots()
    assert mplhep.histplot(trend, ax=axes, flow=None)[0].stairs.get_data().values.tolist() == [
        4.5,
        14.5,
    ]


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"MakeClusters_Scale": "big"}, "`MakeClusters.Scale` is 'big'"),
        ({"MakeClusters_Scael": 2}, "did you mean `Scale`"),
        ({"MakeClusters_Clusters": "/Elsewhere"}, "not below /Event"),
    ],
)
def test_wrong_options_are_named(options, words):
    with pytest.raises(sagrada.Error, match=words):
        job_of(MakeClusters, **options).run()


def test_failures_say_where(demo):
    class Faulty(Algorithm):
        energy = Output("Energy", float)

        def execute(self, event):
            event[self.energy] = (
                [1 / (3 - event.number)] if self.name == "Listing" else 1 / (3 - event.number)
            )

    class Early(Algorithm):
        energy = Input("Energy")

    with pytest.raises(
        sagrada.Error, match=r"(?s)ZeroDivisionError.*test_jobs.py.*`Faulty` failed on event 3"
    ):
        job_of(Faulty).run()
    assert job_of(Faulty, Faulty_ErrorMax=2).run().algorithms["Faulty"]["failed"] == 1
    with pytest.raises(sagrada.Error, match="before `Faulty.Energy` writes it"):
        job_of(Early, Faulty).run()
    listing = job_of(Faulty)
    listing["ApplicationMgr.TopAlg"] = ["Faulty/Listing"]
    with pytest.raises(sagrada.Error, match="in writing /Event/Energy"):
        listing.run()


def test_components_include_ours():
    known = sagrada.components([MakeClusters])
    assert known["MakeClusters"].properties["Scale"] == ["1.0", "MeV for each count"]
    assert known["FitTracks"].kind == "algorithm"


@pytest.mark.parametrize(
    ("ending", "code"),
    [("sagrada.main([Wait])", 130), ("sagrada.Job('job.opts', algorithms=[Wait]).run()", -2)],
)
def test_ctrl_c_ends_a_job_cleanly(tmp_path, ending, code):
    (tmp_path / "job.opts").write_text(
        'ApplicationMgr.TopAlg = {"Wait"}; ApplicationMgr.EvtMax = 100000; ApplicationMgr.Record = "record.json";'
    )
    script = f"""
import sagrada, time
class Wait(sagrada.Algorithm):
    def execute(self, event):
        print("running", flush=True) if event.number == 0 else time.sleep(0.01)
{ending}
"""
    command = [sys.executable, "-c", script, "run", "job.opts"]
    with subprocess.Popen(command, cwd=tmp_path, stdout=subprocess.PIPE, text=True) as process:
        next(line for line in process.stdout if line == "running\n")
        process.send_signal(signal.SIGINT)
        assert process.wait(60) == code
    assert '"exit_code": 130' in (tmp_path / "record.json").read_text()


def test_a_histogram_keeps_its_labels_and_errors_in_a_pickle(real_data):
    cases = real_data / "cases/event-files"
    flow = sagrada.read_histograms(cases / "root-merge-histograms/a.root")["cutflow"]
    assert pickle.loads(pickle.dumps(flow)).axes[0].bin_labels == ("mu", "e", "tau")
    spread = sagrada.read_histograms(cases / "root-plot-histograms/odd.root")["spread"]
    assert pickle.loads(pickle.dumps(spread)).variances()[0] == pytest.approx(1.25)
    with pytest.warns(UserWarning, match="auto is left out"):
        assert list(sagrada.read_histograms(cases / "root-plot-histograms/auto.root")) == ["fine"]
