"""Changes that are written as one revision."""

import os
from collections.abc import Callable, Iterable, Mapping
from types import TracebackType
from typing import Any, NamedTuple, Self

import numpy as np

from . import _frames, _native
from ._errors import failure, unstorable
from ._keys import Key, Runs, key_range
from ._rows import Receipt


class External(NamedTuple):
    """A payload that lives elsewhere."""

    url: str
    checksum: str


Content = bytes | str | os.PathLike[str] | Mapping[str, Any] | External | _frames.Frame
"""The bytes or the text itself, the `Path` of a file, parameters to be stored as JSON, or a table."""

ColumnTypes = Mapping[str, Any] | Iterable[str] | str
"""`{"channel": int, "gain": float, "name": str}`, or `"channel:integer,gain:number,name:text"`."""

COLUMN_TYPES = {"i": "integer", "u": "integer", "f": "number", "U": "text", "O": "text"}


class Batch:
    """Written at the end of its `with` block; if the block raises, nothing is."""

    def __init__(self, commit: Callable[[_native.Batch], Receipt | None]) -> None:
        self._commit = commit
        self._changes: _native.Batch | None = None
        self.receipt: Receipt | None = None
        """What was written, after the block. That of a `TagOutput` is written later, and has none."""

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
    ) -> None:
        """Lays a payload over a range. `until` may be `"next"`; without it the end is open."""
        if timeless != (since is None and runs is None) or (timeless and until is not None):
            raise TypeError("give `since`, and perhaps `until`; or `runs`; or `timeless=True`")
        if runs is None and isinstance(until, str) and until in ("next", "inf"):
            start, end = key_range(since, None, None)[0], until
        else:
            start, after = key_range(since, until, runs)
            end = after or "inf"
        content, own_type = _content(payload)
        self._open().put(folder_path(folder), content, media_type or own_type, start, end)

    def erase(
        self,
        folder: str,
        since: Key | None = None,
        until: Key | None = None,
        *,
        runs: Runs | None = None,
    ) -> None:
        """Makes a range a gap."""
        start, end = key_range(since, until, runs)
        if start is None:
            raise TypeError("give `since`, and perhaps `until`; or `runs`")
        self._open().erase(folder_path(folder), start, end)

    def declare(
        self,
        folder: str,
        columns: ColumnTypes = (),
        keys: Iterable[str] | str | None = None,
        description: str = "",
    ) -> None:
        """Says all that a folder declares, so that its shape and its payloads can change at once."""
        if hasattr(columns, "items"):
            columns = [f"{name}:{_type_name(kind)}" for name, kind in columns.items()]
        key_names = None if keys is None else _names(keys)
        self._open().declare(folder_path(folder), _names(columns), key_names, description)

    def delete(self, folder: str) -> None:
        """Deletes a folder. Earlier revisions still have it."""
        self._open().delete(folder_path(folder))

    def __enter__(self) -> Self:
        self._changes = _native.Batch()
        return self

    def __exit__(
        self,
        kind: type[BaseException] | None,
        error: BaseException | None,
        traceback: TracebackType | None,
    ) -> None:
        changes, self._changes = self._open(), None
        if error is None:
            self.receipt = self._commit(changes)

    def _open(self) -> _native.Batch:
        if self._changes is None:
            raise RuntimeError(
                "a batch takes changes only within `with database.batch() as batch:`"
            )
        return self._changes


def folder_path(folder: str) -> str:
    return "/" + folder.removeprefix("conddb:").strip("/")


def _names(names: Iterable[str] | str) -> list[str]:
    if isinstance(names, str):
        return [name.strip() for name in names.split(",") if name.strip()]
    return list(names)


def _type_name(kind: Any) -> str:
    """Of a type of Python, NumPy or pandas. The library refuses what is none of its own."""
    letter = np.dtype(kind).kind if isinstance(kind, type) else getattr(kind, "kind", "")
    return COLUMN_TYPES.get(letter, str(kind))


def _content(payload: Content) -> tuple[bytes | tuple[str, str] | os.PathLike[str], str | None]:
    """With it comes its media type, where that need not be guessed."""
    if isinstance(payload, Mapping):
        return _frames.to_json(payload), "application/json"
    if isinstance(payload, str) and os.path.isfile(payload):
        hint = "pass a `Path` for the file's content, or `bytes` for this very text"
        raise failure("bad-payload", f"the payload {payload!r} is also the name of a file", hint)
    if isinstance(payload, str):
        return payload.encode(), None
    if isinstance(payload, (bytes, bytearray, memoryview)):
        return bytes(payload), None
    if isinstance(payload, (External, os.PathLike)):
        return payload, None
    if _frames.is_frame(payload):
        return _native.write_table(_frames.columns_of(payload))
    hint = "give bytes, text, a dict, a DataFrame or a Path"
    raise unstorable(f"a {type(payload).__name__} is no payload", hint)
