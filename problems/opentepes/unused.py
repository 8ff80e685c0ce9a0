"""Notes on cells that a user would expect to matter, and that do not, as in openTEPES."""

from collections import Counter
from collections.abc import Iterable, Iterator

import numpy as np

from problems.opentepes import schema
from problems.opentepes.case import Case
from problems.opentepes.source import CaseTables

Notes = Iterator[tuple[str, Iterable[str]]]


def note_unused(source: CaseTables, case: Case) -> None:
    _note_absent_options(source, case)
    for notes in (_of_units, _of_hydrogen, _of_heat, _of_cascades, _of_lines):
        for text, names in notes(case):
            source.note(text, names)
    shares = case.parameters.up_activation or case.parameters.down_activation
    if shares and schema.ACTIVATION in case.features:
        source.notes.append(
            "The activation-energy tables take the place of UpReserveActivation and DwReserveActivation, "
            f"even where they are blank. {schema.ACTIVATION} = 0 brings those shares back."
        )
    if case.options.cycle_flow:
        source.notes.append(
            "IndCycleFlow is solved in the angle form. openTEPES drops the voltage law of existing lines "
            "with it, so its cost may be lower."
        )


def _note_absent_options(source: CaseTables, case: Case) -> None:
    """A newcomer who fills in RampUp does not expect that an absent option turns it off."""
    units, lines = case.units, case.lines
    needs = [
        ("IndBinGenInvest", units, ["BinaryInvestment"]),
        ("IndBinGenRetirement", units, ["BinaryRetirement"]),
        ("IndBinGenOperat", units, ["BinaryCommitment"]),
        ("IndBinGenRamps", units, ["RampUp", "RampDown"]),
        ("IndBinGenMinTime", units, ["UpTime", "DownTime"]),
        ("IndBinNetInvest", lines, ["BinaryInvestment"]),
        ("IndBinNetLosses", lines, ["LossFactor"]),
        ("IndBinNetH2Invest", case.pipes["hydrogen"], ["BinaryInvestment"]),
        ("IndBinNetHeatInvest", case.pipes["heat"], ["BinaryInvestment"]),
        ("IndBinRsrInvest", case.reservoirs, ["BinaryInvestment"]),
    ]
    tables = [source.tables[name] for name in ("Option", "Parameter") if name in source.tables]
    unused = [
        f"{'/'.join(column for column in columns if assets[column].any())} (needs {option})"
        for option, assets, columns in needs
        if len(assets) and not any(option in table for table in tables) and assets[columns].to_numpy().any()
    ]
    if unused:
        source.notes.append(
            f"An option that is not given is 0, so these have no effect: {', '.join(unused)}."
        )


def _of_units(case: Case) -> Notes:
    units, names = case.units, case.units.index
    if schema.HEAT not in case.features:
        yield "With no heat tables, MaximumPowerHeat has no effect on", names[units.MaximumPowerHeat > 0]
    stray = (units.ProductionFunctionHydro > 0) & ~units.HydroPlant
    yield "As in openTEPES, these units stay thermal despite their production functions", names[stray]
    both = (units.ProductionFunctionH2 > 0) & (units.ProductionFunctionHeat > 0) & ~stray
    yield "With functions for both, these stores give neither hydrogen nor heat", names[both]
    dry = units.HydroPlant & ~names.isin([unit for unit, _ in case.cascade.turbine_sources])
    yield (
        "As in openTEPES, ProductionFunctionHydro makes these units hydro plants with no reservoir, which "
        "have no limit on their water, no start-up costs and no minimum times",
        names[dry & (units.MaximumPower > 0)],
    )
    stored = (units.MaximumStorage > 0) | names.isin(
        [*case.series["EnergyInflows"], *case.series["EnergyOutflows"]]
    )
    yield (
        "With ProductionFunctionHydro, the storage cells and energy flows have no effect on",
        names[(units.ProductionFunctionHydro > 0) & stored],
    )
    pumps = units.HydroPlant & (schema.CASCADES in case.features)
    yield (
        "Only a hydro plant of a cascade can pump, so MaximumCharge has no effect on",
        names[(units.ProductionFunctionHydro > 0) & (units.MaximumCharge > 0) & ~pumps],
    )
    lone = (group for group, members in case.groups.items() if len(members) == 1)
    yield "MutuallyExclusive names groups, and these bind nothing with their one member", lone
    price = np.fmin(
        units.FuelCost, case.series["VariableFuelCost"].min().loc[lambda least: least < 0].reindex(names)
    )
    negative = (units.LinearTerm * price + units.OMVariableCost < 0) | (units.ConstantTerm * price < 0)
    yield "As in openTEPES, a negative running or no-load cost counts as 0", names[negative]


def _of_hydrogen(case: Case) -> Notes:
    units, plants = case.units, case.hydrogen_plants
    if schema.HYDROGEN not in case.features:
        burns = (units[list(schema.BURNS_HYDROGEN)] > 0).any(axis=1)
        yield f"With {schema.HYDROGEN} = 0, these units burn their hydrogen for free", units.index[burns]
    first, last = min(case.periods), max(case.periods)
    limited = (plants.InitialPeriod > first) | (plants.FinalPeriod < last) | (plants.FixedInvestmentCost > 0)
    yield (
        "As in openTEPES, hydrogen stores and sources exist in every period and cost no investment",
        plants.index[limited],
    )
    yield (
        "With MaximumChargeH2 blank or 0, these hydrogen stores stand still",
        plants.index[(plants.MaximumStorageH2 > 0) & (plants.MaximumChargeH2 == 0)],
    )
    cycles = plants.StorageTypeH2.map(schema.STORAGE_CYCLE_HOURS).astype(float)
    yield (
        "By their StorageTypeH2, the levels of these stores are limited only once a day or more seldom",
        plants.index[(plants.MaximumStorageH2 > 0) & (cycles > case.level_hours)],
    )
    yield (
        "ProductionCostH2 is in MEUR/t, so the hydrogen of these sources costs over 100 EUR/kg",
        plants.index[(plants.MaximumProductionH2 > 0) & (plants.ProductionCostH2 > 0.1)],
    )


def _of_heat(case: Case) -> Notes:
    if schema.HEAT not in case.features:
        return
    units = case.units[case.units.MaximumPowerHeat > 0]
    pumps, chp = (
        units.ProductionFunctionHeat > 0,
        (units.ProductionFunctionHeat == 0) & (units.MaximumPower > 0),
    )
    ratio = (units.MaximumPowerHeat - units.MinimumPowerHeat) / (units.MaximumPower - units.MinimumPower)
    full = np.where(pumps, units.MaximumCharge / units.ProductionFunctionHeat, ratio * units.MaximumPower)
    yield (
        "As in openTEPES, heat follows the electricity, so at full load it is not the MaximumPowerHeat of",
        units.index[(pumps | chp) & ~np.isclose(full, units.MaximumPowerHeat, rtol=0.01)],
    )
    burns = units.ProductionFunctionH2ToHeat > 0
    yield (
        "Only a boiler burns hydrogen by ProductionFunctionH2ToHeat, so it is free for",
        units.index[burns & (pumps | chp)],
    )


def _of_cascades(case: Case) -> Notes:
    cascade, reservoirs = case.cascade, case.reservoirs
    routes = (
        cascade.turbine_sources,
        cascade.turbine_sinks,
        cascade.pump_sources,
        cascade.pump_sinks,
        cascade.spillways,
    )
    twice = (
        name for own in routes for name, count in Counter(first for first, _ in own).items() if count > 1
    )
    yield "As in openTEPES, water that goes to or from two reservoirs counts in full for each", twice
    below = {name for _, name in cascade.turbine_sinks + cascade.spillways}
    always = (reservoirs.InitialPeriod <= min(case.periods)) & (reservoirs.FinalPeriod >= max(case.periods))
    yield (
        "Water is lost in a period in which the reservoir below does not exist",
        sorted(below - set(reservoirs.index[always])),
    )


def _of_lines(case: Case) -> Notes:
    lines, options = case.lines, case.options
    lossy = lines[(lines.LossFactor > 0) & options.losses & (not options.single_node)]
    if options.ptdf == 1 and not options.single_node:
        ac = lines[lines.LineType == "AC"]
        yield (
            "With a PTDF table there is no voltage law, so any flow within their limits passes",
            ac.index[~ac.HasFactors],
        )
        given = {column.rpartition("|")[0] for column in case.series["VariablePTDF"]}
        factored = lines[lines.HasFactors]
        yield (
            "These lines' factors are all 0 or blank, so they carry nothing",
            (i for i in factored.index if i not in given),
        )
        optional = ac.HasFactors & (ac.Switching | (ac.FixedInvestmentCost > 0))
        yield (
            "As in openTEPES, the factors of these lines limit trade even while they are unbuilt or open",
            ac.index[optional],
        )
    if options.ptdf:
        yield "As in openTEPES, PTDF takes the losses out of", lossy.index
        return
    static = lossy[["TTC", "TTCBck"]].max(axis=1)
    for series in ("VariableTTCFrw", "VariableTTCBck"):
        highest = case.series[series].max().reindex(lossy.index)
        yield (
            f"As in openTEPES, the static limit caps the losses, and so the {series} of",
            lossy.index[highest > static],
        )
