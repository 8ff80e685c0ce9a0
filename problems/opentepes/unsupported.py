"""Features of openTEPES that change the answer and are not modelled. Each is refused by name."""

import numpy as np
import pandas as pd

from decomp.tables import Table, quote

HYDROGEN = "the hydrogen sector"
HEAT = "the heat sector"
RESERVOIRS = "reservoir cascades"
PTDF = "flow-based coupling (PTDF)"
LINE_LIMITS = "time-varying line limits"
RAMP_RESERVES = "ramp reserves"
ACTIVATION = "reserve-activation energy series"

# The mere presence of one of these tables turns its feature on.
TABLES = {
    "DemandHydrogen": HYDROGEN,
    "NetworkHydrogen": HYDROGEN,
    "DemandHeat": HEAT,
    "NetworkHeat": HEAT,
    "ReserveMarginHeat": HEAT,
    "Reservoir": RESERVOIRS,
    "VariableMinVolume": RESERVOIRS,
    "VariableMaxVolume": RESERVOIRS,
    "HydroInflows": RESERVOIRS,
    "HydroOutflows": RESERVOIRS,
    "VariablePTDF": PTDF,
    "VariableTTCFrw": LINE_LIMITS,
    "VariableTTCBck": LINE_LIMITS,
    "RampReserveUp": RAMP_RESERVES,
    "RampReserveDown": RAMP_RESERVES,
    "OperatingReserveUpEnergy": ACTIVATION,
    "OperatingReserveDownEnergy": ACTIVATION,
}
OPTIONS = {
    "IndACPowerFlow": "AC power flow",
    "IndCycleFlow": "the cycle-flow formulation",
    "IndHardZeroENS": "hard-zero unserved energy (ENS)",
    "IndPTDF": PTDF,
    "IndHydrogen": HYDROGEN,
    "IndHeat": HEAT,
    "IndHydroTopology": RESERVOIRS,
    "IndVarTTC": LINE_LIMITS,
    "IndRampReserves": RAMP_RESERVES,
    "IndReserveActivation": ACTIVATION,
}
_HYDROGEN_COLUMNS = (
    "MaximumStorageH2",
    "MaximumProductionH2",
    "ProductionFunctionH2ToPower",
    "ProductionFunctionH2ToHeat",
)
_PRODUCTION_FUNCTIONS = {
    "ProductionFunctionHydro": RESERVOIRS,
    "ProductionFunctionH2": "electrolysers (hydrogen)",
    "ProductionFunctionHeat": "heat pumps and electric boilers",
}
UNIT_COLUMNS = (
    "MutuallyExclusive",
    "StableTime",
    "MaximumPowerHeat",
    *_HYDROGEN_COLUMNS,
)


def refusal(feature: str, remedy: str) -> str:
    return f"Decomp does not model {feature}. {remedy} to solve the case without."


def refuse_options(table: Table) -> None:
    for column, feature in OPTIONS.items():
        if abs(table.numbers(column)[0]) > 0:
            table.fault(0, column, refusal(feature, "Write 0"))


def refuse_units(
    table: Table, units: pd.DataFrame, used: np.ndarray, co2_cost: float
) -> dict[str, list[str]]:
    """Refuse the rows that need a missing feature. Returns notes, with their units, on stray cells."""

    def given(column: str) -> np.ndarray:
        return table.numbers(column, low=0) > 0

    def refuse(column: str, feature: str, rows: np.ndarray) -> None:
        cells = table.text(column)
        for index in np.flatnonzero(rows).tolist():
            message = f"the cell is {quote(cells[index])}, but {refusal(feature, 'Clear the cell')}"
            table.fault(index, column, message)

    grouped = np.array([group not in ("", "0", "0.0") for group in table.text("MutuallyExclusive")], bool)
    refuse("MutuallyExclusive", "mutually exclusive units", grouped & used)
    refuse("StableTime", "minimum stable times", given("StableTime") & used)

    # Hydrogen plant and boilers count even though they have no electric capacity.
    placed = (units.Node != "").to_numpy()
    for column in _HYDROGEN_COLUMNS:
        refuse(column, HYDROGEN, given(column) & placed)
    # With no heat table there is no heat balance, so the heat of a power plant binds nothing.
    heats, generates = given("MaximumPowerHeat") & placed, (units.MaximumPower > 0).to_numpy()
    refuse("MaximumPowerHeat", HEAT, heats & ~generates)

    # In openTEPES a hydro function keeps a unit out of the electrolysers and heat pumps, and either of the
    # other two keeps it out of the hydro plants. With both it is none of them, so a thermal unit stays one.
    # With the hydro function alone it is a hydro plant with no reservoir, and still burns its fuel.
    functions = {column: (units[column] > 0).to_numpy() & used for column in _PRODUCTION_FUNCTIONS}
    hydro, hydrogen, heat = functions.values()
    burns_fuel = units.LinearTerm * units.FuelCost + units.CO2EmissionRate * co2_cost > 0
    stray = hydro & (burns_fuel & (units.MaximumCharge == 0) & (units.MaximumStorage == 0)).to_numpy()
    for column, feature in _PRODUCTION_FUNCTIONS.items():
        refuse(column, feature, functions[column] & ~stray)
    notes = {
        "With no heat tables, MaximumPowerHeat has no effect on": heats & used,
        "As in openTEPES, these units stay thermal despite their production functions": (
            stray & (hydrogen | heat)
        ),
        "As in openTEPES, ProductionFunctionHydro makes these fuel-burning units hydro plants with no "
        "reservoir, which have no start-up costs and no minimum times": stray & units.HydroPlant.to_numpy(),
    }
    return {text: list(units.index[rows]) for text, rows in notes.items()}
