"""The limits of a case that openTEPES would break. They are honoured unless `model.compat` is on."""

from collections.abc import Callable, Iterable, Iterator

import numpy as np

from problems.opentepes.equations.budgets import has_several_stages
from problems.opentepes.equations.storage import escapes_minimum_charge
from problems.opentepes.profiles import Array, Fleet, Profiles
from problems.opentepes.system import System


def departures(system: System) -> list[str]:
    if system.settings.compat:
        return []
    return [f"{text} `--set model.compat=true` does as openTEPES does." for text in _departures(system)]


def _departures(system: System) -> Iterator[str]:
    case, units, lines = system.case, system.units, system.lines
    if has_several_stages(system) and (case.limits.RESEnergy > 0).any():
        yield "The renewable floor is enforced, although openTEPES ignores it when there are several stages."
    timed = units.thermal & ~units.MustRun & (np.maximum(units.up_levels, units.down_levels) > 1)
    switched = lines.switches & (np.maximum(lines.on_levels, lines.off_levels) > 1)
    if timed.any() or switched.any():
        yield "Minimum up, down and switching times hold in full, although openTEPES shortens them by a step."
    if units.candidate.any() and (names := _where(system, lambda p: p.escapes_investment)):
        yield f"{names} can produce only if built, although openTEPES does not tie them to their investment."
    has_minimum = (units.MinimumCharge > 0).any() or case.series["VariableMinConsumption"].shape[1]
    if has_minimum and (names := _where(system, escapes_minimum_charge)):
        yield f"{names} must charge their minimum, although openTEPES drops one that equals the maximum."
    cycles = units.outflow_cycle.where(units.has_outflows, 1), units.cycle.where(units.store, 1)
    lengths = {len(stage.levels) for stage in case.stages}
    if names := _some(
        g for cycle in cycles for g, n in cycle.items() if any(length % n for length in lengths)
    ):
        yield f"The last, partial cycle of {names} is balanced too, although openTEPES leaves it free."
    if names := _some(_unmet_areas(system)):
        yield f"The reserve, inertia or margin of {names} is enforced, although openTEPES skips it there."


def _unmet_areas(system: System) -> Iterator[str]:
    """openTEPES drops a requirement in an area that has no unit, or no candidate, to meet it."""
    series = system.case.series
    for (period, area), margin in system.case.limits.ReserveMargin.items():
        units = system.standing(system.units[system.units.area == area], period)
        able = units[~units.renewable]
        reserves = (~able.NoOperatingReserve | (able.store & ~able.NoChargingReserve)).any()
        if not reserves and (area in series["OperatingReserveUp"] or area in series["OperatingReserveDown"]):
            yield area
        if able.empty and area in series["Inertia"]:
            yield area
        if (
            not units.candidate.any()
            and units.firm[~units.retires].sum() < margin * system.peak[period, area]
        ):
            yield area


def _where(system: System, condition: Callable[[Profiles], Array]) -> str:
    fleets = {period: Fleet(system, period) for period in system.case.periods}
    profiles = (Profiles(system, fleets[stage.period], stage) for stage in system.case.stages)
    return _some(name for p in profiles for name in p.units.names[condition(p).any(axis=0)])


def _some(names: Iterable[str]) -> str:
    unique = list(dict.fromkeys(names))
    return ", ".join(unique[:3]) + (f" and {len(unique) - 3} more" if len(unique) > 3 else "")
