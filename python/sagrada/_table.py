"""A condition that is a table."""

import functools
import operator
from collections.abc import Iterator, Mapping
from typing import Any, SupportsIndex

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _native
from ._errors import failure
from ._frames import INTEGERS, cells_of
from ._objects import StoreObject

KeyPart = SupportsIndex | str


class Row(dict[str, Any]):
    """The cells of one row, by the names of their columns. They are attributes too."""

    def __getattr__(self, name: str) -> Any:
        if name not in self:
            raise AttributeError(f"this row has no column `{name}`, only {', '.join(self)}")
        return self[name]


class Table(StoreObject):
    """Columns of one length, and rows that are found by their keys.

    `table.gain` and `table["gain"]` are a column as a read-only array. Numbers are not copied.
    `len(table)` counts the rows, and a loop goes through them.

    >>> from sagrada import Database
    >>> database = Database("tables.db")
    >>> _ = database.put("/dd/Gains", "channel,gain\\n7,2.5\\n9,2.4\\n", runs="100-")
    >>> table = database.table("/dd/Gains", at="run:123")
    >>> table.gain, table.row(9)
    (array([2.5, 2.4]), {'channel': 9, 'gain': 2.4})
    """

    def __init__(self, fields: dict[str, Any], native: _native.Table) -> None:
        super().__init__(fields | {"parameters": _Columns(native)}, None)
        self._native = native
        self.columns = native.columns()
        """Their names, in order."""

    @property
    def key_columns(self) -> list[str]:
        """Those that tell the rows apart: as declared, or else by their names and their order."""
        return self._native.key_columns()

    @property
    def nbytes(self) -> int:
        """The memory that its columns and its payload take."""
        return self._native.nbytes

    @functools.cached_property
    def bytes(self) -> bytes | None:  # type: ignore[override]
        """The payload as it was stored. A mapping of lists keeps none."""
        return self._native.payload()

    def row(self, *key: KeyPart) -> Row:
        """The row with this key, such as `row(17)` or `row(1, 4, "left")`."""
        return Row(self._native.row(self._native.position(_parts(key))))

    def find(self, *key: KeyPart) -> int | None:
        """The position of the row with this key, if there is one."""
        return self._native.find(_parts(key))

    def positions(self, *keys: ArrayLike) -> NDArray[np.intp]:
        """The positions of many rows, from an array for each part of the key. Those broadcast.

        So `table.gain[table.positions(channels)]` has the gain of each hit.
        """
        arrays = np.broadcast_arrays(*keys)
        for array in arrays or [np.array(None)]:
            is_plain = array.dtype.kind in "iuUT" or array.size == 0
            if not is_plain and not all(isinstance(part, (int, str)) for part in array.flat):
                raise _no_key(f"an array of {array.dtype}")
        parts = [cells_of("key", array.ravel()) for array in arrays]
        return self._native.positions(parts).reshape(arrays[0].shape)

    def to_pandas(self, *, index: bool = False) -> Any:
        """A DataFrame with a copy of the columns. With `index`, the key columns are its index."""
        import pandas

        frame = pandas.DataFrame(dict(self._named_columns()))
        return frame.set_index(self.key_columns) if index and self.key_columns else frame

    def __len__(self) -> int:
        return self._native.row_count

    def __bool__(self) -> bool:
        return True

    def __iter__(self) -> Iterator[Row]:
        return (Row(self._native.row(position)) for position in range(len(self)))

    def __dir__(self) -> list[str]:
        own = (name for name in vars(Table) if not name.startswith("_"))
        return [*super().__dir__(), *own]

    def __reduce__(self) -> tuple[Any, ...]:
        fields = vars(self) | {"bytes": self.bytes}
        del fields["_native"], fields["parameters"]
        columns = [(name, _plain(column)) for name, column in self._named_columns()]
        return _restored, (fields, columns, self.key_columns)

    def _named_columns(self) -> list[tuple[str, NDArray[Any]]]:
        return [(name, self[name]) for name in self.columns]

    def _rows(self) -> list[tuple[str, str]]:
        with np.printoptions(threshold=16):
            rows = super()._rows()
        return [row for row in rows if row[0] not in ("_native", "bytes")]


class _Columns(Mapping[str, Any]):
    """Makes each array when it is first asked for, since one of text is made cell by cell."""

    def __init__(self, native: _native.Table) -> None:
        self._native = native
        self._arrays: dict[str, Any] = dict.fromkeys(native.parameters())

    def __getitem__(self, name: str) -> Any:
        if self._arrays[name] is None:
            self._arrays[name] = column_of(self._native, name)
        return self._arrays[name]

    def __contains__(self, name: object) -> bool:
        return name in self._arrays

    def __iter__(self) -> Iterator[str]:
        return iter(self._arrays)

    def __len__(self) -> int:
        return len(self._arrays)

    def __repr__(self) -> str:
        return repr(dict(self))


def column_of(table: _native.Table, name: str) -> Any:
    """An array; or the value as it is, if an override has set one that is no list."""
    value = table.value(name)
    if isinstance(value, _native.Numbers):
        return np.asarray(value)
    if not isinstance(value, list):
        return value
    kinds = set(map(type, value))
    is_unsigned = kinds == {int} and min(value) >= 0
    dtype = np.uint64 if is_unsigned else bool if kinds == {bool} else object
    array = np.fromiter(value, dtype, len(value))
    array.flags.writeable = False
    return array


def _plain(column: NDArray[Any]) -> Any:
    return column.tolist() if column.dtype == object else column


def _restored(fields: dict[str, Any], columns: list[tuple[str, Any]], keys: list[str]) -> Table:
    table, native = object.__new__(Table), _native.Table(fields["path"], columns, keys)
    vars(table).update(fields, _native=native, parameters=_Columns(native))
    return table


def _parts(key: tuple[Any, ...]) -> list[int | str]:
    if len(key) == 1 and isinstance(key[0], tuple):
        key = key[0]
    try:
        parts = [part if isinstance(part, str) else operator.index(part) for part in key]
    except TypeError:
        raise _no_key(repr(key)) from None
    if any(isinstance(part, int) and part not in INTEGERS for part in parts):
        raise _no_key(repr(key))
    return parts


def _no_key(what: str) -> Exception:
    hint = "a key is made of text and integers of 64 bits; `positions` takes arrays of those"
    return failure("bad-row-key", f"{what} is no key of a row", hint)
