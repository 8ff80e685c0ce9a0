"""A study file, and the entries that its grid spans."""

import hashlib
import json
import math
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import product
from pathlib import Path
from typing import Any, Literal

from pydantic import Field, NonNegativeInt, PositiveInt

from decomp.base import windows
from decomp.base.errors import InputError
from decomp.model.families import families, generators
from decomp.model.settings import Section, Settings
from decomp.tables import merged, quote, read_toml, suggest

MOST_ENTRIES = 100_000


class _Case(Section):
    name: str | None = None
    path: str | None = None
    example: str | None = None
    options: dict[str, Any] = Field(default={})
    """Of a generated example. A list gives a case for each of its values."""
    settings: dict[str, Any] = Field(default={})


class _Method(Section):
    name: str
    settings: dict[str, Any] = Field(default={})


class _File(Section):
    version: Literal[1] = 1
    title: str | None = None
    seeds: list[NonNegativeInt] = Field(default=[], min_length=1)
    ranks: list[PositiveInt] = Field(default=[1], min_length=1)
    settings: dict[str, Any] = Field(default={})
    grid: dict[str, Any] = Field(default={})
    case: list[_Case] = Field(min_length=1)
    method: list[_Method] = Field(default=[_Method(name="default")], min_length=1)


@dataclass(frozen=True)
class Case:
    name: str
    path: Path | None
    example: str | None
    options: dict[str, Any]


@dataclass(frozen=True)
class Entry:
    index: int
    name: str
    """That of its folder. It does not depend on the other entries."""
    case: Case
    labels: dict[str, Any]
    """Its columns of `results.csv`."""
    settings: dict[str, Any]
    ranks: int

    @property
    def digest(self) -> str:
        asked = [self.settings, self.ranks, self.case.example, self.case.options]
        return hashlib.sha256(json.dumps(asked, sort_keys=True, default=str).encode()).hexdigest()[:16]

    def listed(self) -> dict[str, Any]:
        return {"index": self.index, **self.labels, "folder": f"runs/{self.name}", "asked": self.digest}


@dataclass(frozen=True)
class Study:
    title: str
    varied: list[str]
    """The options and settings that take several values."""
    entries: list[Entry]


def read_study(path: Path) -> Study:
    stated = _File.parse(read_toml(path), place=path.name)
    axes = dict(_flat(stated.grid))
    for key in (key for key, values in axes.items() if not (isinstance(values, list) and values)):
        raise InputError(f"{path.name}: grid.{key} must list its values. Write them in brackets.")
    if stated.seeds and ("sampling.seed" in axes or any("seed" in case.options for case in stated.case)):
        raise InputError(f"{path.name} gives seeds in two places. Keep one.")
    sizes = [len(stated.method), len(stated.seeds) or 1, len(stated.ranks), *map(len, axes.values())]
    if (
        math.prod(sizes) * sum(math.prod(map(len, _lists(c.options).values())) for c in stated.case)
        > MOST_ENTRIES
    ):
        raise InputError(f"{path.name} spans more than {MOST_ENTRIES:,} runs. Split it.")
    entries: dict[str, Entry] = {}
    cases = [(own, *made) for number, own in enumerate(stated.case, 1) for made in _cases(path, number, own)]
    seeds: list[int | None] = [*stated.seeds] or [None]
    for (own, case, varied), method, seed, ranks, *point in product(
        cases, stated.method, seeds, stated.ranks, *axes.values()
    ):
        chosen = dict(zip(axes, point, strict=True))
        seeded = {} if seed is None else {"sampling.seed": seed}
        settings: dict[str, Any] = {}
        for layer in (stated.settings, own.settings, method.settings, chosen, seeded):
            settings = merged(settings, _nested(layer))
        place = f"{path.name}, case {quote(case.name)}, method {quote(method.name)}"
        checked = Settings.parse(settings, place=place)
        if seed is not None and case.example in generators():
            case = Case(case.name, None, case.example, case.options | {"seed": seed})
        labels = {"case": case.name, "variant": method.name}
        labels |= {_label(key): value for key, value in (varied | chosen).items()}
        labels |= {"seed": case.options.get("seed", checked.sampling.seed), "ranks": ranks}
        if (name := folder_name(labels)) in entries:
            raise InputError(
                f"{path.name}: two entries are both {name}. Give each case and method its own "
                f"name, and list no value twice."
            )
        entries[name] = Entry(len(entries), name, case, labels, settings, ranks)
    varied_keys = dict.fromkeys(
        map(_label, [*(key for *_, own in cases for key in own if key != "seed"), *axes])
    )
    return Study(stated.title or path.stem, list(varied_keys), list(entries.values()))


def _label(key: str) -> str:
    """These two are results as well."""
    return f"settings.{key}" if key in ("gap", "method") else key


def folder_name(labels: Mapping[str, Any]) -> str:
    words = re.sub(r"[^a-z0-9.]+", "-", " ".join(map(str, labels.values())).lower()).strip("-.")
    if windows.forbids(words):  # Such as aux.py
        words = words.replace(".", "-")
    return f"{words[:80]}-{hashlib.sha256(repr(labels).encode()).hexdigest()[:6]}".lstrip("-")


def _cases(file: Path, number: int, stated: _Case) -> Iterator[tuple[Case, dict[str, Any]]]:
    place = f"{file.name}, case {quote(stated.name) if stated.name else number}"
    if (stated.path is None) == (stated.example is None):
        raise InputError(f"{place}: give it either a path or an example.")
    path = None if stated.path is None else (file.parent / stated.path.replace("\\", "/")).resolve()
    known = [*(name for family in families() for name in family.examples), *generators()]
    if path is None and stated.example not in known:
        hint = suggest(str(stated.example), known)
        raise InputError(f"{place}: there is no such example.{hint} Choose from: {', '.join(sorted(known))}.")
    lists = _lists(stated.options)
    if stated.options and (stated.example not in generators() or not all(lists.values())):
        raise InputError(
            f"{place}: options are for a generated example, and each needs a value. Correct or remove them."
        )
    name = stated.name or (path.name if path else str(stated.example))
    for values in product(*lists.values()):
        varied = dict(zip(lists, values, strict=True))
        yield Case(name, path, stated.example, stated.options | varied), varied


def _lists(options: Mapping[str, Any]) -> dict[str, list[Any]]:
    return {key: values for key, values in options.items() if isinstance(values, list)}


def _flat(values: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in values.items():
        yield from _flat(value, f"{prefix}{key}.") if isinstance(value, dict) else [(prefix + key, value)]


def _nested(values: Mapping[str, Any]) -> dict[str, Any]:
    """A key in quotes, such as "risk.weight", means the same as without them."""
    nested: dict[str, Any] = {}
    for key, value in values.items():
        for part in reversed(key.split(".")):
            value = {part: value}
        nested = merged(nested, value)
    return nested
