"""Detector description and conditions: what did the detector look like at this moment?

`Detector` gives snapshots of a detector, `Database` reads and writes conditions, and `Job`
runs algorithms over events. Units are mm, ns, MeV and radian; see `sagrada.units`.
"""

from . import units
from ._algorithm import Algorithm, Particle
from ._alignment import Alignment, Correction, FitRow
from ._batch import Batch, External
from ._command import main
from ._database import Database
from ._declarations import (
    BookedHistogram,
    BookedProfile,
    Collector,
    Condition,
    Counter,
    Input,
    MagneticField,
    Output,
    Property,
    TagOutput,
)
from ._detector import Detector
from ._errors import (
    BadValueError,
    Error,
    GapError,
    NotFoundError,
    SagradaWarning,
    UnreachableError,
)
from ._event import Event
from ._histogram import Axis, Histogram, read_histograms
from ._job import Component, Job, Outcome, components, merge
from ._keys import Run, Time, Validity
from ._maps import MaterialMap, Slice
from ._native import VERSION as __version__
from ._navigation import Location, Locations, Stretch
from ._objects import StoreObject
from ._rows import (
    Difference,
    Folder,
    FolderDeclaration,
    Interval,
    LogEntry,
    Payload,
    Receipt,
    RunTimes,
    Tag,
    ValueChange,
)
from ._snapshot import Derived, Snapshot, derived
from ._table import Row, Table

__all__ = [
    "Algorithm",
    "Alignment",
    "Axis",
    "BadValueError",
    "Batch",
    "BookedHistogram",
    "BookedProfile",
    "Collector",
    "Component",
    "Condition",
    "Correction",
    "Counter",
    "Database",
    "Derived",
    "Detector",
    "Difference",
    "Error",
    "Event",
    "External",
    "FitRow",
    "Folder",
    "FolderDeclaration",
    "GapError",
    "Histogram",
    "Input",
    "Interval",
    "Job",
    "Location",
    "Locations",
    "LogEntry",
    "MagneticField",
    "MaterialMap",
    "NotFoundError",
    "Outcome",
    "Output",
    "Particle",
    "Payload",
    "Property",
    "Receipt",
    "Row",
    "Run",
    "RunTimes",
    "SagradaWarning",
    "Slice",
    "Snapshot",
    "StoreObject",
    "Stretch",
    "Table",
    "Tag",
    "TagOutput",
    "Time",
    "UnreachableError",
    "Validity",
    "ValueChange",
    "__version__",
    "components",
    "derived",
    "main",
    "merge",
    "read_histograms",
    "units",
]
