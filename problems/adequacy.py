"""Antares-Xpansion's `adequacy_criterion.yml`: the most loss-of-load hours that each area may expect."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from math import inf, nan
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from decomp import Criterion, InputError
from decomp.tables import first_few, quote, read_text, suggest

_DEFAULTS = {"stopping_threshold": 1e-4, "criterion_count_threshold": 1.0}
_PATTERN = 'such as `- {area: "fr", criterion: 3}`'


@dataclass(frozen=True)
class Adequacy:
    criterion: Criterion
    threshold: float
    """An hour counts if more MWh than this are unserved."""
    places: Mapping[str, str]
    """The file and line of each area, for messages."""

    @property
    def fingerprint(self) -> str:
        """For the input's hash."""
        return repr((list(self.criterion.limits.items()), self.criterion.tolerance, self.threshold))

    def check_areas(self, areas: Iterable[str]) -> None:
        """Xpansion would count no hours for a misspelt one. `areas` is read only as far as needed."""
        missing, known = {_key(area): area for area in self.places}, dict[str, None]()
        for area in areas:
            known[area] = None
            missing.pop(_key(area), None)
            if not missing:
                return
        area = next(iter(missing.values()))
        remedy = (
            f"Name one of {first_few(list(known), 8)}" if known else "Have the problems written with names"
        )
        raise InputError(
            f"{self.places[area]}: no area {quote(area)} has unserved energy.{suggest(area, known)} {remedy}."
        )

    def measures(self, unserved: Mapping[str, ArrayLike]) -> dict[str, list[int]]:
        """A block's entry of `Problem.measures`, from each area's hourly unserved energy."""
        lost = {_key(area): int(np.sum(np.asarray(own) > self.threshold)) for area, own in unserved.items()}
        return {self.criterion.measure: [lost.get(_key(area), 0) for area in self.criterion.limits]}

    def facts(self) -> dict[str, str]:
        limits = [f"{hours:g} h in {area}" for area, hours in self.criterion.limits.items()]
        return {"criterion": f"over {self.threshold:g} MWh unserved for at most {first_few(limits, 5)}"}


def read_adequacy(path: Path, remedy: str) -> Adequacy:
    """`remedy` tells a user how to solve without the criterion."""
    file = _File(path)
    given = file.entries(file.root(remedy), [*_DEFAULTS, "patterns"])
    tolerance, threshold = (
        file.number(given, key) if key in given else own for key, own in _DEFAULTS.items()
    )
    patterns = given.get("patterns")
    if patterns is None or patterns.id != "sequence" or not patterns.value:
        raise file.error(patterns, f"there is no list of patterns. Give `patterns:`, then lines {_PATTERN}")
    limits, places = dict[str, float](), dict[str, str]()
    for pattern in patterns.value:
        own = file.entries(pattern, ["area", "criterion"])
        if len(own) < 2 or own["area"].id != "scalar" or not own["area"].value:
            raise file.error(pattern, f"a pattern needs an area and a criterion. Write one {_PATTERN}")
        if _key(area := own["area"].value) in map(_key, limits):
            raise file.error(pattern, f"the area {quote(area)} already has a criterion. Keep one")
        limits[area], places[area] = file.number(own, "criterion"), file.place(own["area"])
    criterion = Criterion(limits, "lole_hours", tolerance, "loss-of-load hours", "area", remedy)
    return Adequacy(criterion, threshold, places)


def _key(area: str) -> str:
    """An MPS file has `*` for a space."""
    return area.replace("*", " ").lower()


@dataclass(frozen=True)
class _File:
    """It is read as nodes, which know their lines and keep the area `no` as text."""

    path: Path

    def root(self, remedy: str) -> Any:
        import yaml

        try:
            return yaml.compose(read_text(self.path, comment=b"#").decode(), yaml.BaseLoader)
        except UnicodeError as error:
            raise InputError(f"{self.path}: {error}") from None
        except (OSError, ValueError) as error:
            reason = getattr(error, "strerror", error)
            raise InputError(
                f"{self.path}: the adequacy criterion cannot be read ({reason}). Write that file, "
                f"or {remedy[0].lower()}{remedy[1:]}."
            ) from None
        except (yaml.YAMLError, RecursionError) as error:
            mark, problem = getattr(error, "problem_mark", None), getattr(error, "problem", "unreadable text")
            line = f", line {mark.line + 1}" if mark else ""
            raise InputError(f"{self.path}{line}: not valid YAML ({problem}). Correct it.") from None

    def entries(self, node: Any, known: Sequence[str]) -> dict[str, Any]:
        if node is None or node.id != "mapping":
            raise self.error(node, f"there are no keys with values. Give {', '.join(known)}")
        found = {}
        for key, value in node.value:
            if key.value not in known:
                name = key.value if key.id == "scalar" else key.id
                hint = suggest(name, known)
                raise self.error(key, f"{quote(name)} is not a key here.{hint} Use {', '.join(known)}")
            if key.value in found:
                raise self.error(key, f"{key.value} is given twice. Keep one")
            found[key.value] = value
        return found

    def number(self, entries: Mapping[str, Any], key: str) -> float:
        node = entries[key]
        try:
            value = float(node.value)
        except (TypeError, ValueError):
            value = nan
        if not 0 <= value < inf:
            shown = quote(node.value) if node.id == "scalar" else f"a {node.id}"
            raise self.error(node, f"{key} cannot be {shown}. Write a number of 0 or more")
        return value

    def place(self, node: Any) -> str:
        return str(self.path) if node is None else f"{self.path}, line {node.start_mark.line + 1}"

    def error(self, node: Any, message: str) -> InputError:
        return InputError(f"{self.place(node)}: {message}.")
