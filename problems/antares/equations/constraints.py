"""Binding constraints on flows and outputs, by hour, day or week: equations (7) to (9)."""

from collections.abc import Mapping

import numpy as np

from problems.antares.equations.links import Flow
from problems.antares.equations.week import Values, Week, relation
from problems.antares.study import Array, BindingConstraint, Link, Series
from problems.antares.system import System
from problems.antares.year import Hours


def add(week: Week, system: System, flows: Mapping[Link, Flow]) -> None:
    """A cluster that is not dispatched has no term, and a constraint with no term is left out."""
    constraints, output = system.study.constraints, week.model.output
    bounds = week.series(
        "binding_bound", [f"{c.name} {operator}" for c in constraints for operator in c.bounds]
    )
    for constraint in constraints:
        parts = []
        for asset, weight, offset in constraint.terms:
            if isinstance(asset, Link):
                parts += [
                    weight * sign * week.around(variable, offset) for sign, variable in flows[asset].terms
                ]
            elif asset.name in output:
                parts.append(weight * week.around(output[asset.name], offset))
        if not parts:
            continue
        limits = [bounds[f"{constraint.name} {operator}"] for operator in constraint.bounds]
        row = (
            (limits[1], sum(parts), limits[0])
            if len(limits) == 2
            else relation(sum(parts), *constraint.bounds, *limits)
        )
        week.require("binding_constraint", constraint.name, row, over=constraint.hours)


def values(hours: Hours) -> Values:
    constraints = hours.system.study.constraints
    return {
        "binding_bound": hours.table(
            _bound(hours, c, series) for c in constraints for series in c.bounds.values()
        )
    }


def _bound(hours: Hours, constraint: BindingConstraint, series: Series) -> Array:
    """By hour, and net of what the variables leave out: loop flows, and the output of must-run clusters."""
    system = hours.system
    if constraint.hours == 1:
        bound = hours.hourly(series)
    else:
        bound = np.zeros(hours.count)
        bound[::24] = hours.daily(series)

    def later(power: Array, offset: int) -> Array:
        return np.roll(power.reshape(-1, system.general.span), -offset, axis=1).ravel()

    for asset, weight, offset in constraint.terms:
        if isinstance(asset, Link):
            if asset.hurdles is not None and asset.loop_flow is not None:
                bound = bound - weight * later(asset.loop_flow[hours.hours], offset)
        elif system.settings.is_current and system.runs_regardless(asset):
            output = hours.scale(asset) * hours.availability(asset)
            bound = bound - weight * later(output, 0 if system.settings.compat else offset)
    return bound
