"""The process that holds Geant4. It reads `detector.gdml`, and then tracks what it is sent."""

# mypy: disable-error-code="misc"
# Geant4 comes without types, so that each of its classes is `Any`.

import sys
from multiprocessing.connection import Connection
from typing import Any

import geant4_pybind as g4

parent = Connection(int(sys.argv[1]))
physics, has_field, detectors = sys.argv[2], bool(sys.argv[3]), set(sys.argv[4:])
steps: list[tuple[Any, ...]] = []
primaries: list[tuple[int, float, list[float], list[float]]] = []


def coordinates(vector: Any) -> list[float]:
    return [vector.x, vector.y, vector.z]


class Sensitive(g4.G4VSensitiveDetector):
    def ProcessHits(self, step: Any, history: Any) -> bool:
        track, before, after = step.GetTrack(), step.GetPreStepPoint(), step.GetPostStepPoint()
        steps.append(
            (
                track.GetTrackID() - 1,
                track.GetParentID() - 1 if track.GetParentID() else None,
                track.GetDefinition().GetPDGEncoding()
                if physics
                else primaries[track.GetTrackID() - 1][0],
                coordinates(before.GetPosition()),
                coordinates(after.GetPosition()),
                step.GetTotalEnergyDeposit(),
                before.GetGlobalTime(),
            )
        )
        return True


class Field(g4.G4MagneticField):
    def GetFieldValue(self, point: Any, field: Any) -> None:
        parent.send(("field", list(point)[:3]))
        for axis, tesla in enumerate(parent.recv()):
            field[axis] = tesla * g4.tesla


class Construction(g4.G4VUserDetectorConstruction):
    def Construct(self) -> Any:
        self.parser = g4.G4GDMLParser()
        self.parser.Read("detector.gdml", False)
        return self.parser.GetWorldVolume()

    def ConstructSDandField(self) -> None:
        self.sensitive = Sensitive("sensitive")
        g4.G4SDManager.GetSDMpointer().AddNewDetector(self.sensitive)
        for volume, entries in self.parser.GetAuxMap().items():
            names = {str(entry.value) for entry in entries if entry.type == "SensDet"}
            if names & (detectors or names):
                volume.SetSensitiveDetector(self.sensitive)
        if has_field:
            self.field = Field()
            manager = g4.G4TransportationManager.GetTransportationManager().GetFieldManager()
            manager.SetDetectorField(self.field)
            manager.CreateChordFinder(self.field)


class Geantinos(g4.G4VPhysicsConstructor):
    def ConstructParticle(self) -> None:
        g4.G4Geantino.Definition()
        g4.G4ChargedGeantino.Definition()

    def ConstructProcess(self) -> None:
        """They are only transported."""


class Gun(g4.G4VUserPrimaryGeneratorAction):
    """Hands in the last event's steps, and waits for the next particles."""

    def __init__(self) -> None:
        super().__init__()
        self.gun = g4.G4ParticleGun(1)

    def GeneratePrimaries(self, event: Any) -> None:
        parent.send(("steps", steps))
        steps.clear()
        primaries[:], seed = parent.recv()
        g4.G4Random.setTheSeed(seed)
        gun = self.gun
        for pdg_id, charge, position, momentum in primaries:
            gun.SetParticleDefinition(definition(pdg_id, charge))
            if not physics:
                gun.SetParticleCharge(charge)
            gun.SetParticlePosition(g4.G4ThreeVector(*position))
            gun.SetParticleMomentum(g4.G4ThreeVector(*momentum))
            gun.GeneratePrimaryVertex(event)


def definition(pdg_id: int, charge: float) -> Any:
    if not physics:
        return (g4.G4ChargedGeantino if charge else g4.G4Geantino).Definition()
    found = g4.G4ParticleTable.GetParticleTable().FindParticle(pdg_id)
    return found or sys.exit(f"Geant4 has no particle of the PDG id {pdg_id}")


def physics_list() -> Any:
    if physics:
        return getattr(g4, physics, lambda: sys.exit(f"Geant4 has no physics list `{physics}`"))()
    geantinos = g4.G4VModularPhysicsList()
    geantinos.RegisterPhysics(Geantinos())
    return geantinos


def serve() -> None:
    manager = g4.G4RunManagerFactory.CreateRunManager(g4.G4RunManagerType.SerialOnly)
    manager.SetUserInitialization(Construction())
    manager.SetUserInitialization(physics_list())
    manager.SetUserAction(Gun())
    manager.Initialize()
    # All is one run, since the start of a run visits every volume: in LHCb that takes a minute.
    manager.BeamOn(2**31 - 1)


serve()
