"""Times and runs."""

import datetime as dt
import operator
from typing import Any, NamedTuple, Self, SupportsIndex

import numpy as np

from . import _native
from ._errors import failure, warn

EPOCH = dt.datetime(1970, 1, 1, tzinfo=dt.UTC)
MICROSECOND = dt.timedelta(microseconds=1)


class Time(int):
    """Nanoseconds since 1970 UTC, which a `datetime` cannot hold exactly.

    >>> Time(1463047200_000000001)
    Time('2016-05-12T10:00:00.000000001Z')
    >>> Time("2016-05-12").datetime.year
    2016
    """

    def __new__(cls, key: "Key") -> Self:
        return super().__new__(cls, key if isinstance(key, int) else key_text(key))

    @property
    def datetime(self) -> dt.datetime:
        """In UTC, rounded down to a microsecond."""
        return EPOCH + self // 1000 * MICROSECOND

    def __str__(self) -> str:
        return _native.readable_key(str(int(self)))

    def __repr__(self) -> str:
        return f"Time({str(self)!r})"


class Run(NamedTuple):
    """A run and a sub-run."""

    run: int
    subrun: int = 0

    def __str__(self) -> str:
        return f"run:{self.run}:{self.subrun}"


Key = Run | dt.date | np.datetime64 | SupportsIndex | str
"""A run; or a time as a datetime with its zone, a date in UTC, ns, or the command line's text."""

Span = tuple[Time | Run, Time | Run | None]


class Validity(NamedTuple):
    """Times and runs side by side. Each is `(since, until)`, or `None` if all will do."""

    times: Span | None
    runs: Span | None


def key_text(key: Key) -> str:
    text, doubt = _native.parse_key(_spelt(key))
    if doubt and not isinstance(key, (Time, dt.date, np.datetime64)):
        warn([doubt])
    return text


def optional_key(key: Key | None) -> str | None:
    return None if key is None else key_text(key)


def _spelt(key: Key) -> str:
    if isinstance(key, (str, Run)):
        return str(key)
    if isinstance(key, dt.datetime) and key.utcoffset() is None:
        raise failure(
            "bad-key",
            f"the datetime {key} has no zone",
            "give it one, such as `tzinfo=datetime.UTC`",
        )
    if isinstance(key, dt.datetime):
        # A Timestamp of pandas is a datetime that has nanoseconds too.
        return str((key - EPOCH) // MICROSECOND * 1000 + getattr(key, "nanosecond", 0))
    if isinstance(key, dt.date):
        return key.isoformat()
    if isinstance(key, np.datetime64):
        return str(np.datetime_as_string(key, unit="ns", timezone="UTC"))
    if isinstance(key, bool) or not isinstance(key, SupportsIndex):
        raise TypeError(f"{key!r} is no time or run: give a datetime, whole ns, a Run or a string")
    return str(operator.index(key))


def point(at: Key | list[Key] | tuple[Key, Key] | None) -> list[str]:
    """One key, or a time and a run."""
    if isinstance(at, (list, tuple)) and not isinstance(at, Run):
        return [key_text(key) for key in at]
    return [] if at is None else [key_text(at)]


def as_of_text(as_of: Key | None) -> str | None:
    """A bare integer is a revision."""
    if as_of is None or isinstance(as_of, str):
        return as_of
    is_time = isinstance(as_of, (Time, dt.date, np.datetime64))
    return str(Time(as_of)) if is_time else _spelt(as_of)


def read_key(text: str) -> Time | Run:
    return Run(*map(int, text.split(":")[1:])) if text.startswith("run:") else Time(int(text))


def read_end(text: str | None) -> Time | Run | None:
    return None if text in (None, "inf") else read_key(str(text))


def read_point(texts: list[str]) -> tuple[Time | None, Run | None]:
    keys = [read_key(text) for text in texts]
    time = next((key for key in keys if isinstance(key, Time)), None)
    return time, next((key for key in keys if isinstance(key, Run)), None)


def read_validity(bounds: list[Any]) -> Validity:
    return Validity(*(span and (read_key(span[0]), read_end(span[1])) for span in bounds))
