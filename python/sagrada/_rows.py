"""What a database answers. `pandas.DataFrame` takes a list of any of these."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple, Self

from ._keys import Run, Time, read_end

Fields = dict[str, Any]


@dataclass(frozen=True)
class Payload:
    """Stored bytes have a `hash` and a `size`; external ones a `url` and a `checksum`."""

    media_type: str
    hash: str | None
    size: int | None
    url: str | None
    checksum: str | None

    @classmethod
    def _read(cls, fields: Fields | None) -> Self | None:
        names = ("sha256", "size", "url", "checksum")
        return cls(fields["type"], *map(fields.get, names)) if fields else None


@dataclass(frozen=True)
class Interval:
    """`since <= key < until` of a folder. An open end is `None`, and so is a gap's payload."""

    folder: str
    since: Time | Run | None
    until: Time | Run | None
    payload: Payload | None
    until_next: bool = False
    tag: str | None = field(default=None, compare=False)
    """The one that has the payload: of a chain, the link that answers."""

    @classmethod
    def _read(cls, fields: Fields) -> Self:
        bounds = read_end(fields["since"]), read_end(fields.get("until"))
        return cls(
            fields["folder"],
            *bounds,
            Payload._read(fields["payload"]),
            fields.get("until_next", False),
            fields.get("tag"),
        )


class ValueChange(NamedTuple):
    """A value such as `gain[channel=17]`, as text with all its digits; `None` where it is absent."""

    parameter: str
    before: str | None
    after: str | None


@dataclass(frozen=True)
class Difference:
    """A range over which a folder's payload is `added`, `removed` or `changed`."""

    folder: str
    since: Time | Run | None
    until: Time | Run | None
    change: str
    before: Payload | None
    after: Payload | None
    values: list[ValueChange] | None = field(default=None, compare=False)
    """Those that differ, if `diff` is asked for them and can read both payloads."""

    @classmethod
    def _read(cls, fields: Fields) -> Self:
        before, after = Payload._read(fields.get("before")), Payload._read(fields.get("after"))
        change = "added" if before is None else "removed" if after is None else "changed"
        bounds = read_end(fields["since"]), read_end(fields.get("until"))
        values = [ValueChange(*one) for one in fields["values"]] if "values" in fields else None
        return cls(fields["folder"], *bounds, change, before, after, values)


@dataclass(frozen=True)
class Folder:
    """Its `kind` is `time`, `run` or `timeless`."""

    path: str
    kind: str
    intervals: int


@dataclass(frozen=True)
class FolderDeclaration:
    """Each column is `integer`, `number` or `text`. With no `keys`, names and order tell them."""

    columns: dict[str, str]
    keys: list[str] | None
    description: str


class RunTimes(NamedTuple):
    """A run, and when it was taken. One that goes on has no `end`."""

    run: int
    start: Time
    end: Time | None


@dataclass(frozen=True)
class Tag:
    """Its `state` is `open`, `locked` or `frozen`. The revision and time are of its last change."""

    name: str
    state: str
    revision: int
    time: Time


@dataclass(frozen=True)
class LogEntry:
    """One revision. `token` names the one that a server accepted for it."""

    revision: int
    time: Time
    tag: str
    author: str
    comment: str
    summary: str
    token: str | None
    hash: str | None = None

    @classmethod
    def _read(cls, fields: Fields) -> Self:
        texts = (fields[name] for name in ("tag", "author", "comment", "summary"))
        tag, author, comment, summary = texts
        return cls(
            fields["revision"],
            Time(int(fields["time"])),
            tag,
            author,
            comment,
            summary,
            fields.get("token"),
            fields.get("hash"),
        )


@dataclass(frozen=True)
class Receipt:
    """What a write did. A dry run has the `differences` that it would make."""

    revision: int
    changed: bool
    summary: str
    differences: list[Difference]

    @classmethod
    def _read(cls, fields: Fields) -> Self:
        differences = [Difference._read(one) for one in fields.get("differences", [])]
        return cls(fields["revision"], fields["changed"], fields["summary"], differences)
