"""The limits of a case that openTEPES would break. They are honoured unless `model.compat` is on."""

from collections.abc import Callable, Iterable, Iterator

import pandas as pd

from decomp.tables import first_few
from problems.opentepes import schema
from problems.opentepes.equations import heat, hydrogen
from problems.opentepes.equations.generation import timed
from problems.opentepes.equations.reserves import has_provider
from problems.opentepes.profiles import Array, Fleet, Profiles
from problems.opentepes.system import System


def departures(system: System) -> list[str]:
    if system.settings.compat:
        return []
    texts = (text for topic in (_departures, _of_units, _of_sectors, _of_cascades) for text in topic(system))
    return [f"{text} `--set model.compat=true` does as openTEPES does." for text in texts]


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


def _of_units(system: System) -> Iterator[str]:
    case, units, names = system.case, system.units, system.units.index
    if some := _some(names[units.priced_by_series]):
        yield f"{some} pay the prices of their series, although openTEPES takes them for renewables."
    has_margin = case.limits[["ReserveMargin", "ReserveMarginHeat"]].to_numpy().any()
    if has_margin and (some := _some(names[units.candidate & units.retires])):
        yield f"{some} count for the margin only if built, although openTEPES adds what is not retired."
    changed = (units.MustRun & units.candidate) | names.isin(case.series["VariableMinGeneration"].columns)
    lone = names.isin([unit for members in case.groups.values() for unit in members])
    if case.groups and (some := _some(names[(changed | lone) & ~units.grouped & ~units.renewable])):
        yield f"{some} keep their rule of commitment, although openTEPES changes it once there is any group."
    if some := _some(names[units.grouped & (units.store | units.boiler)]):
        yield f"The groups of {some} bind charge and heat too, although openTEPES binds only the output."
    if some := _some(names[units.retires & (units.store | units.pumps)]):
        yield f"{some} stop charging as they retire, although openTEPES lets them go on."
    decided = (units.candidate | units.retires) & ~units.renewable
    if case.series["RampReserveUp"].shape[1] and (some := _some(names[decided])):
        yield f"{some} hold a ramp reserve only while they stand, although openTEPES may let them otherwise."
    if some := _some(_misjudged_outages(system)):
        yield f"The voltage law of {some} goes only in an outage, although openTEPES judges that otherwise."
    if case.options.no_unserved and (some := _some(_bare(system, "Demand", _electric_nodes(system)))):
        yield f"The demand at {some} must be served, although openTEPES sheds it where nothing is attached."
    if case.options.ptdf == 2 and not case.options.single_node and (system.lines.LineType == "DC").any():
        yield (
            "DC lines shift the net positions of the computed PTDF, "
            "although openTEPES leaves them no net flow."
        )


def _of_sectors(system: System) -> Iterator[str]:
    if system.case.features.isdisjoint([schema.HYDROGEN, schema.HEAT]):
        return
    units, names = system.units, system.units.index
    if len(system.pipes["hydrogen"]) and system.hours != 1:
        yield (
            "Hydrogen pipes carry their TTC each hour, although openTEPES allows that much in a whole level."
        )
    if some := _some(name for pipes in system.pipes.values() for name in pipes.index[pipes.candidate]):
        yield f"The pipes {some} carry flow only if built, although openTEPES lets them unbuilt."
    for series, sector in (("DemandHydrogen", hydrogen), ("DemandHeat", heat)):
        if some := _some(_bare(system, series, sector.attached_nodes(system))):
            yield (
                f"The {series} at {some} is unserved at a cost, "
                "although openTEPES drops it with nothing attached."
            )
    if some := _some(
        _bare(system, "DemandHydrogen", ~(hydrogen.attached_nodes(system) & hydrogen.cut_off_nodes(system)))
    ):
        yield (
            f"The hydrogen demand at {some} can be served, although openTEPES sheds it with no electric line."
        )
    has_minimum = (units.minimum > 0) | names.isin(system.case.series["VariableMinGeneration"].columns)
    if some := _some(names[units.chp & has_minimum]):
        yield f"{some} may stop, although openTEPES makes a CHP unit with a minimum load run, and be built."
    if some := _some(names[units.boiler & ((units.candidate & (units.minimum_heat > 0)) | units.retires)]):
        yield (
            f"The heat of {some} scales with what stands, "
            "although openTEPES scales only a candidate's maximum."
        )


def _of_cascades(system: System) -> Iterator[str]:
    if schema.CASCADES not in system.case.features:
        return
    case, units, reservoirs = system.case, system.units, system.reservoirs
    if some := _some(reservoirs.index[reservoirs.candidate]):
        yield f"The reservoirs {some} hold water only if built, although openTEPES lets them unbuilt."
    if some := _some(reservoirs.index[~reservoirs.has_plant]):
        yield f"The water of {some} is balanced, although openTEPES skips a reservoir with no plant."
    cycles = reservoirs.cycle.to_dict()
    if some := _some(
        above for above, below in case.cascade.spillways if cycles.get(above) != cycles.get(below)
    ):
        yield (
            f"The spills of {some} all arrive below, "
            "although openTEPES makes or loses water between two cycles."
        )
    if some := _some(case.series["HydroOutflows"].columns):
        yield f"The outflow of {some} may match its turbines' flow, although openTEPES allows a 278th of it."
    if some := _some(units.index[units.pumps & units.candidate]):
        yield f"{some} can pump only if built, although openTEPES does not tie that to their investment."
    limited = (units.MinimumCharge > 0) | (units.ramp_up > 0) | (units.ramp_down > 0)
    limited |= units.index.isin(case.series["VariableMinConsumption"].columns) | (
        units.minimum == units.maximum
    )
    if some := _some(units.index[units.pumps & limited]):
        yield f"The pumps of {some} keep all their limits, although openTEPES has ways round them."


def _misjudged_outages(system: System) -> Iterator[str]:
    """The lines with a negative limit, which may fix their flow, and all that vary under computed factors."""
    for name in ("VariableTTCFrw", "VariableTTCBck"):
        series = system.case.series[name]
        yield from series.columns[(series.min() < 0) | (system.case.options.ptdf == 2)]


def _electric_nodes(system: System) -> Array:
    return pd.Index(system.case.nodes).isin(
        [*system.units.Node, *system.lines.InitialNode, *system.lines.FinalNode]
    )


def _bare(system: System, series: str, attached: Array) -> list[str]:
    """The nodes with demand that are not attached."""
    return [node for node in pd.Index(system.case.nodes)[~attached] if node in system.case.series[series]]


def _cut_short(system: System) -> Iterator[str]:
    """The units with a cycle that does not divide a stage."""
    units, lengths = system.units, {len(stage.levels) for stage in system.case.stages}
    for cycles in (
        units.cycle[units.store],
        units.outflow_cycle[units.has_outflows],
        units.energy_cycle[units.has_energy_cycle],
        system.hydrogen_stores.cycle,
        system.reservoirs.cycle,
        system.reservoirs.outflow_cycle[system.case.series["HydroOutflows"].columns],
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
        kept, heat_margin = units[~units.retires], system.case.limits.ReserveMarginHeat[period, area]
        short = kept.firm.sum() < margin * system.peaks["Demand"][period, area]
        short |= kept.firm_heat.sum() < heat_margin * system.peaks["DemandHeat"][period, area]
        if short and not units.candidate.any():
            yield area


def _where(system: System, condition: Callable[[Profiles], Array]) -> str:
    fleets = {period: Fleet(system.standing(system.units, period)) for period in system.case.periods}
    profiles = (Profiles(system, fleets[stage.period], stage) for stage in system.case.stages)
    return _some(name for p in profiles for name in p.units.names[condition(p).any(axis=0)])


def _some(names: Iterable[str]) -> str:
    return first_few(list(dict.fromkeys(names)), 3)
