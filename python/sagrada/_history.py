"""Parameters through time, as columns."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from . import _native
from ._errors import failure
from ._keys import Run, Span
from ._table import column_of

Table = dict[str, Any]
"""Columns by name, for `pandas.DataFrame`."""


Values = dict[str, Any] | _native.Table
"""What one version of a condition holds."""


def named(path: str, conditions: list[tuple[str, Any]]) -> Values:
    """A document holds several conditions, so its parameters are `Condition.parameter`."""
    if [own for own, _ in conditions] == [path]:
        whole: Values = conditions[0][1]
        return whole
    return {
        f"{own[len(path) + 1 :]}.{name}" if own.startswith(f"{path}/") else name: value
        for own, values in conditions
        for name, value in _parameters(values).items()
    }


def table(path: str, versions: Iterable[tuple[Span, Values]], names: Sequence[str]) -> Table:
    """A row for each version; or, if any is a table, for each row of each, with its key."""
    listed = list(versions)
    rows = [_parameters(values) for _, values in listed]
    known = list(dict.fromkeys(name for parameters in rows for name in parameters))
    for name in names if rows else []:
        if name not in known:
            hint = f"its parameters are: {', '.join(known[:20])}"
            raise failure("missing-parameter", f"{path} never has the parameter `{name}`", hint)
    bounds = _bounds([span for span, _ in listed])
    tables = [values for _, values in listed if isinstance(values, _native.Table)]
    columns: Table
    if tables:
        keys = [key for one in tables for key in one.key_columns()] if names else []
        counts = [_row_count(values) for _, values in listed]
        bounds = {name: np.repeat(ends, counts) for name, ends in bounds.items()}
        wanted = dict.fromkeys([*keys, *(names or known)])
        columns = {name: _stacked([row.get(name) for row in rows], counts) for name in wanted}
    else:
        columns = {name: [parameters.get(name) for parameters in rows] for name in names or known}
    return bounds | {f"{name}_" if name in bounds else name: columns[name] for name in columns}


def _parameters(values: Values) -> dict[str, Any]:
    if isinstance(values, _native.Table):
        return {name: column_of(values, name) for name in values.columns()}
    return values


def _row_count(values: Values) -> int:
    """A mapping of lists of one length is a table too."""
    if isinstance(values, _native.Table):
        return values.row_count
    lengths = {len(value) for value in values.values() if isinstance(value, list)}
    return lengths.pop() if len(lengths) == 1 else 1


def _stacked(values: list[Any], counts: list[int]) -> Any:
    """One column of all versions. Where one lacks it, it is NaN."""
    parts = [_cells(value, count) for value, count in zip(values, counts, strict=True) if count]
    kinds = {part.dtype.kind for part in parts}
    # Beside floating-point numbers, large integers would be rounded.
    is_exact = all(np.abs(part).max() <= 2**53 for part in parts if part.dtype.kind == "i")
    if len(kinds) == 1 or (kinds == {"i", "f"} and is_exact):
        return np.concatenate(parts)
    return np.concatenate(parts or [[]], dtype=object)


def _cells(value: Any, count: int) -> Any:
    if isinstance(value, np.ndarray):
        return value
    if value is None:
        return np.full(count, np.nan)
    cells = value if isinstance(value, list) and len(value) == count else [value] * count
    kinds = set(map(type, cells))
    return np.array(cells) if kinds in ({int}, {float}) else np.fromiter(cells, object, count)


def _bounds(spans: list[Span]) -> Table:
    columns: dict[str, list[Any]] = {
        "since": [since for since, _ in spans],
        "until": [until for _, until in spans],
    }
    if not any(isinstance(since, Run) for since, _ in spans):
        return {name: np.array(keys, dtype="datetime64[ns]") for name, keys in columns.items()}
    return {
        name + suffix: [key[part] if isinstance(key, Run) else None for key in keys]
        for part, suffix in enumerate(["", "_subrun"])
        for name, keys in columns.items()
    }
