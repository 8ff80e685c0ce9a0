"""The settings of a run. Flags, `--set` and TOML files all fill this one object."""

import difflib
import re
import reprlib
import tomllib
from collections.abc import Iterable, Mapping
from datetime import date, datetime
from pathlib import Path
from typing import Annotated, Any, Literal, Self, get_args

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError, field_validator

from decomp.base.errors import InputError
from decomp.base.limits import SCENARIOS
from decomp.tables import read_toml, readings

_SHOWN = 20
_MOST_THREADS = 256
# Pydantic puts the member of a union among the keys.
_BRANCH = re.compile(
    r"(?:str|int|float|bool|date|datetime)$|constrained-|(?:list|dict|literal|function-\w+)\["
)


class _Explained(ValueError):
    """Its message names the setting and the remedy."""


def _stamp(value: object) -> datetime:
    found = readings([value.isoformat() if isinstance(value, date) else str(value).strip()])
    if len(found) > 1 or (stamp := found[0][0].item()) is None:
        raise ValueError("Write a date as 2024-12-31, or a time as 2024-12-31T23:00")
    return stamp


Stamp = Annotated[datetime, BeforeValidator(_stamp)]
"""A date or a time, in any spelling that has only one meaning."""


class Section(BaseModel):
    """A frozen group of settings that refuses unknown keys. A family derives its `model` section from it."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    @classmethod
    def parse(cls, values: Mapping[str, Any], prefix: str = "", place: str = "") -> Self:
        """Validate, and explain what is wrong in terms of `prefix.key`, in the file called `place`."""
        try:
            return cls.model_validate(dict(values))
        except ValidationError as error:
            faults = {cls._located(fault, prefix)[0]: fault for fault in reversed(error.errors())}
            # A union fails once for each member, and the one that got furthest says most.
            parents = {key[:end] for key in faults for end, mark in enumerate(key) if mark in ".["}
            faults = {key: fault for key, fault in faults.items() if key not in parents}
            lines = [cls._explain(fault, prefix) for fault in reversed(faults.values())][:_SHOWN]
            raise InputError("\n".join(f"{place}: {line}" if place else line for line in lines)) from None

    @classmethod
    def _keys(cls, prefix: str) -> list[str]:
        keys = []
        for name, field in cls.model_fields.items():
            key = f"{prefix}.{name}".lstrip(".")
            keys += field.default._keys(key) if isinstance(field.default, Section) else [key]
        return keys

    @classmethod
    def _located(cls, fault: Any, prefix: str) -> tuple[str, list[str]]:
        """The key at fault, and the keys that it may stand for. Entries of a list count from 1."""
        key, known, section = prefix, cls._keys(prefix), cls
        for part in fault["loc"]:
            if isinstance(part, int):
                key += f"[{part + 1}]"
            elif section is not None and part in section.model_fields:
                key, section = f"{key}.{part}".lstrip("."), _section_in(section.model_fields[part].annotation)
            elif section is not None and fault["type"] == "extra_forbidden" and part == fault["loc"][-1]:
                known = known if set(section._keys(key)) <= set(known) else section._keys(key)
                key = f"{key}.{part}".lstrip(".")
            elif not (_BRANCH.match(part) or (section and part == section.__name__)):
                key += f".{part}"
        return key, known

    @classmethod
    def _explain(cls, fault: Any, prefix: str) -> str:
        key, known = cls._located(fault, prefix)
        if isinstance(error := fault.get("ctx", {}).get("error"), _Explained):
            return str(error)
        if fault["type"] == "missing":
            return f"The setting {key} is missing. Add it."
        if fault["type"] != "extra_forbidden":
            reason = fault["msg"].removeprefix("Value error, ")
            return f"The setting {key} cannot be {reprlib.repr(fault['input'])}. {reason}."
        if (
            isinstance(fault["input"], dict)
            and fault["input"]
            and not difflib.get_close_matches(key, known, 1, 0.8)
        ):
            key += f".{next(iter(fault['input']))}"
        near = difflib.get_close_matches(key[:200], known, n=1)
        remedy = f"Did you mean {near[0]}?" if near else f"Use {', '.join(known)}."
        return f"There is no setting {key[:200]}. {remedy}"


def _section_in(annotation: Any) -> Any:
    if isinstance(annotation, type) and issubclass(annotation, Section):
        return annotation
    return next(filter(None, map(_section_in, get_args(annotation))), None)


class BendersSettings(Section):
    cuts: Literal["multi", "single", "grouped"] = "multi"
    groups: int = Field(default=8, ge=1)
    pareto: bool = False
    idle_limit: int | None = Field(default=None, ge=1)
    selection: Literal["all", "batch", "oracle", "asynchronous"] = "all"
    batch_size: int | None = Field(default=None, ge=1)
    share: float = Field(default=0.5, gt=0, le=1)
    """Of the blocks, whose cuts the asynchronous method waits for."""
    stabilisation: Literal["auto", "level", "nearest", "box", "proximal", "in_out", "none"] = "auto"
    radius: float = Field(default=0.05, gt=0, le=1)
    step: float = Field(default=0.5, gt=0, le=1)
    level: float = Field(default=0.5, gt=0, lt=1)
    """Where the level lies between the lower bound (0) and the best cost (1), at most."""
    warm_start: bool = True
    sample_first: bool = True
    """Start from the solution of a few of the blocks."""
    interior_start: Literal["auto"] | bool = "auto"
    """Start from an interior point of the linear relaxation, which is found block by block."""
    memory_mb: float = Field(default=1000, ge=0)
    """What each rank may spend on its blocks. Further blocks keep only their bases."""


class ExtensiveSettings(Section):
    algorithm: Literal["auto", "simplex", "interior_point"] = "auto"
    threads: int = Field(default=1, ge=1, le=_MOST_THREADS)
    log: bool = False
    """Add the log of HiGHS to the run's."""
    options: dict[str, Any] = {}
    """Those of HiGHS, by its names. They override Decomp's choices."""

    @field_validator("options")
    @classmethod
    def _taken_by_highs(cls, options: dict[str, Any]) -> dict[str, Any]:
        for name, value in options.items():
            from decomp.lp.options import fault  # It loads the solver.

            if message := fault(name, value):
                raise _Explained(message)
        return options


class SplittingSettings(Section):
    block_hours: float = Field(default=168, ge=0)
    """Benders cuts a longer block into subperiods of this length. Zero keeps it whole."""


class RiskSettings(Section):
    weight: float = Field(default=0.0, ge=0, le=1)
    """The share of CVaR in the objective. The rest is the expectation."""
    alpha: float = Field(default=0.95, ge=0, lt=1)
    """CVaR is the mean of the worst scenarios that together have the probability `1 - alpha`."""


class SamplingSettings(Section):
    scenarios: int | None = Field(default=None, ge=1, le=SCENARIOS)
    """Solve a sample of so many scenarios instead of all."""
    seed: int = Field(default=0, ge=0)
    method: Literal["latin", "random"] = "latin"


class OutputSettings(Section):
    tables: bool = True
    """Make the family's operational tables."""
    format: Literal["csv", "parquet"] = "csv"
    """Of those tables. The small ones are always CSV."""
    bases: bool = True
    """Keep the blocks' bases beside the checkpoint."""


class Settings(Section):
    version: Literal[1] = 1
    """The format of a settings file."""
    method: Literal["auto", "benders", "extensive"] = "auto"
    gap: float = Field(default=1e-4, ge=0, lt=1)
    absolute_gap: float = Field(default=0.0, ge=0)
    """In the unit of the objective. Either gap ends a solve."""
    relax: bool = False
    time_limit: float | None = Field(default=None, gt=0)
    max_iterations: int | None = Field(default=None, ge=1)
    benders: BendersSettings = BendersSettings()
    extensive: ExtensiveSettings = ExtensiveSettings()
    splitting: SplittingSettings = SplittingSettings()
    risk: RiskSettings = RiskSettings()
    sampling: SamplingSettings = SamplingSettings()
    output: OutputSettings = OutputSettings()
    model: dict[str, Any] = {}
    """Passed to the family that reads the input, which validates it."""

    @classmethod
    def load(
        cls, config: Path | str | None = None, assignments: Iterable[str] = (), **flags: object
    ) -> "Settings":
        """Read a TOML file, then `section.key=value` assignments, then flags. The later ones win."""
        values = assigned(read_toml(Path(config)) if config else {}, assignments)
        return cls.parse(values | {name: value for name, value in flags.items() if value is not None})

    def with_defaults(self, defaults: Mapping[str, Any]) -> "Settings":
        """Fill in what was not set. One gap that was set replaces both, or the other could end the run."""
        given, gaps = self.model_fields_set, {"gap", "absolute_gap"}
        given = given | gaps if given & gaps else given
        update = {name: defaults[name] for name in defaults.keys() - given}
        for name, stated in defaults.items():
            if isinstance(own := getattr(self, name), Section) and isinstance(stated, Mapping):
                update[name] = own.parse({**stated, **own.model_dump(exclude_unset=True)}, name)
        return self.model_copy(update=update)


def assigned(values: dict[str, Any], assignments: Iterable[str]) -> dict[str, Any]:
    for assignment in assignments:
        _assign(values, assignment)
    return values


def _assign(values: dict[str, Any], assignment: str) -> None:
    path, equals, text = (part.strip() for part in assignment.partition("="))
    if not (path and equals):
        raise InputError(f"--set {assignment} is not an assignment. Write --set section.key=value.")
    *sections, key = path.split(".")
    for section in sections:
        values = values.setdefault(section, {})
        if not isinstance(values, dict):
            raise InputError(f"--set {assignment}: {section} is a setting, not a section. Set it directly.")
    try:
        values[key] = tomllib.loads(f"value = {text}")["value"]
    except tomllib.TOMLDecodeError:
        values[key] = text
