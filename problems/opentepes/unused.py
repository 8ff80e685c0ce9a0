"""Notes on cells that a user would expect to matter, and that do not, as in openTEPES."""

from collections.abc import Iterable, Iterator

from problems.opentepes import schema
from problems.opentepes.case import Case
from problems.opentepes.source import CaseTables

Notes = Iterator[tuple[str, Iterable[str]]]


def note_unused(source: CaseTables, case: Case) -> None:
    _note_absent_options(source, case)
    for notes in (_of_units, _of_hydrogen, _of_lines):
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
        if assets[columns].to_numpy().any() and not any(option in table for table in tables)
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
    running = units.LinearTerm * units.FuelCost + units.OMVariableCost
    negative = (running < 0) | (units.ConstantTerm * units.FuelCost < 0)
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
    yield (
        "ProductionCostH2 is in MEUR/t, so the hydrogen of these sources costs over 100 EUR/kg",
        plants.index[(plants.MaximumProductionH2 > 0) & (plants.ProductionCostH2 > 0.1)],
    )


def _of_lines(case: Case) -> Notes:
    lines, options = case.lines, case.options
    lossy = lines[(lines.LossFactor > 0) & options.losses & (not options.single_node)]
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
