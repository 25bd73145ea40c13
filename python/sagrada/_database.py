"""A conditions database: all that `sagrada db` does."""

import functools
import hashlib
import os
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any, Self, TypedDict, Unpack

from . import _frames, _history, _native
from ._batch import Batch, ColumnTypes, Content, folder_path
from ._errors import Error, failure, warn
from ._keys import (
    Key,
    Run,
    Runs,
    Span,
    Time,
    as_of_text,
    key_range,
    key_text,
    point,
    read_key,
)
from ._rows import Difference, Folder, FolderDeclaration, Interval, LogEntry, Receipt, RunTimes, Tag
from ._table import Table

At = Key | tuple[Key, Key] | None
Location = str | os.PathLike[str]


class Terms(TypedDict, total=False):
    """What every write takes."""

    comment: str
    author: str
    expect: int
    """Refuse if the tag has changed after this revision; 0 if it must be new."""
    dry_run: bool
    unchecked: bool
    """Take payloads under /dd/ even if the detector store cannot read them."""


class Database:
    """One tag of a SQLite file, `postgres://…` or `http(s)://…`.

    Each read sees the latest revision, unless `as_of` gives a revision or a time. A write makes
    a missing file or tag; a read never does. Writes take `comment`, `author`, `expect`,
    `dry_run` and `unchecked`. Where the tag has nothing, a read falls through its `base_tags` in
    order; a write never goes to those.

    >>> database = Database("calibration.db", tag="trial")
    >>> database.put("/Ecal/Gains", {"gain": 1.02}, since="run:100", comment="first").revision
    1
    >>> database.get("/Ecal/Gains", at="run:123")
    b'{"gain": 1.02}'
    """

    _pinned: _native.Tag | None = None
    # What the first release has pickled lacks these.
    _base_tags: Sequence[str] = ()
    _links: Sequence[tuple[str, str]] = ()
    """Once it is pinned, each tag of its chain with its revision and hash."""

    def __init__(
        self,
        url: Location,
        tag: str | None = None,
        as_of: Key | None = None,
        *,
        base_tags: Iterable[str] | str = (),
    ) -> None:
        self._url = os.fspath(url)
        self._tag = tag
        self._as_of = as_of_text(as_of)
        self._base_tags = [base_tags] if isinstance(base_tags, str) else list(base_tags)
        self._opened: dict[bool, _native.Database] = {}

    def with_tag(
        self, tag: str | None, as_of: Key | None = None, *, base_tags: Iterable[str] | str = ()
    ) -> Self:
        """Another tag, chain or revision of the same database."""
        other = type(self)(self._url, tag, as_of)
        other._base_tags = [base_tags] if isinstance(base_tags, str) else list(base_tags)
        other._opened = self._opened
        return other

    def pinned(self) -> Self:
        """The tag and its base tags as they are now, whatever is written or restored later."""
        tag = self._pin()
        pinned = self.with_tag(tag.name, tag.as_of, base_tags=[name for name, _ in tag.links[1:]])
        pinned._pinned, pinned._links = tag, tag.links
        return pinned

    @property
    def uuid(self) -> str:
        """What tells the database from every other."""
        return self._open().uuid

    @property
    def revision(self) -> int:
        """That of the tag's last change."""
        return self._pin().revision

    @property
    def hash(self) -> str | None:
        """That of this revision. An export or a server of sagrada 0.1 has none."""
        return self._pin().hash

    @property
    def first_safe(self) -> list[Time | Run]:
        """The first time and run at which the tag may change while locked, as far as those are set."""
        return [read_key(key) for key in self._pin().first_safe()]

    def get(self, folder: str, at: At = None) -> bytes:
        """The payload of a folder at a time, a run, or a pair of both."""
        payload, warnings = self._pin().get(folder_path(folder), point(at))
        warn(warnings)
        return payload

    def table(self, folder: str, at: At = None) -> Table:
        """The same as a table."""
        tag = self._pin()
        reader = _native.Detector(_native.NO_GEOMETRY, tag, None)
        table = Table(*reader.at(point(at)).folder_table(tag, folder_path(folder)))
        warn(reader.take_warnings())
        return table

    def resolve(self, at: At = None) -> list[Interval]:
        """What each folder holds there, but for those that vary with another kind of key."""
        rows, warnings = self._pin().resolve(point(at))
        warn(warnings)
        return [Interval._read(row) for row in rows]

    def iovs(
        self,
        folder: str = "/",
        since: Key | None = None,
        until: Key | None = None,
        *,
        runs: Runs | None = None,
    ) -> list[Interval]:
        """The intervals of a folder, or of a directory of folders."""
        rows = self._pin().intervals(folder_path(folder), key_range(since, until, runs))
        return [Interval._read(row) for row in rows]

    def gaps(self, folder: str = "/") -> list[Interval]:
        """The ranges after a folder's first interval that have no payload."""
        return [Interval._read(row) for row in self._pin().gaps(folder_path(folder))]

    def history(
        self,
        folder: str,
        *parameters: str,
        since: Key | None = None,
        until: Key | None = None,
        runs: Runs | None = None,
    ) -> _history.Table:
        """The columns `since`, `until` and these parameters, or all, with a row for each interval.

        A table has a row for each interval and channel, with its key columns. Times are in UTC.
        For XML that needs its description, use `Detector.history`.
        """
        path, pinned = folder_path(folder), self.pinned()
        reader = _native.Detector(_native.NO_GEOMETRY, pinned._pin(), None)

        def versions() -> Iterator[tuple[Span, _history.Values]]:
            for interval in pinned.iovs(path, since, until, runs=runs):
                if interval.since is None or interval.folder != path:
                    raise failure(
                        "bad-name", f"{path} is no folder that varies", "`folders()` lists them"
                    )
                conditions, _ = reader.at([key_text(interval.since)]).conditions(path, True)
                warn(reader.take_warnings())
                yield (interval.since, interval.until), _history.named(path, conditions)

        return _history.table(path, versions(), parameters)

    def folders(self) -> list[Folder]:
        """The folders of the tag."""
        return [Folder(row["path"], row["kind"], row["intervals"]) for row in self._pin().folders()]

    def declaration(self, folder: str) -> FolderDeclaration | None:
        """What a folder declares, if anything."""
        return _declaration(self._pin(), folder)

    def runs(self, runs: Runs | None = None) -> list[RunTimes]:
        """The runs that the tag lists with their times: all, or those of a range."""
        return [
            RunTimes(run, Time(start), None if end is None else Time(end))
            for run, start, end in self._pin().runs(key_range(None, None, runs))
        ]

    def tags(self) -> list[Tag]:
        """The tags that exist now."""
        rows = self._open().tags()
        return [
            Tag(row["name"], row["state"], row["revision"], Time(int(row["time"]))) for row in rows
        ]

    def log(self, folder: str | None = None) -> list[LogEntry]:
        """The revisions of the tag, or of all tags if none was named, oldest first.

        With a folder, or a directory of folders, only those that changed it.
        """
        path = None if folder is None else folder_path(folder)
        return [LogEntry._read(row) for row in self._open().log(self._tag, path, self._as_of)]

    def diff(
        self, other: "str | Database", at: At = None, *, values: bool = False
    ) -> list[Difference]:
        """Where another tag has other payloads. `added` is what only that one has.

        A tag that is given by its name lies over the same base tags. With `values` the payloads
        are read, and each difference has the parameters and cells that differ.
        """
        if isinstance(other, str):
            other = self.with_tag(other, base_tags=self._bases_for(other))
        if values:
            rows, warnings = self._pin().value_differences(other._pin(), point(at))
            warn(warnings)
        else:
            rows = self._pin().differences(other._pin(), point(at))
        return [Difference._read(row) for row in rows]

    def uses(self, payload: str | bytes) -> dict[str, list[Interval]]:
        """Where each tag uses a payload, given as its bytes, hash or external URL."""
        name = hashlib.sha256(payload).hexdigest() if isinstance(payload, bytes) else payload
        uses: dict[str, list[Interval]] = {}
        for row in self._open().uses(name):
            uses.setdefault(row["tag"], []).append(Interval._read(row | row["interval"]))
        return uses

    def verify(self) -> list[str]:
        """Checks every hash and invariant, and returns the faults."""
        return list(self._open().verify()["faults"])

    def export(
        self,
        out: Location,
        ranges: Sequence[tuple[Key | None, Key | None]] = (),
        *,
        runs: Runs | None = None,
        tree: bool = False,
    ) -> None:
        """Writes the tag as one SQLite file, or a Git CondDB tree.

        `ranges` cuts it to a `(since, until)` of times, one of runs, or both. So does `runs`,
        which also cuts what is keyed by time, if the tag lists those runs.
        """
        spans = [key_range(since, until, None) for since, until in ranges]
        warn(self._pin().export(out, [*spans, key_range(None, None, runs)], tree))

    def backup(self, out: Location) -> int:
        """Copies the whole database into a SQLite file, and returns its last revision."""
        return self._open().backup(out)

    def replicate(self, url: Location) -> Self:
        """Copies the whole database, with its UUID and history, into a new one."""
        _native.Database.replicate(self._url, os.fspath(url))
        replica = self.with_tag(self._tag, self._as_of, base_tags=self._base_tags)
        replica._url, replica._opened = os.fspath(url), {}
        return replica

    def batch(self, **terms: Unpack[Terms]) -> Batch:
        """Changes that are written as one revision, or not at all.

        >>> with Database("batch.db").batch(comment="two runs") as batch:
        ...     batch.put("/Ecal/Gains", {"gain": 1.0}, since="run:1")
        ...     batch.put("/Ecal/Gains", {"gain": 1.1}, since="run:2")
        >>> batch.receipt.revision
        1
        """
        return Batch(lambda changes: self._commit(changes, terms))

    def put(
        self,
        folder: str,
        payload: Content,
        since: Key | None = None,
        until: Key | None = None,
        *,
        runs: Runs | None = None,
        timeless: bool = False,
        media_type: str | None = None,
        **terms: Unpack[Terms],
    ) -> Receipt:
        """Lays bytes, text, a dict, a DataFrame or a file's `Path` over a range; see `Batch.put`."""

        def change(batch: Batch) -> None:
            batch.put(
                folder, payload, since, until, runs=runs, timeless=timeless, media_type=media_type
            )

        return self._write(change, terms, creates=True)

    def put_table(
        self,
        table: Location | _frames.Frame,
        media_type: str | None = None,
        *,
        folder: str | None = None,
        **terms: Unpack[Terms],
    ) -> Receipt:
        """Writes the rows of a file or a DataFrame as one revision.

        They are `folder since until file`; or the values of `folder` beside their ranges, such as
        `first_run last_run channel gain`.
        """
        rows, tag = _rows_of(table), self._tag_to_write()
        path = None if folder is None else folder_path(folder)
        if isinstance(rows, list):
            declared = tag and path and _declaration(tag, path)
            typed = declared.columns if declared else ()
            rows = [(name, _frames.for_long_table(name, cells, typed)) for name, cells in rows]
        unchecked = terms.get("unchecked", False)
        changes, warnings = _native.Batch.from_table(rows, path, media_type, tag, unchecked)
        warn(warnings)
        return self._commit(changes, terms)

    def put_runs(self, table: Location | _frames.Frame, **terms: Unpack[Terms]) -> Receipt:
        """Lists the runs of a file or a DataFrame of `run start end`. Those that it lacks stay."""
        changes = _native.Batch.from_runs(_rows_of(table), terms.get("unchecked", False))
        return self._commit(changes, terms)

    def declare(
        self,
        folder: str,
        columns: ColumnTypes | None = None,
        keys: Iterable[str] | str | None = None,
        description: str | None = None,
        **terms: Unpack[Terms],
    ) -> Receipt:
        """Says which shape a folder's payloads have, and what they are for. What is not given stays.

        >>> database = Database("declared.db")
        >>> _ = database.declare("/dd/Gains", {"channel": int, "gain": float}, keys="channel")
        >>> database.declaration("/dd/Gains").columns
        {'channel': 'integer', 'gain': 'number'}
        """
        tag = self._tag_to_write()
        known = (tag and _declaration(tag, folder)) or FolderDeclaration({}, None, "")

        def change(batch: Batch) -> None:
            batch.declare(
                folder,
                known.columns if columns is None else columns,
                known.keys if keys is None else keys,
                known.description if description is None else description,
            )

        return self._write(change, terms, creates=True)

    def erase(
        self,
        folder: str,
        since: Key | None = None,
        until: Key | None = None,
        *,
        runs: Runs | None = None,
        **terms: Unpack[Terms],
    ) -> Receipt:
        """Makes a range a gap."""
        return self._change_each(
            folder, lambda batch, path: batch.erase(path, since, until, runs=runs), terms
        )

    def delete(self, folder: str, **terms: Unpack[Terms]) -> Receipt:
        """Deletes a folder. Earlier revisions still have it."""
        return self._change_each(folder, Batch.delete, terms)

    def copy(
        self,
        source: "str | Database",
        *folders: str,
        since: Key | None = None,
        until: Key | None = None,
        runs: Runs | None = None,
        to: str = "/",
        **terms: Unpack[Terms],
    ) -> Receipt:
        """Lays folders of another tag, or all of them, over this one.

        One path is renamed to `to`. For several, or if it ends in `/`, it goes before each path.
        """
        tag = (self.with_tag(source) if isinstance(source, str) else source)._pin()
        paths = [folder_path(folder) for folder in folders or ["/"]]
        keys = key_range(since, until, runs)
        changes, warnings = _native.Batch.copying(tag, paths, keys, to, self._tag_to_write())
        warn(warnings)
        terms.setdefault("comment", f"copied from the tag `{tag.name}` at revision {tag.revision}")
        return self._commit(changes, terms)

    def import_from(
        self,
        source: Location,
        tag: str | None = None,
        as_of: Key | None = None,
        *,
        into: str | None = None,
        by_record: bool = False,
        **terms: Unpack[Terms],
    ) -> Receipt:
        """Imports Git CondDB, Run 3, COOL, CMS, CCDB, Belle II, nopayloaddb or sagrada conditions.

        `into` goes before every path; jobs find conditions under `/dd`. With `by_record`, the
        folders of a CMS global tag are `/<record>` and `/<record>/<label>`.
        """
        target = (self._url, self._tag or _native.DEFAULT_TAG)
        changes, found, messages = _native.Batch.importing(
            os.fspath(source), tag, as_of_text(as_of), into, by_record, target
        )
        warn(messages)
        terms.setdefault("comment", f"imported from {found}")
        return self._commit(changes, terms)

    def create(self, **terms: Unpack[Terms]) -> Receipt:
        """Makes the tag, with no folders."""
        return read_receipt(self._writer(terms, creates=True).create(None))

    def clone(self, name: str, **terms: Unpack[Terms]) -> Self:
        """Makes and returns a new, open tag with the contents of this one, over the same base tags."""
        clone = self.with_tag(name, base_tags=self._base_tags)
        read_receipt(clone._writer(terms).create(self._pin()))
        return clone

    def lock(self, first_safe: At = None, **terms: Unpack[Terms]) -> Receipt:
        """Takes only writes that fill a gap or follow the last interval.

        Nothing changes before `first_safe`: a time, a run, or a pair of both.
        """
        return read_receipt(self._writer(terms).lock(point(first_safe)))

    def freeze(self, **terms: Unpack[Terms]) -> Receipt:
        """Takes no writes."""
        return read_receipt(self._writer(terms).freeze())

    def unlock(self, **terms: Unpack[Terms]) -> Receipt:
        """Takes any write again."""
        return read_receipt(self._writer(terms).unlock())

    def revert(self, revision: int, **terms: Unpack[Terms]) -> Receipt:
        """Makes the tag as it was at a revision, by a new revision."""
        return read_receipt(self._writer(terms).revert(revision))

    def delete_tag(self, **terms: Unpack[Terms]) -> Receipt:
        """Deletes the tag. Earlier revisions still have it."""
        return read_receipt(self._writer(terms).delete())

    def __repr__(self) -> str:
        url = _native.without_secrets(self._url)
        bases = f", base_tags={self._base_tags!r}" if self._base_tags else ""
        return f"Database({url!r}, tag={self._tag!r}, as_of={self._as_of!r}{bases})"

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_opened": {}, "_pinned": None}

    def _open(self, creates: bool = False) -> _native.Database:
        if creates not in self._opened:
            self._opened[creates] = _native.Database(self._url, creates)
            warn(self._opened[creates].warnings)
        return self._opened[creates]

    def _pin(self) -> _native.Tag:
        if self._pinned is None and self._links:
            links = (self._open().pin(name, as_of) for name, as_of in self._links)
            self._pinned = functools.reduce(_native.Tag.over, links)
        return self._pinned or self._open().pin(self._tag, self._as_of, self._base_tags)

    def _bases_for(self, tag: str | None) -> list[str]:
        """Its base tags, for another first tag, which may be one of them."""
        return [base for base in self._base_tags if base != tag]

    def _tag_to_write(self) -> _native.Tag | None:
        """As it is now, unless the write will make it."""
        if not self._opened and ":" not in self._url and not os.path.exists(self._url):
            return None
        try:
            return self._open().pin(self._tag or _native.DEFAULT_TAG, None)
        except Error as error:
            if error.code not in ("unknown-tag", "not-a-database"):
                raise
            return None

    def _writer(self, terms: Terms, creates: bool = False) -> _native.Writer:
        if self._as_of is not None:
            raise failure("read-only", "a past revision cannot be written to", "leave `as_of` out")
        database = self._open(creates and not terms.get("dry_run"))
        return _native.Writer(database, self._tag or _native.DEFAULT_TAG, **terms)

    def _commit(self, changes: _native.Batch, terms: Terms, creates: bool = True) -> Receipt:
        return read_receipt(self._writer(terms, creates).commit(changes))

    def _change_each(
        self, folder: str, change: Callable[[Batch, str], None], terms: Terms
    ) -> Receipt:
        """Changes a folder, or its channels."""
        tag = self._open().pin(self._tag or _native.DEFAULT_TAG, None)
        paths, note = tag.folders_to_change(folder_path(folder))
        warn([note] if note else [])

        def change_all(batch: Batch) -> None:
            for path in paths:
                change(batch, path)

        return self._write(change_all, terms, creates=False)

    def _write(self, change: Callable[[Batch], None], terms: Terms, creates: bool) -> Receipt:
        """A batch of one change."""
        with Batch(lambda changes: self._commit(changes, terms, creates)) as batch:
            change(batch)
        assert batch.receipt is not None
        return batch.receipt


def _declaration(tag: _native.Tag, folder: str) -> FolderDeclaration | None:
    fields = tag.declaration(folder_path(folder))
    if fields is None:
        return None
    return FolderDeclaration(dict(fields["columns"]), fields["keys"], fields["description"])


def _rows_of(table: Location | _frames.Frame) -> Location | _frames.Columns:
    is_file = isinstance(table, (str, os.PathLike))
    return table if is_file else _frames.columns_of(table, has_keys=True)


def read_receipt(fields: dict[str, Any]) -> Receipt:
    warn(fields.get("warnings", []))
    return Receipt._read(fields)
