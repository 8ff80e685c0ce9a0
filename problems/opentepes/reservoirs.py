"""The Reservoir table, and the dictionaries that say where its water goes."""

from collections.abc import Collection
from graphlib import CycleError, TopologicalSorter

import pandas as pd

from decomp.tables import Table, quote
from problems.opentepes import schema
from problems.opentepes.assets import check_order, choices, flags, note_free_assets, numbers, select
from problems.opentepes.case import Cascade
from problems.opentepes.source import CaseTables, check_known


def read_reservoirs(source: CaseTables, periods: Collection[int]) -> pd.DataFrame:
    table = source.table("Reservoir")
    names, cycles = table.text("Reservoir", required=True), list(schema.CYCLE_HOURS)
    table.unique(names, "Reservoir")
    columns = {
        **{c: choices(source, table, c, cycles, "Hourly") for c in ("StorageType", "OutflowsType")},
        "BinaryInvestment": flags(source, table, "BinaryInvestment"),
        **numbers(table, schema.RESERVOIR_NUMBERS),
    }
    table.allow_only(["Reservoir", *columns])
    reservoirs = pd.DataFrame(columns, index=pd.Index(names, name="Reservoir", dtype=str))
    check_order(table, reservoirs, "MinimumStorage", "MaximumStorage")
    used = select(source, "Reservoirs", reservoirs, periods, {})
    if (listed := source.listed("Reservoir")) is not None:
        places = [(index, name) for index, name in enumerate(names) if used[index]]
        check_known(table, "Reservoir", places, listed, source.dictionaries["Reservoir"].name)
    note_free_assets(source, "reservoirs", reservoirs[used], ["FixedInvestmentCost"])
    return reservoirs[used].assign(InvestmentLo=0.0, InvestmentUp=1.0)


def read_cascade(source: CaseTables, units: pd.DataFrame) -> Cascade:
    generation, reservoirs = source.tables["Generation"], source.table("Reservoir")
    homes = {"Generator": generation, "Reservoir": reservoirs}

    def pairs(dictionary: str) -> tuple[tuple[str, str], ...]:
        if (table := source.dictionaries.get(dictionary)) is None:
            return ()
        cells = {
            column: table.text(column, required=True) for column in schema.CASCADE_DICTIONARIES[dictionary]
        }
        for column, names in cells.items():
            home = homes[key := column.removesuffix("Below")]
            check_known(table, column, enumerate(names), home.text(key), home.name)
        if "Generator" not in cells:
            spillways = list(zip(cells["Reservoir"], cells["ReservoirBelow"], strict=True))
            _check_downhill(table, spillways)
            return tuple(dict.fromkeys(spillways))
        others = (unit for unit in cells["Generator"] if unit in units.index and not units.HydroPlant[unit])
        source.note(
            f"{table.name} has no effect on units that ProductionFunctionHydro makes no hydro plants", others
        )
        found = zip(cells["Generator"], cells["Reservoir"], strict=True)
        return tuple(dict.fromkeys(pair for pair in found if units.HydroPlant.get(pair[0], False)))

    cascade = Cascade(
        turbine_sources=pairs("ReservoirToHydro"),
        turbine_sinks=pairs("HydroToReservoir"),
        pump_sources=pairs("ReservoirToPumpedHydro"),
        pump_sinks=pairs("PumpedHydroToReservoir"),
        spillways=pairs("ReservoirToReservoir"),
    )
    if schema.CASCADES in source.features:
        free = units.HydroPlant & (units.MaximumPower > 0) & (units.LinearTerm * units.FuelCost == 0)
        dry = set(units.index[free]) - {unit for unit, _ in cascade.turbine_sources}
        for index, unit in enumerate(generation.text("Generator")):
            if unit in dry:
                message = f"{quote(unit)} draws from no reservoir. Add it to the dictionary ReservoirToHydro."
                generation.fault(index, "ProductionFunctionHydro", message)
    return cascade


def _check_downhill(table: Table, spillways: list[tuple[str, str]]) -> None:
    order = TopologicalSorter[str]()
    for above, below in spillways:
        order.add(below, above)
    try:
        order.prepare()
    except CycleError as error:
        loop = error.args[1]
        message = f"the spills run in a loop ({' to '.join(loop)}), which lifts water for free. Remove one."
        table.fault(spillways.index(tuple(loop[:2])), None, message)
