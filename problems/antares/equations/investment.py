"""The first stage: the candidates, their annual costs and the additional constraints."""

from typing import Any

from decomp import FirstStage
from problems.antares.equations.week import relation
from problems.antares.study import Programme

# isort: split
import pyomo.core as pyo


def first_stage(programme: Programme | None, relaxed: bool) -> FirstStage:
    m = pyo.ConcreteModel()
    if programme is None:
        return FirstStage(m, {})
    candidates = {candidate.name: candidate for candidate in programme.candidates}
    sizes = {name: candidate.unit_size or 1.0 for name, candidate in candidates.items()}
    whole = pyo.Reals if relaxed else pyo.Integers
    m.units = pyo.Var(
        pyo.Set(initialize=list(candidates)),
        bounds=lambda _, name: (0, candidates[name].most / sizes[name]),
        within=lambda _, name: whole if candidates[name].unit_size else pyo.Reals,
    )
    m.binary = pyo.Var(pyo.Set(initialize=list(programme.binaries)), bounds=(0, 1), within=whole)
    amounts: dict[str, Any] = {name: sizes[name] * m.units[name] for name in candidates}
    m.cost = pyo.Objective(expr=sum(c.annual_cost * amounts[name] for name, c in candidates.items()))

    m.switched_on = pyo.Constraint(pyo.Any)
    for binary, name in programme.binaries.items():
        m.switched_on[binary] = amounts[name] <= candidates[name].most * m.binary[binary]
    amounts |= dict(m.binary.items())
    # Named, so that a sum with no candidate left in it is a constraint all the same.
    m.total = pyo.Expression(pyo.Any)
    m.additional_constraint = pyo.Constraint(pyo.Any)
    for condition in programme.conditions:
        m.total[condition.name] = sum(weight * amounts[name] for name, weight in condition.terms.items())
        m.additional_constraint[condition.name] = relation(
            m.total[condition.name], condition.sign, condition.bound
        )
    return FirstStage(m, dict(m.units.items()), sizes)
