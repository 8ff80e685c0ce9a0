"""The settings of a run. Flags, `--set` and TOML files all fill this one object."""

import difflib
import tomllib
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, Literal, Self

from pydantic import BaseModel, ConfigDict, Field, ValidationError

from decomp.errors import InputError


class Section(BaseModel):
    """A frozen group of settings that refuses unknown keys. A family derives its `model` section from it."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    @classmethod
    def parse(cls, values: Mapping[str, Any], prefix: str = "") -> Self:
        """Validate, and explain what is wrong in terms of `prefix.key`."""
        try:
            return cls.model_validate(dict(values))
        except ValidationError as error:
            raise InputError("\n".join(cls._explain(fault, prefix) for fault in error.errors())) from None

    @classmethod
    def _keys(cls, prefix: str) -> list[str]:
        keys = []
        for name, field in cls.model_fields.items():
            key = f"{prefix}.{name}".lstrip(".")
            keys += field.default._keys(key) if isinstance(field.default, Section) else [key]
        return keys

    @classmethod
    def _explain(cls, fault: Any, prefix: str) -> str:
        key = ".".join([prefix, *map(str, fault["loc"])]).lstrip(".")
        if fault["type"] != "extra_forbidden":
            return f"The setting {key} cannot be {fault['input']!r}. {fault['msg']}."
        if isinstance(fault["input"], dict) and fault["input"]:
            key += f".{next(iter(fault['input']))}"
        known = cls._keys(prefix)
        near = difflib.get_close_matches(key, known, n=1)
        return f"There is no setting {key}. " + (
            f"Did you mean {near[0]}?" if near else f"Use {', '.join(known)}."
        )


class BendersSettings(Section):
    cuts: Literal["multi", "single", "grouped"] = "multi"
    groups: int = Field(default=8, ge=1)
    pareto: bool = False
    idle_limit: int | None = Field(default=None, ge=1)
    selection: Literal["all", "batch", "oracle"] = "all"
    batch_size: int | None = Field(default=None, ge=1)
    stabilisation: Literal["level", "nearest", "box", "in_out", "none"] = "level"
    radius: float = Field(default=0.05, gt=0, le=1)
    step: float = Field(default=0.5, gt=0, le=1)
    level: float = Field(default=0.5, gt=0, lt=1)
    """Where the level lies between the lower bound (0) and the best cost (1), at most."""
    warm_start: bool = True
    memory_mb: float = Field(default=1000, ge=0)
    """What each rank may spend on its blocks. Further blocks keep only their bases."""


class SplittingSettings(Section):
    block_hours: float = Field(default=168, ge=0)
    """Benders cuts a longer block into pieces of this length. Zero keeps it whole."""


class RiskSettings(Section):
    weight: float = Field(default=0.0, ge=0, le=1)
    """The share of CVaR in the objective. The rest is the expectation."""
    alpha: float = Field(default=0.95, ge=0, lt=1)
    """CVaR is the mean of the worst scenarios that together have the probability `1 - alpha`."""


class SamplingSettings(Section):
    scenarios: int | None = Field(default=None, ge=1, le=1_000_000)
    """Solve a sample of so many scenarios instead of all."""
    seed: int = Field(default=0, ge=0)
    method: Literal["latin", "random"] = "latin"


class OutputSettings(Section):
    tables: bool = True
    """Make the family's operational tables."""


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
        values = _read(Path(config)) if config else {}
        for assignment in assignments:
            _assign(values, assignment)
        return cls.parse(values | {name: value for name, value in flags.items() if value is not None})

    def with_defaults(self, defaults: Mapping[str, Any]) -> "Settings":
        """Fill in what was not set. One gap that was set replaces both, or the other could end the run."""
        given, gaps = self.model_fields_set, {"gap", "absolute_gap"}
        given = given | gaps if given & gaps else given
        return self.model_copy(update={name: defaults[name] for name in defaults.keys() - given})


def _read(path: Path) -> dict[str, Any]:
    try:
        return tomllib.loads(path.read_text(encoding="utf-8-sig"))
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}. Give the path of a TOML file.") from None
    except (tomllib.TOMLDecodeError, UnicodeDecodeError) as error:
        raise InputError(f"{path}: {error}. Write valid TOML, saved as UTF-8.") from None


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
