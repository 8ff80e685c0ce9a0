"""The first stage in the form that the interior-point start takes."""

from dataclasses import replace

import numpy as np

from decomp.base.tuning import INVESTMENT_WEIGHT
from decomp.lp.arrays import Flags, Floats, Indices, sparse
from decomp.lp.barrier.schur import FirstStageIterate
from decomp.lp.barrier.standard_form import StandardForm
from decomp.lp.program import Program, row_sizes
from decomp.model.risk import Risk, ScenarioRisk
from decomp.subproblems.barrier_forms import CostColumns, absolute_costs, unwelcome
from decomp.subproblems.pool import SubproblemPool


def ample_investments(pool: SubproblemPool) -> Flags:
    """What is free of charge and only helps would grow without end, and leave the duals no inside."""
    first = pool.first_stage
    ample = (first.cost == 0) & (first.upper == np.inf) & np.isfinite(first.lower)
    of_ranks = pool.on_ranks.call_each(unwelcome, pool.deal.by_rank())
    ample[np.concatenate([first.matrix.indices, *of_ranks])] = False
    return ample


def first_stage_iterate(first: Program, links: list[Indices], pool: SubproblemPool) -> FirstStageIterate:
    first = _with_inside(first)
    form = StandardForm(first, sparse.csr_array((len(first.row_lower), 0)), np.zeros(0), np.zeros(0))
    return FirstStageIterate(form, links, _weights(form, pool))


def _weights(form: StandardForm, pool: SubproblemPool) -> Floats:
    """Of the first stage's inequalities. By probability, or an unlikely scenario's prices would be off."""
    weights = np.zeros(len(form.cost))
    for chance, fixing in zip(pool.chances, pool.linking.fixing_rows(), strict=True):
        np.maximum.at(weights, fixing.columns[fixing.signs != 0], chance)
    pattern = form.matrix.astype(bool)
    of_rows = row_sizes(sparse.csr_array(pattern * weights))
    slacks = slice(len(form.columns), None)
    weights[slacks] = (of_rows @ pattern)[slacks]
    # An investment's one bound stands against thousands of rows that push it up.
    weights[np.flatnonzero(~pool.linking.variables)] = INVESTMENT_WEIGHT * pool.scenario_count
    return np.where(weights > 0, weights, 1.0)[form.inequalities.column]


def with_risk(first: Program, pool: SubproblemPool, risk: Risk) -> tuple[Program, CostColumns | None]:
    """Costs are counted in a unit that makes them as large as the other values."""
    if not risk.tails:
        return first, None
    count, own = len(pool.subperiods), len(first.cost)
    unit = float(pool.weights @ pool.of_blocks(pool.on_ranks, absolute_costs)) / count or 1.0
    first = first.with_columns(np.zeros(count), np.full(count, -np.inf), np.full(count, np.inf))
    by_scenario = ScenarioRisk(risk, [subperiod.block for subperiod in pool.subperiods])
    first = by_scenario.added_to(
        first, sparse.eye_array(count, own + count, k=own, format="csr"), np.zeros(count)
    )
    cost = np.append(first.cost[:own], unit * first.cost[own:])
    return replace(first, cost=cost), CostColumns(unit, len(cost))


def _with_inside(first: Program) -> Program:
    """Bounds that meet leave no inside, so they become equations."""
    first, fixed = first.without_far_bounds(), first.lower == first.upper
    rows, values = sparse.eye_array(len(fixed), format="csr")[fixed], first.lower[fixed]
    lower, upper = np.where(fixed, -np.inf, first.lower), np.where(fixed, np.inf, first.upper)
    return replace(first, lower=lower, upper=upper).with_rows(rows, values, values)
