"""Arrays of points, and what is at them."""

from collections.abc import Iterator
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _native
from ._errors import failure

Numbers = NDArray[np.float64]
Names = NDArray[np.object_]


def as_points(points: ArrayLike, name: str) -> Numbers:
    """A private copy, which no other thread can change while the library reads it."""
    hint = "give x, y and z in mm along the last axis, as in shape (3,) or (n, 3)"
    try:
        array = np.asarray(points)
    except ValueError as cause:
        raise failure("bad-array", f"`{name}` has rows of different lengths", hint) from cause
    if array.dtype.kind not in "iuf":
        raise TypeError(f"`{name}` holds {array.dtype}, and not real numbers")
    if array.shape == (0,):
        array = array.reshape(0, 3)
    if array.shape[-1:] != (3,):
        raise failure("bad-array", f"`{name}` has the shape {array.shape}", hint)
    array = np.array(array, np.float64, order="C")
    if not np.isfinite(array).all():
        place = np.argwhere(~np.isfinite(array))[0].tolist()
        raise failure("bad-array", f"`{name}{place}` is not finite", hint)
    return array


def field_at(field: _native.Field, points: ArrayLike) -> Numbers:
    array = as_points(points, "points")
    return field.at(array.reshape(-1, 3)).reshape(array.shape)


class Location(NamedTuple):
    """What is at a point. Outside the world the names are `None`, and `local` is not a number."""

    volume: str | None
    material: str | None
    element: str | None
    placement: str | None
    local: Numbers


class Stretch(NamedTuple):
    """A part of a segment within one volume, in mm from the segment's start."""

    start: float
    end: float
    volume: str
    material: str
    radiation_lengths: float


class Locations:
    """What is at many points: an array for each field of `Location`, or one `Location` by index."""

    def __init__(self, navigator: _native.Navigator, points: Numbers) -> None:
        self._navigator = navigator
        self._points = points.reshape(-1, 3)
        self._shape: tuple[int, ...] = points.shape[:-1]
        self._indices, local, self._names = navigator.locate(self._points)
        self.local = local.reshape(points.shape)
        """Each point in the frame of its volume."""

    @cached_property
    def inside(self) -> NDArray[np.bool_]:
        """Whether each point is in the world."""
        return np.reshape(self._indices > 0, self._shape)

    @cached_property
    def volume(self) -> Names:
        """The deepest logical volume."""
        return self._shaped(np.array(self._names, object)[:, 0][self._indices])

    @cached_property
    def material(self) -> Names:
        """Its material."""
        return self._shaped(np.array(self._names, object)[:, 1][self._indices])

    @cached_property
    def element(self) -> Names:
        """The deepest detector element. This takes another pass over the points."""
        return self._shaped(self._navigator.elements(self._points))

    @cached_property
    def placement(self) -> Names:
        """The names of the placements from the world down. Likewise."""
        return self._shaped(self._navigator.placements(self._points))

    @cached_property
    def overlaps(self) -> Names:
        """The placements that hold a point too and have lost it, or `None`. Likewise."""
        return self._shaped(self._navigator.overlaps(self._points))

    def __len__(self) -> int:
        return self._shape[0]

    def __getitem__(self, index: Any) -> Location:
        return Location(*(getattr(self, name)[index] for name in Location._fields))

    def __iter__(self) -> Iterator[Location]:
        return (self[index] for index in range(len(self)))

    def __repr__(self) -> str:
        return f"<Locations of {len(self._points)} points: {', '.join(Location._fields)}>"

    def _shaped(self, names: Any) -> Names:
        return np.asarray(names, object).reshape(self._shape)
