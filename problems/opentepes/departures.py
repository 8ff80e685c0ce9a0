"""The limits of a case that openTEPES would break. They are honoured unless `model.compat` is on."""

from collections.abc import Callable, Iterable, Iterator

from decomp.tables import first_few
from problems.opentepes.equations.generation import timed
from problems.opentepes.equations.reserves import has_provider
from problems.opentepes.profiles import Array, Fleet, Profiles
from problems.opentepes.system import System


def departures(system: System) -> list[str]:
    if system.settings.compat:
        return []
    return [f"{text} `--set model.compat=true` does as openTEPES does." for text in _departures(system)]


def _departures(system: System) -> Iterator[str]:
    case, units, lines = system.case, system.units, system.lines
    if system.has_several_stages and (case.limits.RESEnergy > 0).any():
        yield "The renewable floor is enforced, although openTEPES ignores it when there are several stages."
    switched = lines.switches & ((lines.on_levels > 1) | (lines.off_levels > 1))
    if len(timed(units)) or switched.any():
        yield "Minimum up, down and switching times hold in full, although openTEPES shortens them by a step."
    # Only a minimum load or a no-load cost makes a unit commit. Without one, no stage need be looked at.
    given_minimum = units.index.isin(case.series["VariableMinGeneration"].columns)
    may_commit = (units.minimum != 0) | (units.ConstantTerm != 0) | given_minimum
    if (units.candidate & may_commit).any() and (names := _where(system, lambda p: p.escapes_investment)):
        yield f"{names} can produce only if built, although openTEPES does not tie them to their investment."
    has_minimum = (units.MinimumCharge > 0).any() or case.series["VariableMinConsumption"].shape[1]
    if has_minimum and (names := _where(system, lambda p: p.escapes_minimum_charge)):
        yield f"{names} must charge their minimum, although openTEPES drops one that equals the maximum."
    has_minimum = case.series["VariableMinEnergy"].shape[1]
    if has_minimum and (names := _where(system, lambda p: p.escapes_minimum_energy & ~p.always_on)):
        yield f"{names} must give their minimum energy, although openTEPES drops one below the minimum load."
    fed = units.index.isin(case.series["EnergyInflows"].columns)
    if names := _some(units.index[units.storage_scales & fed & (units.cycle > 1)]):
        yield f"All inflows of {names} scale with investment, although openTEPES scales one level a cycle."
    if names := _some(_cut_short(system)):
        yield f"The last, partial cycle of {names} is balanced too, although openTEPES leaves it free."
    if names := _some(_unmet_areas(system)):
        yield f"The reserve, inertia or margin of {names} is enforced, although openTEPES skips it there."


def _cut_short(system: System) -> Iterator[str]:
    """The units with a cycle that does not divide a stage."""
    units, lengths = system.units, {len(stage.levels) for stage in system.case.stages}
    for cycles in (
        units.cycle[units.store],
        units.outflow_cycle[units.has_outflows],
        units.energy_cycle[units.has_energy_cycle],
    ):
        yield from (unit for unit, cycle in cycles.items() if any(length % cycle for length in lengths))


def _unmet_areas(system: System) -> Iterator[str]:
    """openTEPES drops a requirement in an area that has no unit, or no candidate, to meet it."""
    series = system.case.series
    for (period, area), margin in system.case.limits.ReserveMargin.items():
        units = system.standing(system.units[system.units.area == area], period)
        able = units[~units.renewable]
        needs_reserve = area in series["OperatingReserveUp"] or area in series["OperatingReserveDown"]
        if needs_reserve and not has_provider(able):
            yield area
        if able.empty and area in series["Inertia"]:
            yield area
        short = units.firm[~units.retires].sum() < margin * system.peak[period, area]
        if short and not units.candidate.any():
            yield area


def _where(system: System, condition: Callable[[Profiles], Array]) -> str:
    fleets = {period: Fleet(system, period) for period in system.case.periods}
    profiles = (Profiles(system, fleets[stage.period], stage) for stage in system.case.stages)
    return _some(name for p in profiles for name in p.units.names[condition(p).any(axis=0)])


def _some(names: Iterable[str]) -> str:
    return first_few(list(dict.fromkeys(names)), 3)
