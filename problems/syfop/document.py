"""The keys of `network.toml`."""

from typing import Any, Literal

from pydantic import Field

from decomp import Section, Stamp
from decomp.limits import STEPS

Quantity = float | str


class Time(Section):
    start: Stamp
    step_hours: float = Field(default=1.0, ge=1 / 60, le=8784)
    steps: int = Field(ge=1, le=STEPS)


class WeatherYear(Section):
    name: str | int
    weight: float = Field(default=1.0, ge=0)
    start: Stamp | None = None
    file: str | None = None
    """Its columns take the place of those with the same names."""


class Document(Section):
    version: Literal[1] = 1
    description: str = ""
    total_cost_unit: str = "EUR"
    time: Time
    units: dict[str, str] = Field(default={})
    weather_year: list[WeatherYear] = Field(default=[])
    node: list[dict[str, Any]] = Field(min_length=1)


class Column(Section):
    file: str
    column: str
    unit: str | None = None


class Recipe(Section):
    input: str
    factor: Quantity


class Sized(Section):
    costs: Quantity
    existing: Quantity | None = None
    max_size: Quantity | None = None


class Storage(Sized):
    max_charging_speed: float
    storage_loss: float
    charging_loss: float


class Entry(Section):
    name: str
    kind: str


class NodeFixInput(Entry):
    input_flow: Column | Quantity
    storage: Storage | None = None


class NodeScalableInput(Entry, Sized):
    input_profile: Column | float
    storage: Storage | None = None


class NodeFixOutput(Entry):
    inputs: list[str]
    input_commodities: str | list[str]
    output_flow: Column | Quantity


class Node(Entry, Sized):
    inputs: list[str]
    input_commodities: str | list[str]
    convert_factor: Quantity | None = None
    convert_factors: dict[str, Recipe] | None = None
    size_commodity: str | None = None
    input_proportions: dict[str, Quantity] | None = None
    input_flow_costs: Quantity | None = None
    storage: Storage | None = None


KINDS: dict[str, type[Entry]] = {
    kind.__name__: kind for kind in (Node, NodeFixInput, NodeFixOutput, NodeScalableInput)
}
