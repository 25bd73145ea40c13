"""New alignment conditions, from tracks or by hand."""

from typing import NamedTuple

from . import _native
from ._database import Database, Location, read_receipt
from ._errors import failure, warn
from ._keys import Key, Runs, key_range, optional_key
from ._rows import Receipt


class Correction(NamedTuple):
    """How far an element moves in one degree of freedom of its own frame, in mm or radian."""

    element: str
    parameter: str
    value: float
    error: float | None


class FitRow(NamedTuple):
    """A correction from tracks, with its element's accepted hits and their residuals' widths."""

    element: str
    parameter: str
    value: float
    error: float | None
    hits: int
    width_u: float | None
    width_v: float | None
    since: str | None
    """The start of its period, unless that is the first."""


class Alignment:
    """What `Detector.move`, `misalign` or `align` has worked out. Nothing is stored until `write`."""

    def __init__(self, native: _native.Alignment, database: Database | None) -> None:
        warn(native.warnings())
        self._native = native
        self._database = database
        self.corrections = [Correction(*fields) for fields in native.corrections()]
        pairs = zip(self.corrections, native.details(), strict=False)
        self.rows = [FitRow(*correction, *details) for correction, details in pairs]
        self.summary = native.summary()
        self.notes = native.notes()

    def write(
        self,
        tag: str | None = None,
        since: Key | None = None,
        until: Key | None = None,
        *,
        runs: Runs | None = None,
        db: Location | Database | None = None,
        overlay: Location | None = None,
        comment: str | None = None,
    ) -> Receipt | None:
        """Writes one revision of a tag, a folder for `overlays`, or both.

        The tag is in `db`, or else in the detector's database. A new one starts as a clone of the
        detector's tag. An overlay holds at every time and run.
        """
        if tag is None and (overlay is None or db is not None):
            raise TypeError("give `tag` with `since`, or `overlay`, or both; `db` is for `tag`")
        start, end = key_range(since, until, runs)
        if tag is not None and start is None:
            raise TypeError("`tag` needs `since` or `runs`")
        database = (db or self._database) if tag is not None else None
        if database is not None and not isinstance(database, Database):
            database = Database(database)
        destination = {
            "tag": tag,
            "since": start,
            "until": end,
            "overlay": overlay,
            "comment": comment,
        }
        opened = database._open(creates=True) if database else None
        receipt, warnings = self._native.write(opened, destination)
        warn(warnings)
        return None if receipt is None else read_receipt(receipt)

    def write_geometry(self, file: Location) -> None:
        """Writes a telescope's own Corryvreckan file anew, with its planes so moved."""
        self._native.write_geometry(file)

    def report(self, since: Key | None = None) -> str:
        """The report of a fit, as a page of HTML. Its trends show the result at `since`."""
        page = self._native.report(optional_key(since))
        if page is None:
            raise failure("usage", "only a fit to tracks has a report", "see `corrections`")
        return page

    def write_mille(self, folder: Location) -> None:
        """Writes a fit into a folder as Millepede-II takes it."""
        if not self._native.write_mille(folder):
            raise failure("usage", "only a fit to tracks has Mille files", "see `corrections`")

    def __repr__(self) -> str:
        return f"<Alignment: {self.summary}>"
