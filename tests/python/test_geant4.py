import numpy as np
import pytest
import sagrada
from sagrada.geant4 import Geant4Hits, Primary, Simulation

SENSOR = "/dd/Geometry/Tracker/Plane"


def test_hits_are_our_own_crossings_as_the_detector_moves(demo):
    job = sagrada.Job(demo / "detector.opts", algorithms=[Geant4Hits])
    job["CondDBSvc.DefaultTAG"] = "truth"
    job["ApplicationMgr.TopAlg"] = ["ParticleGun", "Geant4Hits"]
    job["ApplicationMgr.EvtMax"] = 3
    # Open, closed, and knocked out of alignment.
    job["EventClockSvc.FakeEventTime.StartTime"] = "2026-05-01T10:00:00Z"
    job["EventClockSvc.FakeEventTime.TimeStep"] = "36000s"
    job["ParticleGun.Count"] = 40
    job["ParticleGun.Angle"] = [0.02, 0.2]
    job["Geant4Hits.Resolution"] = [0, 0]
    job["Geant4Hits.Detectors"] = ["Tracker"]
    compared = 0
    for event in job:
        for number, particle in enumerate(event["MC/Particles"]):
            start, direction = np.array(particle["position"]), np.array(particle["momentum"])
            direction /= np.linalg.norm(direction)
            crossings = [
                one
                for one in event.detector.trace(start, start + 1000 * direction)
                if one.volume == SENSOR
            ]
            hits = [hit for hit in event["Raw/Hits"] if hit["track"] == number]
            for hit, crossing in zip(hits, crossings, strict=True):
                assert hit["entry"] == pytest.approx(start + crossing.start * direction, abs=1e-8)
                assert hit["exit"] == pytest.approx(start + crossing.end * direction, abs=1e-8)
                middle = event.detector.locate(
                    start + (crossing.start + crossing.end) / 2 * direction
                )
                assert hit["element"] == middle.element
                assert [hit["u"], hit["v"]] == pytest.approx(middle.local[:2], abs=1e-8)
                compared += 1
    assert compared > 300


def test_the_track_fit_takes_the_hits(demo):
    job = sagrada.Job(demo / "simulate.opts", algorithms=[Geant4Hits])
    job["ApplicationMgr.TopAlg"] = ["ParticleGun", "Geant4Hits", "FitTracks", "MonitorTracks"]
    job["ApplicationMgr.EvtMax"] = 40
    job["Geant4Hits.Detectors"] = ["Tracker"]
    job["FitTracks.Momentum"] = 1e9
    tracks = [track for event in job for track in event["Rec/Tracks"]]
    assert sum(track["chi2"] for track in tracks) / sum(
        track["ndf"] for track in tracks
    ) == pytest.approx(1, abs=0.12)


def test_a_charged_particle_bends(demo):
    snapshot = sagrada.Detector(demo, nominal=True).at()
    with Simulation(
        snapshot, field=lambda _: np.array([0, 1.0, 0]), detectors=["Tracker"]
    ) as geant4:
        steps = geant4.track([Primary([60, 0, 0], [0, 0, 3000], charge=1)])
    radius = 3000 / 0.299792458
    assert len(steps) == 6
    for x, _, z in (step.entry for step in steps):
        assert x == pytest.approx(60 - radius + np.sqrt(radius**2 - z**2), abs=2e-3)


def test_a_failure_of_geant4_is_an_exception(demo):
    with pytest.raises(sagrada.Error, match="Geant4 has ended"):
        Simulation(sagrada.Detector(demo, nominal=True).at(), physics="QED")
