"""Tracking particles with Geant4, in a snapshot's aligned geometry. It needs `geant4-pybind`."""

from ._hits import Geant4Hits, Hit
from ._simulation import Primary, Simulation, Step

__all__ = ["Geant4Hits", "Hit", "Primary", "Simulation", "Step"]
