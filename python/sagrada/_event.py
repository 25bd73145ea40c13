"""One event, as an algorithm sees it or as a step has left it."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from . import _native
from ._errors import Error, failure
from ._keys import read_point
from ._snapshot import Snapshot

Header = tuple[int, int, list[str], _native.Snapshot | None]


@dataclass
class Results:
    """What an algorithm has made of an event, each with the index of its declaration."""

    passed: bool = True
    aborts: bool = False
    stops: bool = False
    outputs: list[tuple[int, Any]] = field(default_factory=list)
    fills: list[tuple[int, list[float]]] = field(default_factory=list)
    counts: list[tuple[int, float]] = field(default_factory=list)
    items: list[tuple[int, Any]] = field(default_factory=list)


@dataclass
class Access:
    """What one algorithm has declared, by its declarations."""

    paths: dict[object, str]
    indices: dict[object, int]
    writable: set[object]


class Event(Mapping[Any, Any]):
    """The event store, by path; a path without a leading `/` starts at `/Event`.

    In an algorithm it has only what that declared: `event[self.hits]` reads an `Input` or a
    `Condition`, and `event[self.tracks] = …` writes an `Output`. Structs are dicts.
    """

    def __init__(
        self,
        header: Header,
        objects: dict[str, Any],
        conditions: Mapping[object, Any] | None = None,
        access: Access | None = None,
        seed: int | None = None,
    ) -> None:
        self.number = header[0]
        """Its place in the job's input, from 0."""
        self.id = header[1]
        """The number that the input file gives it, or else `number`."""
        self.time, self.run = read_point(header[2])
        self._snapshot = header[3]
        self._objects = objects
        self._conditions = conditions or {}
        self._access = access or Access({}, {}, set())
        self._seed = seed
        self._results = Results()

    @cached_property
    def detector(self) -> Snapshot:
        """The whole detector at this event's time and run."""
        if self._snapshot is None:
            raise failure(
                "no-detector", "this job has no detector", "set `DetectorDataSvc.DetDbLocation`"
            )
        return Snapshot(self._snapshot)

    @cached_property
    def random(self) -> np.random.Generator:
        """Numbers that depend only on the job's seed, the algorithm's name and the event."""
        if self._seed is None:
            raise RuntimeError("only an algorithm has random numbers")
        return np.random.default_rng(self._seed)

    def abort(self) -> None:
        """Skips the remaining top algorithms and the output streams for this event."""
        self._results.aborts = True

    def request_stop(self) -> None:
        """Makes this the job's last event."""
        self._results.stops = True

    def __getitem__(self, key: Any) -> Any:
        if key in self._conditions:
            return self._conditions[key]
        path = self._path(key)
        if path not in self._objects:
            hint = f"it has {', '.join(self._objects) or 'nothing'}"
            hint += "; an algorithm sees only its own inputs" if self._seed is not None else ""
            raise failure("not-found", f"this event has no {path}", hint)
        if isinstance(self._objects[path], Error):
            raise self._objects[path]
        return self._objects[path]

    def __setitem__(self, output: Any, value: Any) -> None:
        if output not in self._access.writable:
            raise TypeError(f"{output!r} is no Output of this algorithm")
        self._results.outputs.append((self._index(output), value))

    def __contains__(self, key: object) -> bool:
        return key in self._conditions or self._path(key) in self._objects

    def __iter__(self) -> Iterator[str]:
        return iter(self._objects)

    def __len__(self) -> int:
        return len(self._objects)

    def __bool__(self) -> bool:
        return True

    def __repr__(self) -> str:
        keys = "".join(f", {key}" for key in (self.time, self.run) if key is not None)
        return f"<Event {self.number}{keys}: {', '.join(self._objects)}>"

    def _path(self, key: object) -> str:
        if isinstance(key, str):
            return event_path(key)
        if key not in self._access.paths:
            raise TypeError(f"{key!r} is no path, and no Input or Condition of this algorithm")
        return self._access.paths[key]

    def _index(self, declaration: object) -> int:
        if declaration not in self._access.indices:
            raise TypeError(f"{declaration!r} is not declared in the class of this algorithm")
        return self._access.indices[declaration]


def event_path(path: str) -> str:
    return (path if path.startswith("/") else f"/Event/{path}").rstrip("/")
