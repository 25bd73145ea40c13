"""The detector at one moment, and conditions that are derived from it."""

import functools
import os
from collections.abc import Callable, Iterator
from typing import Any, Generic, Literal, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from . import _native
from ._errors import NotFoundError, failure, warn
from ._keys import Key, Runs, Validity, key_range, read_point, read_validity
from ._maps import Bins, Extent, MaterialMap, Slice, bins, extent
from ._navigation import Location, Locations, Numbers, Stretch, as_points, field_at
from ._objects import StoreObject
from ._table import Table

T = TypeVar("T")


class Snapshot:
    """The whole detector store at one time and run, from `Detector.at`. It never changes.

    `snapshot[path]` is any object. A path without a leading `/` starts at `/dd`.
    """

    def __init__(self, native: _native.Snapshot, detector: _native.Detector | None = None) -> None:
        self._native = native
        self._detector = detector
        self._has_met_overlaps = False
        self.time, self.run = read_point(native.keys())

    @property
    def validity(self) -> Validity:
        """The times and runs over which every object is as it is here."""
        return read_validity(self._native.validity())

    def __getitem__(self, path: str) -> StoreObject:
        fields, content = self._warned(self._native.describe(path))
        if isinstance(content, _native.Table):
            return Table(fields, content)
        return StoreObject(fields, content)

    def table(self, path: str) -> Table:
        """The same where it must be a table. A mapping of lists of one length is one too."""
        native = self._warned(self._native.table(path))
        return Table(self._native.describe(path)[0], native)

    def __contains__(self, path: str) -> bool:
        try:
            self._warned(self._native.kind(path))
        except NotFoundError:
            return False
        return True

    def __iter__(self) -> Iterator[str]:
        return iter(self.walk())

    def children(self, path: str = "/dd") -> list[str]:
        """The paths directly below one."""
        return self._warned(self._native.children(path))

    def walk(self, path: str = "/dd") -> list[str]:
        """A path and all below it, parents first."""
        return self._warned(self._native.walk(path))

    def elements(self, path: str = "/dd") -> list[str]:
        """The paths of the detector elements at or below one."""
        return self._warned(self._native.elements(path))

    def materials(self, path: str = "/dd") -> list[str]:
        """The paths of the isotopes, chemical elements and mixtures at or below one."""
        return self._warned(self._native.materials(path))

    def matrix(self, element: str) -> Numbers:
        """From an element's frame to the global one: a rotation beside a shift, 3 × 4."""
        return self._warned(np.reshape(self._native.matrix(element), (3, 4)))

    def get(self, condition: "Derived[T]") -> T:
        """The value of a derived condition."""
        value: T = self._native.get(condition._native)
        return self._warned(value)

    def locate(self, points: ArrayLike) -> Any:
        """The `Location` of one global point, or the `Locations` of an array of them.

        >>> from sagrada import Detector
        >>> snapshot = Detector("sagrada-demo", nominal=True).at()
        >>> snapshot.locate([[50, 0, 150], [0, 0, 1e9]]).material.tolist()
        ['/dd/Materials/Silicon', None]
        """
        array = as_points(points, "points")
        if array.ndim > 1:
            return Locations(self._navigator, array)
        found: Location = Locations(self._navigator, array[np.newaxis])[0]
        return found

    def thickness(
        self,
        starts: ArrayLike,
        ends: ArrayLike,
        unit: Literal["radiation", "interaction"] = "radiation",
    ) -> Numbers:
        """The radiation or interaction lengths between global points. The two arrays broadcast."""
        if unit not in ("radiation", "interaction"):
            raise failure("bad-value", f"{unit!r} is no unit", "give 'radiation' or 'interaction'")
        both = np.broadcast_arrays(as_points(starts, "starts"), as_points(ends, "ends"))
        rows = (np.ascontiguousarray(points).reshape(-1, 3) for points in both)
        lengths, warnings = self._navigator.thickness(*rows)
        if warnings and not self._has_met_overlaps:
            self._has_met_overlaps = True
            warn(warnings)
        return lengths[int(unit == "interaction") :: 2].reshape(both[0].shape[:-1])[()]

    def trace(self, start: ArrayLike, end: ArrayLike) -> list[Stretch]:
        """The volumes between two global points, in order."""
        ends = (
            as_points(point, name).reshape(3).tolist()
            for point, name in [(start, "start"), (end, "end")]
        )
        return [Stretch(*stretch) for stretch in self._navigator.trace(*ends)]

    def field(self, points: ArrayLike) -> Numbers:
        """The magnetic field at global points, in tesla."""
        return field_at(self._field, points)

    def material_map(
        self,
        *,
        eta: Bins | None = None,
        phi: Bins | None = None,
        origin: ArrayLike | None = None,
        to_z: float | None = None,
        to_radius: float | None = None,
        x: Bins | None = None,
        y: Bins | None = None,
        z: tuple[float, float] | None = None,
        split: Literal["material", "subdetector"] | None = None,
        depth: int | None = None,
    ) -> MaterialMap:
        """The material over `eta` and `phi`, or over `x` and `y`, as `sagrada scan` maps it.

        >>> from sagrada import Detector
        >>> Detector("sagrada-demo").at().material_map(eta=(2, 5, 30)).radiation_lengths.shape
        (30, 60)
        """
        if split not in (None, "material", "subdetector"):
            hint = "give 'material' or 'subdetector'"
            raise failure("bad-value", f"a map cannot be split by {split!r}", hint)
        if depth is not None and split != "subdetector":
            warn(["`depth=` has no effect without `split='subdetector'`"])
        arguments = {
            "eta": bins(eta, "eta"),
            "phi": bins(phi, "phi"),
            "origin": None if origin is None else as_points(origin, "origin").reshape(3).tolist(),
            "to_z": to_z,
            "to_radius": to_radius,
            "x": bins(x, "x"),
            "y": bins(y, "y"),
            "z": z,
            "by_material": split == "material",
            "by_subdetector": split == "subdetector",
            "depth": depth,
        }
        return MaterialMap(_native.MaterialMap(self._navigator, arguments))

    def slice(
        self,
        *,
        x: Extent | None = None,
        y: Extent | None = None,
        z: Extent | None = None,
        pixels: tuple[int, int] | None = None,
    ) -> Slice:
        """The materials in a plane. The axis with one number is normal to it; by default y = 0."""
        ranges = [extent(x), extent(y), extent(z)]
        return Slice(_native.MaterialSlice(self._navigator, ranges, pixels))

    def check(
        self, since: Key | None = None, until: Key | None = None, *, runs: Runs | None = None
    ) -> list[dict[str, Any]]:
        """Loads every object, and returns the rows of `sagrada check`.

        With `since` or `runs`, the gaps of all folders in that range are among them.
        """
        if since is None and until is not None:
            raise TypeError("`until` needs `since`")
        return self._native.check(*key_range(since, until, runs))

    def overlaps(
        self,
        tolerance: float = 1e-3,
        *,
        subtree: str | None = None,
        accepted: str | os.PathLike[str] | None = None,
    ) -> list[dict[str, Any]]:
        """The volumes that intersect, or stick out of their mothers, by over so many mm.

        `subtree` is a volume or an element to search in. `accepted` is a table of
        `mother first second`, whose overlaps are left out.
        """
        if not tolerance >= 0:
            raise failure("bad-value", f"the tolerance is {tolerance}", "give 0 mm or more")
        return self._warned(self._native.overlaps(tolerance, subtree, accepted))

    def diff(self, other: "Snapshot", *, geometry: bool = False) -> list[dict[str, str]]:
        """What differs in another snapshot, or in its `geometry` alone, as `sagrada diff` has it."""
        rows = other._warned(self._warned(self._native.diff(other._native, geometry)))
        return [dict(zip(("path", "change", "detail"), row, strict=True)) for row in rows]

    def to_gdml(self) -> str:
        """The geometry as GDML."""
        text, _, warnings = self._native.to_gdml()
        warn(warnings)
        return self._warned(text)

    def to_glb(self, *, subtree: str | None = None, depth: int | None = None) -> bytes:
        """The geometry, or one element or volume of it, as binary glTF of so many levels."""
        content, warnings = self._native.to_glb(subtree, depth)
        warn(warnings)
        return self._warned(content)

    def __repr__(self) -> str:
        keys = [str(key) for key in (self.time, self.run) if key is not None]
        return f"<Snapshot at {' and '.join(keys) or 'no time or run'}>"

    def _ipython_key_completions_(self) -> list[str]:
        return self.walk()

    @functools.cached_property
    def _navigator(self) -> _native.Navigator:
        return self._warned(self._native.navigator())

    @functools.cached_property
    def _field(self) -> _native.Field:
        return self._warned(self._native.field())

    def _warned(self, answer: T) -> T:
        if self._detector:
            warn(self._detector.take_warnings())
        return answer


class Derived(Generic[T]):
    """A value that is a function of the detector store; see `derived`."""

    def __init__(self, compute: Callable[[Snapshot], T], name: str = "") -> None:
        self._compute = compute
        self.__doc__ = compute.__doc__
        name = name or str(getattr(compute, "__name__", compute))
        self._native = _native.Derived(name, lambda native: compute(Snapshot(native)))

    def __reduce__(self) -> tuple[Any, ...]:
        return Derived, (self._compute,)


def derived(compute: Callable[[Snapshot], T]) -> Derived[T]:
    """Makes a derived condition of a function, which is called again only when what it read changes.

    The value is shared, so do not change it; and it must not keep the snapshot.

    >>> from sagrada import Detector
    >>> @derived
    ... def scale(snapshot):
    ...     magnet = snapshot["Conditions/Online/Magnet"]
    ...     return magnet.Polarity * magnet.Current / 5850
    >>> Detector("sagrada-demo", db="sagrada-demo/conditions.db").at("2026-05-02").get(scale)
    -1.0
    """
    return Derived(compute)
