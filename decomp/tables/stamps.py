"""Time stamps as people and spreadsheets spell them."""

import re
from collections.abc import Sequence
from datetime import datetime, timedelta
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

Stamps = NDArray[np.datetime64]

_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_PLAIN = re.compile(r"(?:[0-9]{4}-[0-9]{2}-[0-9]{2}[ T][0-9]{2}:[0-9]{2}(?::00)?\n)*+")
_STAMP = re.compile(
    r"(?:(\d{1,4}|[a-z]{3,9})([-/. ]) ?(\d{1,2}|[a-z]{3,9})[-/., ] ?(\d{1,4})|(\d{4})(\d\d)(\d\d))"
    r"(?:(?:t|,? +)(\d{1,2})[:.](\d\d)(?:[:.](\d\d)(?:[.,]0+)?)? ?([ap]m)?)?"
    r" ?(?:z|utc|([-+])(\d\d):?(\d\d)?)?",
    re.ASCII,
)
_OFFSET = re.compile(
    r"[t ]\d{1,2}[:.]\d\d[\d:., apm]*(?:z|utc|([-+])(\d\d):?(\d\d)?)$", re.ASCII | re.IGNORECASE
)
_SERIAL = re.compile(r"[2-7]\d{4}(?:[.,]\d+)?", re.ASCII)
_SERIAL_ZERO = datetime(1899, 12, 30)


def are_plain(cells: Sequence[str]) -> bool:
    """Year, month, day and time, with no offset."""
    return _PLAIN.fullmatch("\n".join([*cells, ""])) is not None


def readings(cells: Sequence[str]) -> list[Stamps]:
    """The stamps with the day before the month and, if that is as good, after it. A bad one is NaT."""
    if are_plain(cells):
        try:
            return [np.array(cells, "datetime64[s]")]
        except ValueError:
            pass
    both = [np.array([_stamp(cell, first) for cell in cells], "datetime64[s]") for first in (True, False)]
    if both[0].tobytes() == both[1].tobytes():
        return both[:1]
    ranks = [(int(np.isnat(stamps).sum()), len(np.unique(np.diff(np.sort(stamps)))) > 1) for stamps in both]
    return [stamps for stamps, rank in zip(both, ranks, strict=True) if rank == min(ranks)]


def offset_of(cell: str) -> int | None:
    """The minutes by which a stamp is ahead of UTC, if it says so."""
    if (found := _OFFSET.search(cell)) is None:
        return None
    sign, hours, minutes = found.groups()
    return (-1 if sign == "-" else 1) * (60 * int(hours or 0) + int(minutes or 0))


def spelt(stamps: Stamps) -> list[str]:
    return [text.replace("T", " ") for text in np.datetime_as_string(stamps, "m").tolist()]


@lru_cache(maxsize=2**15)  # The tables of a case repeat one year's stamps.
def _stamp(cell: str, day_first: bool) -> datetime | None:
    """One with an offset becomes UTC."""
    if _SERIAL.fullmatch(cell):
        return _SERIAL_ZERO + timedelta(minutes=round(float(cell.replace(",", ".")) * 1440))
    if (found := _STAMP.fullmatch(" ".join(cell.lower().split()))) is None:
        return None
    first, mark, second, third, *compact, hour, minute, seconds, half, sign, hours, minutes = found.groups()
    if first is None or (len(first) == 4 and first.isdigit()):
        year, month, day = compact if first is None else (first, second, third)
    elif second.isalpha() or (first.isdigit() and (day_first or mark == ".")):
        day, month, year = first, second, third
    else:
        month, day, year = first, second, third
    try:
        date = datetime(
            int(year) + (2000 if len(year) == 2 else 0),
            _MONTHS.index(month[:3]) + 1 if month.isalpha() else int(month),
            int(day),
        )
        clock = int(hour or 0) % 12 + 12 * (half == "pm") if half else int(hour or 0)
        if len(year) not in (2, 4) or clock > 24 or max(int(minute or 0), int(seconds or 0)) > 59:
            return None
        offset = timedelta(hours=int(hours or 0), minutes=int(minutes or 0))
        time = timedelta(hours=clock, minutes=int(minute or 0), seconds=int(seconds or 0))
        return date + time + (offset if sign == "-" else -offset)
    except (ValueError, OverflowError):
        return None
