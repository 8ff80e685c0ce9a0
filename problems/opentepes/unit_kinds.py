"""The kind of each unit, as openTEPES tells it from its cells, and its limits in the model's units."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from problems.opentepes import schema
from problems.opentepes.case import Case
from problems.opentepes.conversion import cycle_levels, decision, levels, significant, with_columns
from problems.opentepes.settings import ModelSettings


def classified_units(
    case: Case, settings: ModelSettings, thresholds: Mapping[str | None, float]
) -> pd.DataFrame:
    options, table, hours = case.options, case.units, case.level_hours

    def has(series: str) -> pd.Series:
        return pd.Series(table.index.isin(case.series[series].columns), index=table.index)

    area = table.Node.map(case.nodes)
    threshold = area.map(thresholds).fillna(0.0).astype(float)
    fuel = 1e-3 * table.LinearTerm * table.FuelCost
    fuel_and_emission = fuel + 1e-3 * table.CO2EmissionRate * case.parameters.co2_cost
    makes_hydrogen, makes_heat = table.ProductionFunctionH2 > 0, table.ProductionFunctionHeat > 0
    takes_water = table.ProductionFunctionHydro > 0
    store = (
        (table.MaximumCharge > 0) | (table.MaximumStorage > 0) | makes_hydrogen | makes_heat
    ) & ~takes_water
    looks_renewable = (fuel_and_emission == 0) & ~store & ~takes_water
    priced = ((table.LinearTerm > 0) & has("VariableFuelCost")) | (
        (table.CO2EmissionRate > 0) & has("VariableEmissionCost")
    )
    renewable = looks_renewable & ~(priced & (not settings.compat))
    charges = (table.MaximumCharge > 0) | has("VariableMaxConsumption")
    pumps = table.HydroPlant & charges & (schema.CASCADES in case.features)
    heated = schema.HEAT in case.features
    gives_heat = (table.MaximumPowerHeat * (1 - table.EFOR) > 0) & ~makes_heat & heated

    has_outflows, has_energy_limit = (
        has("EnergyOutflows"),
        has("VariableMinEnergy") | has("VariableMaxEnergy"),
    )
    outflow_cycle = cycle_levels(table.OutflowsType, schema.CYCLE_HOURS, hours)
    energy_cycle = cycle_levels(table.EnergyType, schema.CYCLE_HOURS, hours)
    cycle = cycle_levels(table.StorageType, schema.STORAGE_CYCLE_HOURS, hours)
    if not settings.classic:
        shortest = np.minimum(cycle, np.minimum(outflow_cycle, energy_cycle))
        cycle = np.where(has_outflows & has_energy_limit, shortest, 1)
    investment = decision(table, "Investment", options.unit_investment)
    scales = store & investment["candidate"] & table.StorageInvestment
    initial = table.InitialStorage.clip(lower=table.MinimumStorage).clip(upper=table.MaximumStorage)
    initial = initial.where(~scales, table.MaximumStorage)
    groups = case.groups if settings.compat else binding_groups(case, table.index[~renewable])
    columns = {
        "area": area,
        "threshold": threshold,
        "store": store,
        "idle": store & ~(charges | has("EnergyInflows")),
        "renewable": renewable,
        "priced_by_series": looks_renewable & priced,
        "thermal": (fuel_and_emission > 0) & ~store if settings.compat else ~renewable & ~store,
        "starts": ~(store | table.HydroPlant | table.MustRun | renewable),
        "pumps": pumps,
        "ties_reservoir": table.index.isin([unit for unit, _ in tied_turbines(case, settings)]),
        "electrolyser": store & makes_hydrogen & ~makes_heat,
        "heat_pump": store & makes_heat & ~makes_hydrogen & heated,
        "chp": gives_heat & (table.MaximumPower > 0),
        "boiler": gives_heat & (table.MaximumPower == 0),
        "grouped": table.index.isin([unit for members in groups.values() for unit in members]),
        "in_merit_order": _in_merit_order(case),
        "minimum": 1e-3 * table.MinimumPower * (1 - table.EFOR),
        "maximum": 1e-3 * table.MaximumPower * (1 - table.EFOR),
        "minimum_heat": 1e-3 * table.MinimumPowerHeat * (1 - table.EFOR),
        "maximum_heat": 1e-3 * table.MaximumPowerHeat * (1 - table.EFOR),
        "firm": 1e-3 * table.MaximumPower * table.Availability,
        "firm_heat": 1e-3 * table.MaximumPowerHeat * table.Availability,
        # The tiny term keeps units of equal cost in dictionary order.
        "merit": significant(fuel + 1e-3 * table.OMVariableCost) + 1e-8 * np.arange(len(table)),
        "start_cost": significant(table.StartUpCost),
        "stop_cost": significant(table.ShutDownCost),
        "reserve_cost": significant(1e-3 * table.OperReserveCost),
        "binary": table.BinaryCommitment & options.binary_commitment,
        "ramp_up": 1e-3 * table.RampUp * hours * options.ramps,
        "ramp_down": 1e-3 * table.RampDown * hours * options.ramps,
        "up_levels": levels(table.UpTime, hours) * options.minimum_times,
        "down_levels": levels(table.DownTime, hours) * options.minimum_times,
        "stable_levels": levels(table.StableTime, hours),
        "shift_levels": levels(table.ShiftTime, hours),
        "cycle": cycle,
        "outflow_cycle": outflow_cycle,
        "energy_cycle": energy_cycle,
        "has_outflows": store & has_outflows,
        "has_energy_cycle": has_energy_limit | (store & table.EnergyNeutrality),
        "storage_scales": scales,
        "initial_level": initial.where(initial >= threshold, 0.0),
        **investment,
        **decision(table, "Retirement", options.unit_retirement),
    }
    return with_columns(table, columns)


def binding_groups(case: Case, dispatchable: pd.Index) -> dict[str, list[str]]:
    """The exclusive groups with two or more of these units, and those members."""
    members = {group: [unit for unit in own if unit in dispatchable] for group, own in case.groups.items()}
    return {group: own for group, own in members.items() if len(own) > 1}


def tied_turbines(case: Case, settings: ModelSettings) -> list[tuple[str, str]]:
    """With this option, openTEPES ties a candidate reservoir's volume to the commitment of its turbines."""
    table = case.reservoirs
    tied = table.index[table.FixedInvestmentCost * table.FixedChargeRate > 0]
    is_on = settings.compat and case.options.reservoir_investment
    return [pair for pair in case.cascade.turbine_sources if is_on and pair[1] in tied]


def _in_merit_order(case: Case) -> pd.Series:
    """openTEPES leaves out synchronous condensers if any generator has reactive power.

    Otherwise it leaves out hydro plants, unless there are cascades.
    """
    table = case.units
    reactive = table.MaximumReactivePower > 0
    condenser = reactive & (table.Technology == "SynchronousCondenser")
    return (
        ~condenser
        if (reactive & ~condenser).any()
        else ~table.HydroPlant | (schema.CASCADES in case.features)
    )
