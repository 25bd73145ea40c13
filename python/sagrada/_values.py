"""Users' values as the plain ones that files and Rust can take."""

import dataclasses
import types
import typing
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np


def plainer(value: Any) -> Any:
    """The same, one step nearer to numbers, strings, lists and dicts."""
    if isinstance(value, (np.ndarray, np.generic)):
        return value.tolist()
    if dataclasses.is_dataclass(value):
        return {field.name: getattr(value, field.name) for field in dataclasses.fields(value)}
    if hasattr(value, "_asdict"):
        return value._asdict()
    if isinstance(value, Mapping):
        return dict(value)
    if isinstance(value, Sequence):
        return list(value)
    raise TypeError(
        f"a {type(value).__name__} cannot be stored: use numbers, strings, lists, dicts, arrays and dataclasses"
    )


def examples_of(annotation: Any) -> list[Any]:
    """Values of a type, which between them show all of its layout."""
    origin, arguments = typing.get_origin(annotation), typing.get_args(annotation)
    if annotation is type(None):
        return [None]
    if annotation in (bool, int, float, str, bytes):
        return [annotation()]
    if origin in (types.UnionType, typing.Union):
        return [example for one in arguments for example in examples_of(one)]
    if origin in (list, Sequence):
        return [examples_of(arguments[0])]
    hints = typing.get_type_hints(annotation) if isinstance(annotation, type) else {}
    if not hints:
        raise TypeError(
            f"{annotation!r} has no layout: use bool, int, float, str, bytes, list[...], "
            "`... | None`, a dataclass or a TypedDict"
        )
    fields = {name: examples_of(hint) for name, hint in hints.items()}
    count = max(map(len, fields.values()))
    return [{name: own[index % len(own)] for name, own in fields.items()} for index in range(count)]
