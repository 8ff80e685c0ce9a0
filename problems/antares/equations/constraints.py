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
    """By hour, and net of the loop flows that the variables leave out."""
    if constraint.hours == 1:
        bound = hours.hourly(series)
    else:
        bound = np.zeros(hours.count)
        bound[::24] = hours.daily(series)
    for link, weight, offset in constraint.terms:
        if isinstance(link, Link) and link.hurdles is not None and link.loop_flow is not None:
            spans = link.loop_flow[hours.hours].reshape(-1, hours.system.general.span)
            bound = bound - weight * np.roll(spans, -offset, axis=1).ravel()
    return bound
