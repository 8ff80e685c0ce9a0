"""The `model` settings of a DARKO market."""

from pydantic import Field, NonNegativeFloat

from decomp import Section, Stamp


class ModelSettings(Section):
    compat: bool = False
    """Count each flow twice, start every window's ramps from zero, and leave out what the original does."""
    loss_making_hours: bool = True
    """Allow an hour's welfare to be negative."""
    minimum_income: bool = True

    fill_leap_day: bool = False
    """Repeat 28 February in a series that has no 29th."""
    start: Stamp | None = None
    stop: Stamp | None = None
    horizon: int | None = Field(default=None, ge=1, le=366)
    look_ahead: int | None = Field(default=None, ge=0, le=366)

    initial_storage: dict[str, NonNegativeFloat] = Field(default={})
    initial_flows: dict[str, NonNegativeFloat] = Field(default={})
    initial_positions: dict[str, float] = Field(default={})
