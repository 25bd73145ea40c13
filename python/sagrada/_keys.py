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

Runs = str | SupportsIndex | tuple[SupportsIndex, SupportsIndex | None] | range
"""Whole runs, both ends included: `"100-199"` or `(100, 199)`; `"100-"` or `(100, None)`; or one.

A `range` means the runs that are in it, so `range(100, 200)` is the same.
"""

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


def key_range(
    since: Key | None, until: Key | None, runs: Runs | None
) -> tuple[str | None, str | None]:
    """The first key and the first after, from either way of giving them."""
    if runs is None:
        return optional_key(since), optional_key(until)
    if since is not None or until is not None:
        hint = "give either `runs=`, or `since=` and `until=`"
        raise failure("bad-range", "the range is given twice", hint)
    return _native.parse_runs(_spelt_runs(runs))


def _spelt_runs(runs: Any) -> str:
    if isinstance(runs, str):
        return runs
    ends: tuple[Any, ...] = ()
    if isinstance(runs, range) and runs.step == 1:
        ends = (runs.start, runs.stop - 1)
    elif not isinstance(runs, range):
        ends = runs if type(runs) is tuple else (runs, runs)
    numbers = [end.run if isinstance(end, Run) and end.subrun == 0 else end for end in ends]
    first, last = numbers if len(numbers) == 2 else (None, None)
    if _is_integer(first) and (last is None or _is_integer(last)):
        return f"{first}-{'' if last is None else last}"
    hint = 'give "100-199" or (100, 199), which include both ends; "100-"; or 100'
    raise failure("bad-range", f"{runs!r} is no range of whole runs", hint)


def _is_integer(value: object) -> bool:
    return isinstance(value, (int, np.integer)) and not isinstance(value, (bool, Time))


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
