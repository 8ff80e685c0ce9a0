"""The case on mean data: in each period one scenario, the probability-weighted mean of the others."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from decomp import InputError
from decomp.tables import Source
from problems.opentepes.case import Case, Stage
from problems.opentepes.profiles import Array


def mean_case(case: Case, probabilities: Mapping[str, float] | None = None) -> Case:
    """`probabilities`, by scenario, take the place of the case's own."""
    stages: list[Stage] = []
    parts: dict[str, list[Array]] = {name: [] for name in case.series}
    for period in case.periods:
        scenarios: dict[str, list[Stage]] = {}
        for stage in case.stages:
            if stage.period == period and (probabilities is None or probabilities.get(stage.scenario)):
                scenarios.setdefault(stage.scenario, []).append(stage)
        _check_alike(period, scenarios)
        weights = np.array(
            [(probabilities or {}).get(name, own[0].probability) for name, own in scenarios.items()]
        )
        rows = np.array([np.r_[tuple(stage.rows for stage in own)] for own in scenarios.values()])
        for name in case.series:
            parts[name].append(_mean(case, name, rows, weights))
        for stage in next(iter(scenarios.values())):
            start = stages[-1].rows.stop if stages else 0
            span = slice(start, start + len(stage.levels))
            stages.append(replace(stage, scenario="mean", probability=1.0, rows=span))
    series = {name: pd.DataFrame(np.vstack(parts[name]), columns=case.series[name].columns) for name in parts}
    digest = Source(f"mean {case.digest} {probabilities}").digest
    return replace(case, digest=digest, stages=tuple(stages), series=series)


def _check_alike(period: int, scenarios: Mapping[str, list[Stage]]) -> None:
    shapes = {name: [(stage.name, len(stage.levels)) for stage in own] for name, own in scenarios.items()}
    first, *others = shapes
    for name in others:
        if shapes[name] != shapes[first]:
            raise InputError(
                f"The scenarios have no mean: in {period}, {first} and {name} differ in their stages or in "
                "the number of load levels. Give them the same rows in the Duration table."
            )


def _mean(case: Case, series: str, rows: Array, weights: Array) -> Array:
    """`rows` has a row a scenario and a column a level."""
    columns = case.series[series].columns
    given = case.series[series].to_numpy()[rows]
    if series == "VariableMaxEnergy":
        # Here a zero is a limit, unless the scenario has nothing else. Then only the power limits the energy.
        power = case.series["VariableMaxGeneration"].reindex(columns=columns, fill_value=0.0).to_numpy()[rows]
        power = np.where(power != 0, power, _static(case, "VariableMaxGeneration", columns))
        stated = given.any(axis=1, keepdims=True)
        meant = np.where(stated, given, power)
    else:
        stated = given != 0
        meant = np.where(stated, given, _static(case, series, columns))
    # What no scenario states stays blank: a stated minimum, for one, forces a unit on.
    return np.average(meant, axis=0, weights=weights) * stated.any(axis=0)


def _static(case: Case, series: str, columns: pd.Index) -> Array | float:
    """What a zero in the series stands for."""
    if series == "VariableEmissionCost":
        return case.parameters.co2_cost
    units = case.units
    static = {
        "VariableMinGeneration": units.MinimumPower * (1 - units.EFOR),
        "VariableMaxGeneration": units.MaximumPower * (1 - units.EFOR),
        "VariableMinConsumption": units.MinimumCharge,
        "VariableMaxConsumption": units.MaximumCharge,
        "VariableMinStorage": units.MinimumStorage,
        "VariableMaxStorage": units.MaximumStorage,
        "VariableFuelCost": units.FuelCost,
    }
    static |= {"VariableTTCFrw": case.lines.TTC, "VariableTTCBck": case.lines.TTCBck}
    static |= {
        "VariableMinVolume": case.reservoirs.MinimumStorage,
        "VariableMaxVolume": case.reservoirs.MaximumStorage,
    }
    return static[series][columns].to_numpy() if series in static else 0.0
