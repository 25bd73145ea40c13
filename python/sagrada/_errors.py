"""Exceptions and warnings, which carry the library's own messages."""

import os
import sys
import warnings
from collections.abc import Iterable
from typing import Any

from . import _native


class Error(Exception):
    """What went wrong, where, and what to try. `code` is a stable name for its kind."""

    def __init__(self, text: str, code: str = "error", hint: str | None = None) -> None:
        super().__init__(text)
        self.code = code
        self.hint = hint
        self._fault: object = None

    def __str__(self) -> str:
        return str(self.args[0])

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (str(self), self.code, self.hint)


class NotFoundError(Error, KeyError):
    """There is no such object, parameter, row, folder, tag or revision."""


class GapError(Error, LookupError):
    """A folder has no payload at that time or run."""


class UnreachableError(Error, ConnectionError):
    """The database or server does not answer."""


class BadValueError(Error, ValueError):
    """An argument makes no sense."""


class UnstorableError(BadValueError, TypeError):
    """No payload can be made of a value."""


class SagradaWarning(UserWarning):
    """Something looks like a mistake, but has an answer."""


def from_native(text: str, code: str, hint: str | None, fault: object) -> Error:
    error = _class_of(code)(text, code, hint)
    error._fault = fault
    return error


def _class_of(code: str) -> type[Error]:
    if code in (
        "not-found",
        "missing-parameter",
        "missing-row",
        "unknown-folder",
        "unknown-tag",
        "unknown-revision",
    ):
        return NotFoundError
    if code.startswith("bad-"):
        return BadValueError
    return {"gap": GapError, "unreachable": UnreachableError}.get(code, Error)


def failure(code: str, message: str, hint: str) -> Error:
    return from_native(f"{message}\nhint: {hint}", code, hint, None)


def unstorable(message: str, hint: str) -> Error:
    return UnstorableError(f"{message}\nhint: {hint}", "bad-payload", hint)


def warn(texts: Iterable[str]) -> None:
    """Points at the first caller outside this package."""
    for text in texts:
        frame, level = sys._getframe(), 1
        while frame.f_back and frame.f_code.co_filename.startswith(os.path.dirname(__file__)):
            frame, level = frame.f_back, level + 1
        warnings.warn(_native.with_keywords(text), SagradaWarning, stacklevel=level)
