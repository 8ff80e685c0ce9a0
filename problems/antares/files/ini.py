"""INI files as Antares writes them: keys may repeat, and the first may come before any section."""

import math
import re
from collections.abc import Collection, Mapping
from typing import NamedTuple, TypeVar

from decomp.tables import NO, YES, Faults, quote, suggest

T = TypeVar("T")

_NUMBER = re.compile(r"[-+]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?")
_THOUSANDS = re.compile(r"[-+]?[1-9][0-9]{0,2},[0-9]{3}")


class Entry(NamedTuple):
    key: str
    """In lower case."""
    value: str
    row: int


class Part:
    """A section. A bad value is recorded as a fault and reads as the default, so that reading can go on."""

    def __init__(self, file: str, name: str, row: int | None, faults: Faults) -> None:
        self.file, self.name, self.row = file, name, row
        self.entries: list[Entry] = []
        self._last: dict[str, Entry] = {}
        self._faults = faults

    def add(self, entry: Entry) -> None:
        self.entries.append(entry)
        self._last[entry.key] = entry

    def __contains__(self, key: str) -> bool:
        return bool(self.text(key))

    def fault(self, key: str | Entry | None, message: str) -> None:
        entry = self._last.get(key) if isinstance(key, str) else key
        place = " ".join(
            filter(None, [self.name and f"[{self.name}]", entry.key if entry else key and str(key)])
        )
        self._faults.add(self.file, f"{place[:120]} {message}".strip(), row=entry.row if entry else self.row)

    def text(self, key: str, default: str = "") -> str:
        return self._last[key].value if key in self._last else default

    def _word(self, key: str) -> str:
        """A name may hold a #. After a number or a keyword, it starts a remark."""
        return " ".join(self.text(key).lower().split()).partition(" #")[0]

    def number(
        self, key: str, default: float = 0.0, least: float = -math.inf, most: float = math.inf
    ) -> float:
        if key not in self:
            return default
        value = to_number(self._word(key))
        if value is not None and least <= value <= most:
            return value
        limits = "" if least == -math.inf else f" of {least:g} or more"
        limits = limits if most == math.inf else f" from {least:g} to {most:g}"
        self.fault(key, f"is {quote(self.text(key))}. Write a number{limits}, with a decimal point.")
        return default

    def whole(self, key: str, default: int = 0, least: int = 0, most: int = 2**32 - 1) -> int:
        value = self.number(key, default, least, most)
        if value != int(value):
            self.fault(key, f"is {quote(self.text(key))}. Write a whole number.")
        return int(value)

    def flag(self, key: str, default: bool = False) -> bool:
        word = self._word(key)
        if word in YES | {"on"} or (word and word in NO | {"off"}):
            return word in YES | {"on"}
        if word:
            self.fault(key, f"is {quote(word)}. Write true or false.")
        return default

    def choice(self, key: str, options: Mapping[str, T], default: T) -> T:
        word = self._word(key)
        if word and word not in options:
            self.fault(key, f"is {quote(self.text(key))}. Write one of: {', '.join(options)}.")
        return options.get(word, default)

    def require(self, *keys: str) -> bool:
        for key in keys:
            if key not in self:
                self.fault(key, "is missing. Give it a value.")
        return all(key in self for key in keys)

    def allow_only(self, known: Collection[str]) -> None:
        """An unknown key may be a misspelt one, or a feature that would change the answer."""
        for entry in self.entries:
            if entry.key not in known:
                self.fault(
                    entry, f"is not a supported key.{suggest(entry.key, known)} Correct it or remove it."
                )


def to_number(text: str) -> float | None:
    """A decimal comma is taken too, unless it could separate thousands."""
    text = text.strip()
    plain = text if _THOUSANDS.fullmatch(text) else text.replace(",", ".")
    return (
        value
        if len(text) < 400 and _NUMBER.fullmatch(plain) and math.isfinite(value := float(plain))
        else None
    )


def parse_ini(file: str, text: str, faults: Faults) -> list[Part]:
    parts: list[Part] = []
    for row, raw in enumerate(text.split("\n"), 1):
        line = raw.strip()
        key, equals, value = line.partition("=")
        if not line or line.startswith((";", "#", "//")):
            continue
        if line.startswith("[") and "]" in line:
            parts.append(Part(file, line[1 : line.rindex("]")].strip(), row, faults))
        elif equals and key.strip():
            parts = parts or [Part(file, "", None, faults)]
            parts[-1].add(Entry(key.strip().lower(), _without_comment(value), row))
        else:
            faults.add(file, f"{quote(line)} is not an entry. Write key = value, or [section].", row=row)
    return parts


def _without_comment(value: str) -> str:
    """A number or a keyword may be followed by a remark. A list or a name keeps its semicolons."""
    head = value.strip().replace("\t", " ").partition(" ;")[0].strip()
    text = head if " " not in head else value.strip()
    return text[1:-1] if len(text) > 1 and text[0] == text[-1] == '"' and text.count('"') == 2 else text
