"""Parameters through time, as columns."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from ._errors import failure
from ._keys import Run, Span

Table = dict[str, Any]
"""Columns by name, for `pandas.DataFrame`."""


def named(path: str, conditions: list[tuple[str, dict[str, Any]]]) -> dict[str, Any]:
    """A document holds several conditions, so its parameters are `Condition.parameter`."""
    return {
        f"{own[len(path) + 1 :]}.{name}" if own.startswith(f"{path}/") else name: value
        for own, parameters in conditions
        for name, value in parameters.items()
    }


def table(
    path: str, versions: Iterable[tuple[Span, dict[str, Any]]], names: Sequence[str]
) -> Table:
    rows = list(versions)
    known = list(dict.fromkeys(name for _, parameters in rows for name in parameters))
    for name in names if rows else []:
        if name not in known:
            hint = f"its parameters are: {', '.join(known[:20])}"
            raise failure("missing-parameter", f"{path} never has the parameter `{name}`", hint)
    bounds = _bounds([span for span, _ in rows])
    return bounds | {
        f"{name}_" if name in bounds else name: [parameters.get(name) for _, parameters in rows]
        for name in names or known
    }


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
