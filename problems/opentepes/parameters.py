"""The one-row tables: Option and Parameter."""

from math import inf
from typing import Any

from problems.opentepes import schema
from problems.opentepes.case import Options, Parameters
from problems.opentepes.geography import Geography
from problems.opentepes.source import CaseTables, check_known

_OPTIONS = (
    *schema.DECISION_OPTIONS.values(),
    *schema.SWITCH_OPTIONS.values(),
    *schema.UNUSED_OPTIONS,
    *schema.FEATURES,
    "IndACPowerFlow",
)


def read_options(source: CaseTables) -> Options:
    """As in openTEPES, an option may also stand in the Parameter table, and that one wins."""
    has_factors = "VariablePTDF" in source.series and bool(source.series["VariablePTDF"].names)
    home = source.tables["Parameter"]
    values: dict[str, Any] = {"ptdf": int(has_factors)}
    for name, others in (("Option", ()), ("Parameter", schema.PARAMETERS + schema.UNUSED_PARAMETERS)):
        if (table := source.tables.get(name)) is None:
            continue
        table.allow_only(_OPTIONS + others)
        if abs(table.numbers("IndACPowerFlow")[0]) > 0:
            message = "Decomp does not model AC power flow. Write 0 to solve the case with DC power flow."
            table.fault(0, "IndACPowerFlow", message)
        for column in schema.FEATURES.keys() - {schema.PTDF}:
            table.flags(column)
        if schema.PTDF in table:
            values["ptdf"], home = table.whole_numbers(schema.PTDF, low=0, high=2)[0], table
        for field, column in schema.DECISION_OPTIONS.items():
            if column in table:
                values[field] = table.whole_numbers(column, low=0, high=2)[0]
        for field, column in schema.SWITCH_OPTIONS.items():
            if column in table:
                values[field] = bool(table.flags(column)[0])
    if values["ptdf"] == 1 and not has_factors:
        home.fault(
            0, schema.PTDF, "1 reads the factors, but no VariablePTDF table has any. Add them or write 2."
        )
    if values["ptdf"] == 2 and has_factors:
        home.fault(
            0, schema.PTDF, "2 computes the factors, but there is a VariablePTDF table. Remove it or write 1."
        )
    return Options(**values)


def read_time_step(source: CaseTables) -> int:
    return source.tables["Parameter"].whole_numbers("TimeStep", blank=1, low=1)[0]


def read_parameters(
    source: CaseTables, geography: Geography, options: Options, time_step: int, first_period: int
) -> Parameters:
    table = source.tables["Parameter"]

    def number(column: str, blank: float | None = 0.0, low: float = 0.0, high: float = inf) -> float:
        return float(table.numbers(column, blank=blank, low=low, high=high)[0])

    def shortage_cost(column: str, demand: str) -> float:
        needed = demand in source.series and source.series[demand].values
        return number(column, blank=None if needed else 0.0)

    unserved_hydrogen = shortage_cost("HNSCost", "DemandHydrogen")
    has_tables = "DemandHydrogen" in source.series or "NetworkHydrogen" in source.tables
    reference = table.text("ReferenceNode")[0]
    if options.single_node and reference not in geography.nodes:
        reference = ""  # A single node has no angles, so the name plays no part.
    check_known(table, "ReferenceNode", [(0, reference)], geography.nodes, geography.node_home)
    parameters = Parameters(
        unserved_cost=number("ENSCost", blank=None),
        unserved_hydrogen_cost=unserved_hydrogen,
        excess_hydrogen_cost=number("H2ExcCost")
        if "H2ExcCost" in table
        else has_tables * unserved_hydrogen / 2,
        unserved_heat_cost=shortage_cost("HTNSCost", "DemandHeat"),
        co2_cost=number("CO2Cost"),
        up_activation=number("UpReserveActivation", high=1),
        down_activation=number("DwReserveActivation", high=1),
        min_down_to_up=number("MinRatioDwUp"),
        max_down_to_up=number("MaxRatioDwUp") if "MaxRatioDwUp" in table else 1.0,
        base_power=number("SBase", blank=100.0, low=1e-6),
        reference_node=reference or next(iter(geography.nodes), ""),
        time_step=time_step,
        base_year=number("EconomicBaseYear", blank=first_period, high=9999),
        discount_rate=number("AnnualDiscountRate", high=1),
    )
    if parameters.min_down_to_up > parameters.max_down_to_up:
        message = f"{parameters.min_down_to_up:g} is above MaxRatioDwUp. Lower it or raise MaxRatioDwUp."
        table.fault(0, "MinRatioDwUp", message)
    if "MaxRatioDwUp" in table and not table.text("MaxRatioDwUp")[0]:
        source.notes.append("MaxRatioDwUp is blank, which means 0: no unit can give down reserve.")
    return parameters
