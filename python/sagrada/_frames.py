"""Users' tables as the columns that Rust takes. pandas is used only if the user has imported it."""

import datetime as dt
import json
import re
import sys
from collections.abc import Collection, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import _native
from ._errors import unstorable, warn
from ._keys import Run, key_text
from ._values import plainer

Frame = Any
"""A DataFrame or Series of pandas, a `Table`, a structured array, or a list of records."""

Cells = NDArray[Any] | list[Any]
"""An array of 64-bit numbers or of flags, or else plain values."""

Columns = list[tuple[str, Cells]]

NUMBER = re.compile(r"\s*([-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?|0x[\da-f]+)?\s*", re.IGNORECASE)
WIDE_TYPES = {"b": np.bool_, "i": np.int64, "u": np.uint64, "f": np.float64}
INTEGERS = range(-(2**63), 2**64)
EXACT_AS_DOUBLES = range(-(2**53), 2**53 + 1)


def is_frame(value: object) -> bool:
    if isinstance(value, np.ndarray):
        return value.dtype.names is not None
    return isinstance(value, list) or hasattr(value, "_named_columns") or _is_of_pandas(value)


def columns_of(frame: Frame, *, has_keys: bool = False) -> Columns:
    """With `has_keys`, a column may mix text with numbers, as one of times or runs does."""
    columns: dict[str, Cells] = {}
    for label, values in _named_columns(frame):
        name = str(label)
        if name in columns:
            raise unstorable(f"two columns are named `{name}`", "give each a name of its own")
        columns[name] = cells_of(name, values, has_keys=has_keys)
    if not columns:
        raise unstorable("the table has no columns", "give it at least one")
    return list(columns.items())


def cells_of(name: str, values: Any, *, has_keys: bool = False) -> Cells:
    """A missing number is NaN, and missing text is empty."""
    array = _array_of(values)
    kind = array.dtype.kind
    if array.ndim == 1 and kind in WIDE_TYPES and array.dtype.itemsize <= 8:
        return np.require(array, WIDE_TYPES[kind], ["C", "A"])
    if array.ndim == 1 and kind == "M":
        texts = np.datetime_as_string(array, timezone="UTC")
        return list(np.where(np.isnat(array), "", texts).tolist())
    if kind not in "biufOUT":
        hint = "convert it to integers, floating-point numbers of 64 bits, or text"
        raise unstorable(f"the column `{name}` holds {array.dtype}, which cannot be stored", hint)
    cells = array.tolist()
    if not all(type(cell) is str for cell in cells):
        cells = _of_objects(name, [_plain_cell(name, cell) for cell in cells], has_keys)
    try:
        "".join(cell for cell in cells if isinstance(cell, str)).encode()
    except UnicodeEncodeError as cause:
        message = f"the column `{name}` has text that is no Unicode: {cause.reason}"
        raise unstorable(message, "read it with the encoding that it was written in") from None
    return list(cells)


def for_long_table(name: str, cells: Cells, declared: Collection[str]) -> Cells:
    """That is read as CSV is, which has no flags or lists, and only a declaration to keep `007` text."""
    if isinstance(cells, np.ndarray):
        return cells.astype(np.int64) if cells.dtype == bool else cells
    if any(isinstance(cell, (list, dict)) for cell in cells):
        hint = "give each item a column, or `put` the table of each range"
        raise unstorable(f"the column `{name}` holds lists, which a long table cannot", hint)
    is_numeric_text = all(isinstance(cell, str) and NUMBER.fullmatch(cell) for cell in cells)
    if is_numeric_text and any(cells) and name not in declared:
        message = f"the column `{name}` is text that looks like numbers, and is read as those"
        warn([f"{message}\nhint: to keep it text, say so with `db declare`"])
    return [int(cell) if isinstance(cell, bool) else cell for cell in cells]


def to_json(parameters: Mapping[str, Any]) -> bytes:
    """A failure names the parameter."""

    def plain(name: str, value: Any) -> Any:
        if _is_of_pandas(value) and value.ndim == 1:
            return cells_of(name, value)
        return dict(columns_of(value)) if is_frame(value) else plainer(value)

    def member(name: str, value: Any) -> str:
        try:
            return json.dumps({name: value}, default=lambda inner: plain(name, inner))[1:-1]
        except (TypeError, ValueError) as cause:
            raise _failed_in(f"the parameter `{name}`", cause) from None

    return ("{" + ", ".join(member(*item) for item in parameters.items()) + "}").encode()


def _is_of_pandas(value: object) -> bool:
    pandas = sys.modules.get("pandas")
    return pandas is not None and isinstance(value, (pandas.DataFrame, pandas.Series, pandas.Index))


def _named_columns(frame: Frame) -> list[tuple[Any, Any]]:
    if not is_frame(frame):
        hint = "give a DataFrame, a structured array, a list of records or a file"
        raise unstorable(f"a {type(frame).__name__} is no table", hint)
    if isinstance(frame, np.ndarray):
        return [(name, frame[name]) for name in frame.dtype.names or ()]
    if isinstance(frame, list):
        return _columns_of_records(frame)
    if not _is_of_pandas(frame):
        return list(frame._named_columns())
    if frame.ndim == 1:
        frame = frame.to_frame(name="value" if frame.name is None else frame.name)
    if frame.columns.nlevels > 1:
        hint = "give each one name, as `frame.columns = frame.columns.map('_'.join)` does"
        raise unstorable(f"the column {frame.columns[0]} has several names", hint)
    return [*_index_columns(frame), *frame.items()]


def _columns_of_records(items: Sequence[Any]) -> list[tuple[Any, Any]]:
    records = [_plain_cell("record", item) for item in items]
    for position, record in enumerate(records):
        if not isinstance(record, Mapping) or record.keys() != records[0].keys():
            hint = "a table is a list of dicts that all have the same keys"
            raise unstorable(f"item {position} of the list, {record!r}, is no row of it", hint)
    return [(name, [record[name] for record in records]) for name in (records or [{}])[0]]


def _index_columns(frame: Frame) -> list[tuple[Any, Any]]:
    """The index, unless it only counts the rows, as it does after a selection too."""
    index = frame.index
    if index.names == [None] and index.dtype.kind in "iu":
        has_channels = any(_native.names_channels(str(name)) for name in frame.columns)
        if has_channels or np.array_equal(index, np.arange(len(index))):
            return []
        hint = "name it with `rename_axis`, or drop it with `reset_index(drop=True)`"
        warn([f"the index has no name, and is stored as the column `index`\nhint: {hint}"])
    columns = []
    for level, name in enumerate(index.names):
        values = index.get_level_values(level)
        if name is None:
            columns.append(("index" if index.nlevels == 1 else f"level_{level}", values))
        elif name not in frame.columns or not np.array_equal(frame[name], values):
            columns.append((name, values))
    return columns if len(index) or any(index.names) else []


def _array_of(values: Any) -> NDArray[Any]:
    if isinstance(values, list):
        return np.fromiter(values, object, len(values))
    if getattr(values.dtype, "tz", None) is not None:
        return np.asarray(values.array.tz_convert(None))
    # pandas would round integers to make room for NaN.
    if getattr(values, "hasnans", False) and not isinstance(values.dtype, np.dtype):
        return np.asarray(values.astype(object))
    return np.asarray(values)


def _plain_cell(name: str, cell: Any) -> Any:
    """`None` if it is missing."""
    pandas = sys.modules.get("pandas")
    if cell is None or (pandas is not None and (cell is pandas.NA or cell is pandas.NaT)):
        return None
    if isinstance(cell, (str, int, float, list, dict)):
        return None if isinstance(cell, float) and np.isnan(cell) else cell
    if isinstance(cell, (bytes, bytearray)):
        raise unstorable(f"the column `{name}` holds bytes", "decode them")
    try:
        if isinstance(cell, (Run, dt.date, np.datetime64)):
            return _native.readable_key(key_text(cell))
        return plainer(cell)
    except (TypeError, ValueError) as cause:
        raise _failed_in(f"the column `{name}`", cause) from None


def _failed_in(place: str, cause: Exception) -> Exception:
    reason = str(cause).partition("\n")[0]
    return unstorable(f"in {place}: {reason}", getattr(cause, "hint", None) or "convert it")


def _of_objects(name: str, cells: list[Any], has_keys: bool) -> Cells:
    present = [cell for cell in cells if cell is not None]
    texts = [cell for cell in present if isinstance(cell, str)]
    if texts and (has_keys or len(texts) == len(present)):
        return ["" if cell is None else str(cell) for cell in cells]
    if has_keys and all(isinstance(cell, (int, float)) for cell in present):
        # Times in ns stay exact beside an open end.
        return ["" if cell is None else cell for cell in cells]
    if texts:
        other = next(cell for cell in present if not isinstance(cell, str))
        message = f"the column `{name}` has both the text {texts[0]!r} and {other!r}"
        raise unstorable(message, "correct it; or, if it is text, convert it with `astype(str)`")
    if not all(isinstance(cell, (int, float)) and not isinstance(cell, bool) for cell in present):
        return list(json.loads(to_json({name: cells}))[name])
    integers = [cell for cell in present if isinstance(cell, int)]
    # Beside fractions or NaN, an integer becomes a floating-point number.
    exact = INTEGERS if len(integers) == len(cells) else EXACT_AS_DOUBLES
    for integer in integers:
        if int(integer) not in exact:
            hint = "give every row an integer of 64 bits, or convert the column to text"
            raise unstorable(f"the column `{name}` cannot hold {integer} exactly", hint)
    return [np.nan if cell is None else cell for cell in cells]
