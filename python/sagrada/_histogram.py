"""Histograms, in the protocols of the Unified Histogram Interface."""

import itertools
import os
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np

from . import _native
from ._errors import warn
from ._navigation import Numbers


class Traits(NamedTuple):
    circular: bool = False
    discrete: bool = False
    underflow: bool = True
    overflow: bool = True


@dataclass(frozen=True)
class Axis:
    """Bins `low <= x < high`. Make one with `Axis.regular` or `Axis.variable`."""

    _edges: tuple[float, ...]
    _is_regular: bool
    label: str
    bin_labels: tuple[str, ...] = ()
    traits: ClassVar[Traits] = Traits()

    @classmethod
    def regular(cls, bins: int, low: float, high: float, label: str = "") -> Self:
        """Bins of equal width."""
        return cls(tuple(np.linspace(low, high, bins + 1).tolist()), True, label)

    @classmethod
    def variable(cls, edges: Iterable[float], label: str = "") -> Self:
        """Bins between rising edges."""
        return cls(tuple(map(float, edges)), False, label)

    @property
    def edges(self) -> Numbers:
        """One more than it has bins."""
        return np.array(self._edges)

    def __len__(self) -> int:
        return len(self._edges) - 1

    def __getitem__(self, index: int) -> tuple[float, float]:
        index = range(len(self))[index]
        return self._edges[index], self._edges[index + 1]

    def __iter__(self) -> Iterator[tuple[float, float]]:
        return itertools.pairwise(self._edges)

    def __repr__(self) -> str:
        return f"<Axis {self.label!r}: {len(self)} bins from {self._edges[0]} to {self._edges[-1]}>"


class Histogram:
    """A histogram or profile, which `hist.Hist`, `boost_histogram` and `mplhep` take as it is."""

    def __init__(self, native: _native.Histogram) -> None:
        self._native = native
        self.title = native.title
        self.entries = native.entries
        self.kind = "MEAN" if native.is_profile else "COUNT"
        self.axes = tuple(
            Axis(tuple(edges), is_regular, label, tuple(names))
            for (edges, is_regular, label), names in zip(
                native.axes, native.bin_labels, strict=True
            )
        )

    def values(self, flow: bool = False) -> Numbers:
        """The sums of weights, or a profile's means. `flow` adds underflow and overflow."""
        weights, _, means, _ = self._columns(flow)
        return means if self.kind == "MEAN" else weights

    def variances(self, flow: bool = False) -> Numbers:
        """The squared errors of the values."""
        _, squares, _, errors = self._columns(flow)
        return errors**2 if self.kind == "MEAN" else squares

    def counts(self, flow: bool = False) -> Numbers:
        """The effective numbers of entries."""
        weights, squares, _, _ = self._columns(flow)
        return np.divide(weights**2, squares, out=np.zeros_like(weights), where=squares != 0)

    def to_svg(self) -> str:
        """The picture of `sagrada plot`."""
        return self._native.to_svg()

    def __add__(self, other: "Histogram") -> "Histogram":
        return Histogram(self._native.merged(other._native))

    def __repr__(self) -> str:
        shape = " × ".join(str(len(axis)) for axis in self.axes)
        return f"<Histogram {self.title!r}: {self.entries} entries in {shape} bins>"

    def _to_uhi_(self) -> dict[str, Any]:
        form = self._native.to_uhi()
        arrays = {
            name: np.array(value, float)
            for name, value in form["storage"].items()
            if name != "type"
        }
        return form | {"storage": form["storage"] | arrays}

    def _columns(self, flow: bool) -> tuple[Numbers, ...]:
        shape = [4, *(len(axis) + 2 for axis in self.axes)]
        within = (slice(None) if flow else slice(1, -1),) * len(self.axes)
        return tuple(column[within] for column in self._native.bins().reshape(shape, order="F"))


def wrapped(histograms: dict[str, _native.Histogram]) -> dict[str, Histogram]:
    return {path: Histogram(native) for path, native in histograms.items()}


def read_histograms(file: str | os.PathLike[str]) -> dict[str, Histogram]:
    """The histograms of a ROOT or UHI JSON file, by their paths in it.

    One that cannot be read is left out, with a warning.
    """
    histograms, messages = _native.read_histograms(file)
    warn(messages)
    return wrapped(histograms)
