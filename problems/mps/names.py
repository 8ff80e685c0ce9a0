"""What the names that Antares gives to its files, rows and columns stand for."""

import re
from functools import lru_cache
from typing import NamedTuple

_WEEK = re.compile(r"problem-(\d{1,9})-(\d{1,9})-")
_HOUR = re.compile(r"hour<(\d{1,9})>")
_HEAD = re.compile(
    r"(\w+)::(?:area|link)<([^<>]+)>(?:::(?:ThermalCluster|ShortTermStorage)<([^<>]+)>)?(?=::|$)"
)
_NOT_IN_AN_ID = re.compile(r"[^A-Za-z0-9_(),&\- ]+")

_QUANTITIES = {
    "AreaBalance": "balance",
    **dict.fromkeys(("PositiveUnsuppliedEnergy", "UnsuppliedEnergy"), "unserved"),
    **dict.fromkeys(("NegativeUnsuppliedEnergy", "Spillage"), "spilled"),
    **dict.fromkeys(("NTCDirect", "DirectFlow"), "flow"),
    "DispatchableProduction": "output",
    "NODU": "running",
    "HydProd": "hydro",
    "Pumping": "pumping",
    "HydroLevel": "level",
    "Withdrawal": "withdrawal",
    "Injection": "injection",
    "Level": "stock",
}


class Meaning(NamedTuple):
    quantity: str
    asset: str
    """As the tables of a study call it."""
    hour: int | None
    """Of the year, from 0."""


def year_and_week(file: str) -> tuple[int, int] | None:
    """Both count from 1."""
    return (int(found[1]), int(found[2])) if (found := _WEEK.match(file)) else None


def meaning(name: str) -> Meaning | None:
    head, _, time = name.rpartition("::")
    hour = _HOUR.fullmatch(time)
    found = _subject(head if hour else name) if head else None
    return found and Meaning(*found, int(hour[1]) if hour else None)


@lru_cache(maxsize=1 << 14)
def _subject(head: str) -> tuple[str, str] | None:
    found = _HEAD.match(head)
    if found is None or found[1] not in _QUANTITIES:
        return None
    asset = found[2].replace("*", " ").replace("$$", " - ")
    if found[3]:
        asset += "." + _NOT_IN_AN_ID.sub(" ", found[3].replace("*", " ")).strip().lower()
    return _QUANTITIES[found[1]], asset
