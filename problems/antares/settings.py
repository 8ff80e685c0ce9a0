"""The `model` settings of an Antares study."""

from typing import Literal

from pydantic import Field, NonNegativeFloat, field_validator

from decomp import Section

MOST_YEARS = 100_000


class ModelSettings(Section):
    version: Literal["8.8", "9.1", "9.3"] = "9.3"
    """The release of Antares Simulator whose rules hold."""
    compat: bool = False
    """Reproduce the original even where it passes over what the study states."""
    commitment: Literal["fast", "accurate", "milp"] | None = None
    """In place of `uc_type` and `unit-commitment-mode`."""
    candidates: bool = True
    """Read `user/expansion`."""
    master: Literal["integer", "relaxed"] | None = None
    years: int | None = Field(default=None, ge=1, le=MOST_YEARS)
    """Play the first so many years, in place of `nbyears` and the playlist."""
    noise: bool = True
    """Add the seeded spreads to the costs."""
    simulate_as: Literal["antares", "xpansion"] = "antares"

    stored_series: bool = False
    """Read the study's own series where it asks for a load, wind, solar or hydro generator."""
    drawn_series: str | None = None
    """A folder of series that were generated elsewhere, with a column for each year."""
    sample_from: Literal["years", "generators"] | None = None
    """By default the generators, if the study draws load, wind, solar or inflows from them."""

    grid: Literal["transport", "kirchhoff"] = "transport"
    outages: int = Field(default=0, ge=0)
    """Survive the loss of any so many AC links."""
    contingencies: list[list[str]] = Field(default=[])
    """More sets of links whose loss must be survived."""
    emergency_rating: float = Field(default=1.0, gt=0)
    """The limit of a link after an outage, as a multiple of its capacity."""

    adequacy_criterion: bool = False
    """Meet `user/expansion/adequacy_criterion`, as Xpansion's method of that name does."""
    eue_limit: NonNegativeFloat | dict[str, NonNegativeFloat] | None = None
    """The most expected unserved energy a year, in MWh: of the whole system, or by area."""

    @field_validator("version", mode="before")
    @classmethod
    def _as_text(cls, version: object) -> object:
        return str(version) if isinstance(version, float) else version

    @property
    def is_current(self) -> bool:
        return self.version == "9.3"
