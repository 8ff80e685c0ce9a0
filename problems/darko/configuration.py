"""What the workbook states, and what only a TOML file can: scenarios, candidates and the first hour."""

from pathlib import Path
from typing import Any, Literal

from pydantic import Field, NonNegativeFloat

from decomp import InputError, Section, Stamp
from decomp.limits import ROWS, STEPS
from decomp.tables import merged, read_toml
from problems.darko.settings import ModelSettings
from problems.darko.workbook import read_workbook

_INITIAL = ("storage", "flows", "positions")


class SeriesFiles(Section):
    demand_quantity: str | None = None
    simple_quantity: str | None = None
    block_quantity: str | None = None
    demand_price: str | None = None
    simple_price: str | None = None
    ntc: str | None = None
    flow_minimum: str | None = None
    node_hourly_up: str | None = None
    node_hourly_down: str | None = None
    node_daily_up: str | None = None
    node_daily_down: str | None = None
    line_hourly_up: str | None = None
    line_hourly_down: str | None = None
    line_daily_up: str | None = None
    line_daily_down: str | None = None
    storage_inflows: str | None = None
    storage_outflows: str | None = None
    storage_profiles: str | None = None


class Files(SeriesFiles):
    demand_players: str
    supply_players: str
    historical_flows: str | None = None


class Ramps(Section):
    """Shares, for the zones and lines that no file covers. None is no limit."""

    node_hourly_up: NonNegativeFloat | None = None
    node_hourly_down: NonNegativeFloat | None = None
    node_daily_up: NonNegativeFloat | None = None
    node_daily_down: NonNegativeFloat | None = None
    line_hourly_up: NonNegativeFloat | None = None
    line_hourly_down: NonNegativeFloat | None = None
    line_daily_up: NonNegativeFloat | None = None
    line_daily_down: NonNegativeFloat | None = None


class Technologies(Section):
    """Codes beside DARKO's own."""

    dispatchable: list[str] = Field(default=[])
    renewable: list[str] = Field(default=[])
    storage: list[str] = Field(default=[])


class Initial(Section):
    storage: dict[str, NonNegativeFloat] = Field(default={})
    flows: dict[str, NonNegativeFloat] = Field(default={})
    positions: dict[str, float] = Field(default={})


class Scenario(Section):
    name: str
    weight: float = Field(default=1.0, ge=0)
    files: SeriesFiles = SeriesFiles()


class Candidate(Section):
    name: str | None = None
    unit: str | None = None
    line: str | None = None
    capacity: float | None = Field(default=None, gt=0)
    both_ways: bool = True
    annual_cost: float
    divisible: bool = False


class Configuration(Section):
    version: Literal[1] = 1
    workbook: str | None = None
    start: Stamp
    stop: Stamp
    horizon: int = Field(default=1, ge=1, le=366)
    look_ahead: int = Field(default=1, ge=0, le=366)
    zones: list[str] = Field(min_length=1)
    files: Files
    ramps: Ramps = Ramps()
    technologies: Technologies = Technologies()
    initial: Initial = Initial()
    scenario: list[Scenario] = Field(default=[])
    candidate: list[Candidate] = Field(default=[])

    @property
    def days(self) -> int:
        return (self.stop.date() - self.start.date()).days + 1


def read_configuration(path: Path, settings: ModelSettings) -> tuple[Configuration, list[str]]:
    """The settings win over a TOML file, and that over its workbook. Paths are from the file's folder."""
    stated = read_toml(path) if path.suffix.lower() == ".toml" else {"workbook": path.name}
    values, notes = dict[str, Any](), list[str]()
    if isinstance(workbook := stated.get("workbook"), str):
        values, notes = read_workbook(path.parent, workbook)
    given = settings.model_dump(include={"start", "stop", "horizon", "look_ahead"}, exclude_none=True)
    given["initial"] = {kind: getattr(settings, f"initial_{kind}") for kind in _INITIAL}
    found = Configuration.parse(merged(merged(values, stated), given), place=path.name)
    if not 1 <= found.days <= STEPS // 24:
        raise InputError(
            f"{path.name}: from {found.start:%Y-%m-%d} to {found.stop:%Y-%m-%d} are {found.days} days. "
            f"Give a stop date that makes them 1 to {STEPS // 24:,}."
        )
    if 24 * found.days * len(found.scenario) > ROWS:
        raise InputError(
            f"{path.name}: {len(found.scenario):,} scenarios of {found.days:,} days are past the limit of "
            f"{ROWS:,} hours in all. Use fewer of either."
        )
    names = [scenario.name for scenario in found.scenario]
    if len(set(names)) < len(names) or (names and not any(s.weight for s in found.scenario)):
        raise InputError(f"{path.name}: give each scenario a name of its own, and one a weight above 0.")
    return found, notes
