"""The base of algorithms in Python."""

from typing import NamedTuple

from . import _native
from ._event import Event


class Particle(NamedTuple):
    """One species. The charge is in units of the positron's, the mass in MeV, the lifetime in ns."""

    name: str
    pdg_id: int
    charge: float
    mass: float
    lifetime: float


class Algorithm:
    """Runs once for each event, beside the algorithms in Rust. Options know it by its class's name.

    Several threads may be within `execute` at once, so keep results in the event, a histogram, a
    `Counter` or a `Collector`, and not in `self`.

    >>> from sagrada import Counter, Input, Job, Property
    >>> class Busy(Algorithm):
    ...     least = Property(30, "the fewest hits that pass")
    ...     hits = Input("/Event/Raw/Hits")
    ...     def execute(self, event):
    ...         return len(event[self.hits]) >= self.least
    >>> job = Job(algorithms=[Busy])
    >>> job["EventSelector.Input"] = ["sagrada-demo/raw.parquet"]
    >>> job["ApplicationMgr.TopAlg"] = ["Busy"]
    >>> job["Busy.Least"] = 0
    >>> job.run().algorithms["Busy"]["passed"]
    300
    """

    name: str
    """Its name in the job."""
    log: _native.Log
    """Has `debug`, `info`, `warning` and `error`, which heed its `OutputLevel`."""
    _particles: _native.Particles

    def initialize(self) -> None:
        """Prepares, once the whole job is known to be wired correctly."""

    def execute(self, event: Event) -> bool | None:
        """Processes one event. `False` filters it out; an exception counts towards `ErrorMax`."""
        raise NotImplementedError(f"{type(self).__name__} has no method `execute(self, event)`")

    def finalize(self) -> None:
        """Reports and cleans up. It runs for whatever was initialized, even if the job failed."""

    def particle(self, species: str | int) -> Particle:
        """The entry of the job's table of particles for a name or a PDG id."""
        return Particle(*self._particles.find(species))
