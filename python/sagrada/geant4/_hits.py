"""The algorithm that makes hits with Geant4."""

import threading
from dataclasses import dataclass

import numpy as np

from .._algorithm import Algorithm
from .._declarations import Condition, Input, Output, Property
from .._errors import failure
from .._event import Event
from .._snapshot import derived
from ._simulation import Primary, Simulation, Step, geometry_of


@dataclass(frozen=True)
class Hit(Step):
    """A step with its detector element, and the middle of it as the track fit takes that."""

    element: str
    u: float
    v: float
    sigma_u: float
    sigma_v: float


class Geant4Hits(Algorithm):
    """Tracks an event's particles with Geant4, and keeps the steps in sensitive elements"""

    particles = Input("/Event/MC/Particles")
    hits = Output("/Event/Raw/Hits", list[Hit])
    physics = Property("", "a reference physics list; without one, particles are geantinos")
    detectors = Property(list[str](), "the sensitive detectors that make hits, if not all")
    in_field = Property(False, "whether particles bend in the detector's magnetic field")
    resolution = Property([0.01, 0.01], "the errors by which u and v are smeared")
    geometry = Condition(derived(geometry_of))

    def initialize(self) -> None:
        if len(self.resolution) != 2 or min(self.resolution) < 0:
            raise failure(
                "bad-value",
                f"`{self.name}.Resolution` is {self.resolution}",
                "give two errors in mm",
            )
        self._lock = threading.Lock()
        self._simulation: Simulation | None = None
        self._gdml = b""

    def execute(self, event: Event) -> None:
        primaries = [
            Primary(one["position"], one["momentum"], one["pdg_id"], self._charge(one["pdg_id"]))
            for one in event[self.particles]
        ]
        with self._lock:
            steps = self._simulation_for(event).track(
                primaries, int(event.random.integers(1, 2**31))
            )
        event[self.hits] = self._hits(event, steps)

    def finalize(self) -> None:
        if self._simulation:
            self._simulation.close()

    def _charge(self, pdg_id: int) -> float:
        return self.particle(pdg_id).charge if self.in_field and not self.physics else 0.0

    def _simulation_for(self, event: Event) -> Simulation:
        """It starts anew when the detector has moved."""
        field = event.detector.field if self.in_field else None
        if self._simulation is None or event[self.geometry] != self._gdml:
            self.finalize()
            self._gdml = event[self.geometry]
            self._simulation = Simulation(self._gdml, self.physics, field, self.detectors)
        self._simulation.field = field
        return self._simulation

    def _hits(self, event: Event, steps: list[Step]) -> list[Hit]:
        middles = np.reshape([np.add(step.entry, step.exit) / 2 for step in steps], (-1, 3))
        hits = []
        for step, middle, element in zip(
            steps, middles, event.detector.locate(middles).element, strict=True
        ):
            if element is None:
                hint = "make elements of a GDML file's placements with `DetectorDataSvc.Elements`"
                raise failure(
                    "geant4", f"the sensitive volume at {middle} is in no detector element", hint
                )
            matrix = event.detector.matrix(element)
            local = np.linalg.solve(matrix[:, :3], middle - matrix[:, 3])
            u, v = np.asarray(event.random.normal(local[:2], self.resolution)).tolist()
            sigma_u, sigma_v = self.resolution
            hits.append(
                Hit(**vars(step), element=element, u=u, v=v, sigma_u=sigma_u, sigma_v=sigma_v)
            )
        return hits
