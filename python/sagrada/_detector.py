"""A detector at every time and run."""

import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any, Literal

from numpy.typing import ArrayLike

from . import _history, _native
from ._alignment import Alignment
from ._database import At, Database, Location
from ._errors import failure, warn
from ._keys import (
    Key,
    Run,
    Runs,
    Span,
    key_range,
    key_text,
    point,
    read_end,
    read_key,
    read_validity,
)
from ._navigation import as_points
from ._snapshot import Snapshot


class Detector:
    """A description with its conditions. The tag's revision is pinned when it is opened.

    `path` is a DDDB, GDML, ROOT or Corryvreckan file, a folder with an entry file, or
    `conddb:/lhcb.xml`.
    Without it there is no geometry, and only the conditions of `db`. The other arguments
    are the command's flags.

    >>> detector = Detector("sagrada-demo", db="sagrada-demo/conditions.db")
    >>> detector.at("2026-05-01T10:12:00Z")["/dd/Conditions/Online/Motion"].Opening
    5.0
    """

    def __init__(
        self,
        path: Location | None = None,
        db: Location | Database | None = None,
        tag: str | None = None,
        overlays: Iterable[Location] | Location = (),
        *,
        base_tags: Iterable[str] | str | None = None,
        as_of: Key | None = None,
        overrides: Iterable[str] | str = (),
        elements: Iterable[str] | str = (),
        fall_back: bool = False,
        world: str | None = None,
        nominal: bool = False,
        overlap_winner: Literal["first", "last"] = "first",
        root_key: str | None = None,
        length_unit: Literal["mm", "cm", "m"] | None = None,
        recompute_lengths: bool = False,
    ) -> None:
        if db is None and (tag is not None or as_of is not None or base_tags):
            raise TypeError("`tag`, `base_tags` and `as_of` need a database, as `db`")
        database = None if db is None else _chosen(db, tag, base_tags, as_of)
        path = _native.NO_GEOMETRY if path is None else path
        self.database = database and database.pinned()
        """The tag that it reads, at its revision."""
        self._sources = (path, _listed(overlays), _listed(overrides), _listed(elements), fall_back)
        self._reading = {
            "overlap_winner": overlap_winner,
            "root_key": root_key,
            "length_unit": length_unit,
            "recompute_lengths": recompute_lengths,
        }
        self._view = (nominal, world)
        self._open()

    def at(self, *keys: Key) -> Snapshot:
        """The store at a time, a run, or both. With neither, only what does not vary can be read."""
        native = self._native.at([key_text(key) for key in keys])
        return Snapshot(native.viewed(*self._view), self._native)

    def history(
        self,
        path: str,
        *parameters: str,
        since: Key | None = None,
        until: Key | None = None,
        runs: Runs | None = None,
        at: Key | None = None,
    ) -> _history.Table:
        """The columns `since`, `until` and these parameters, or all, for each version of a condition.

        Times are in UTC, and gaps have no row. To go through runs, give `runs`, or `since` as one.
        `at` is the other kind of key, for a condition that needs both. A table has a row for each
        of its own, with its key columns.

        >>> detector = Detector("sagrada-demo", db="sagrada-demo/conditions.db")
        >>> detector.history("Conditions/Online/Motion", "Opening", since="2026-05-01T10:00Z")["Opening"]
        [29.0, 5.0, 0.0]
        """
        others = [] if at is None else [key_text(at)]
        start, end = key_range(since, until, runs)
        first = read_key(start or "0")
        versions = list(self._versions(path, first, read_end(end), others))
        warn(self._native.take_warnings())
        if not versions:
            self.at(first, *others)[path]
        return _history.table(path, versions, parameters)

    def move(
        self, element: str, by: ArrayLike = (0, 0, 0), turn: ArrayLike = (0, 0, 0), *, at: At = None
    ) -> Alignment:
        """Shifts the matching elements along the global axes, and turns each about its origin.

        >>> raised = Detector("sagrada-demo").move("Structure/**/Left", by=(0, 0.1, 0))
        >>> raised.corrections[1].parameter, raised.corrections[1].value
        ('y', 0.1)
        >>> raised.write(overlay="raised")
        """
        shift = as_points(by, "by").reshape(3).tolist()
        angles = as_points(turn, "turn").reshape(3).tolist()
        return self._alignment(
            _native.Alignment.moved(self._movable(), point(at), element, shift, angles)
        )

    def misalign(
        self,
        random: Iterable[str] | str = (),
        sigma: Mapping[str, float] | None = None,
        *,
        fix: Iterable[str] | str = (),
        seed: int = 1,
        table: Location | None = None,
        at: At = None,
    ) -> Alignment:
        """Moves elements in their own frames: at `random`, or as a `table` lists.

        `sigma` has a standard deviation for any of x, y, z, rx, ry and rz. The table has the
        columns `element parameter value`.
        """
        arguments = {
            "random": _listed(random),
            "sigmas": list((sigma or {}).items()),
            "fixed": _listed(fix),
            "seed": seed,
            "table": table,
        }
        return self._alignment(_native.Alignment.misaligned(self._movable(), point(at), arguments))

    def align(
        self,
        hits: Location | None = None,
        floating: Iterable[str] | str = (),
        dof: Iterable[str] | str = (),
        *,
        fix: Iterable[str] | str = (),
        mean: Iterable[str] | str = (),
        survey: Location | None = None,
        field: bool = False,
        momentum: float | None = None,
        mass: float | None = None,
        outlier_cut: float | None = None,
        max_iterations: int | None = None,
        pixels: Location | None = None,
        first_plane: int | None = None,
        first_pixel: int | None = None,
        hot_factor: float | None = None,
        min_hits: int | None = None,
        min_entries: int | None = None,
        constraints: Location | None = None,
        beam_direction: Sequence[float] | None = None,
        beam_divergence: float | None = None,
        beam_spot: Sequence[float] | None = None,
        beam_size: Sequence[float] | None = None,
        common_vertex: bool = False,
        period_from: Iterable[str] | str = (),
        per_period: Iterable[str] | str = (),
        at: At = None,
    ) -> Alignment:
        """Fits the `floating` elements to a table of `hits`, or of a telescope's `pixels`.

        The settings are those of `sagrada align`.
        """
        of_pixels = {
            "first_plane": first_plane,
            "first_pixel": first_pixel,
            "hot_factor": hot_factor,
            "min_hits": min_hits,
        }
        table = pixels if hits is None else hits
        if table is None or (pixels is None and not floating):
            raise TypeError("give `hits` and `floating`, or `pixels`")
        if hits is not None and any(it is not None for it in (pixels, *of_pixels.values())):
            raise TypeError("`pixels` and its settings are in the place of `hits`")
        if (beam_spot is None) != (beam_size is None):
            raise TypeError("`beam_spot` and `beam_size` need each other")
        if beam_divergence is not None and beam_direction is None:
            raise TypeError("`beam_divergence` needs `beam_direction`")
        arguments = {
            "floating": _listed(floating),
            "dofs": dof.split(",") if isinstance(dof, str) else list(dof),
            "fixed": _listed(fix),
            "means": _listed(mean),
            "survey": survey,
            "field": field,
            "momentum": momentum,
            "mass": mass,
            "outlier_cut": outlier_cut,
            "max_iterations": max_iterations,
            "min_entries": min_entries,
            "constraints": constraints,
            "beam_direction": beam_direction,
            "beam_divergence": beam_divergence,
            "beam_spot": None if beam_spot is None else (beam_spot, beam_size),
            "common_vertex": common_vertex,
            "period_from": _listed(period_from),
            "per_period": _listed(per_period),
        }
        return self._alignment(
            _native.Alignment.fitted(
                self._movable(), point(at), table, arguments, of_pixels if hits is None else None
            )
        )

    def __repr__(self) -> str:
        return f"Detector({os.fspath(self._sources[0])!r}, db={self.database!r})"

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_native"}

    def __setstate__(self, state: dict[str, Any]) -> None:
        # What the first release has pickled lacks these.
        self._reading = {
            "overlap_winner": "first",
            "root_key": None,
            "length_unit": None,
            "recompute_lengths": False,
        }
        vars(self).update(state)
        self._open()

    def _open(self) -> None:
        path, *values = self._sources
        layers = dict(zip(["overlays", "overrides", "elements", "fall_back"], values, strict=True))
        tag = self.database._pin() if self.database else None
        self._native = _native.Detector(path, tag, layers | self._reading)

    def _movable(self) -> _native.Detector:
        if any(self._view):
            message = "elements move from where their conditions put them"
            raise failure("usage", message, "open the detector without `nominal=` and `world=`")
        return self._native

    def _alignment(self, native: _native.Alignment) -> Alignment:
        warn(self._native.take_warnings())
        return Alignment(native, self.database)

    def _versions(
        self, path: str, key: Any, end: Any, others: list[str]
    ) -> Iterator[tuple[Span, _history.Values]]:
        takes_times_from_runs = isinstance(key, Run) and not others
        listed = self.database.runs() if self.database and takes_times_from_runs else []
        later_runs = (Run(one.run) for one in listed)
        while key is not None and (end is None or key < end):
            conditions, bounds = self._native.at([key_text(key), *others]).conditions(path, False)
            validity = read_validity(bounds)
            span = validity.runs if isinstance(key, Run) else validity.times
            after: Any = span[1] if span else None
            following = after
            if listed and validity.times and (after is None or after >= Run(key.run + 1)):
                # It was read at the start of this run, which says nothing of any other.
                after = Run(key.run + 1)
                following = next((run for run in later_runs if run >= after), None)
            for _, values in conditions:
                yield (key, after), values
            key = following


def _chosen(
    db: Location | Database,
    tag: str | None,
    base_tags: Iterable[str] | str | None,
    as_of: Key | None,
) -> Database:
    """What is given here takes the place of what a `Database` has."""
    if not isinstance(db, Database):
        return Database(db, tag, as_of, base_tags=base_tags or ())
    if tag is None and as_of is None:
        return db if base_tags is None else db.with_tag(db._tag, db._as_of, base_tags=base_tags)
    tag = tag or db._tag
    return db.with_tag(tag, as_of, base_tags=db._bases_for(tag) if base_tags is None else base_tags)


def _listed(items: Any) -> list[Any]:
    return [items] if isinstance(items, (str, os.PathLike)) else list(items)
