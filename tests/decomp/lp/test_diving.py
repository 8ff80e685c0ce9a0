"""The dive, on unit commitment, against SciPy's own MIP solver."""

import numpy as np
import pytest
from scipy.optimize import Bounds, LinearConstraint, milp

from decomp.base.deadline import Deadline
from decomp.lp import integer
from decomp.lp.arrays import sparse
from decomp.lp.highs import Outcome
from decomp.lp.integer import IntegerSolver
from decomp.lp.program import Program


@pytest.fixture(autouse=True)
def small_programs_dive(monkeypatch):
    monkeypatch.setattr(integer, "DIVE_FROM_ROWS", 0)


def commitment(seed, units=5, steps=12):
    """Columns are on, started and output by unit and step, then the unserved demand."""
    random, count = np.random.default_rng(seed), units * steps
    sizes, one = np.repeat(random.uniform(20, 100, units), steps), sparse.eye_array(count)
    change = sparse.kron(sparse.eye_array(units), sparse.eye_array(steps) - sparse.eye_array(steps, k=-1))
    total = sparse.kron(np.ones((1, units)), sparse.eye_array(steps))
    matrix = sparse.block_array(
        [
            [sparse.diags_array(-sizes), None, one, None],
            [sparse.diags_array(0.4 * sizes), None, -one, None],
            [change, -one, None, None],
            [None, None, total, sparse.eye_array(steps)],
        ],
        format="csr",
    )
    demand = sizes.sum() / steps * (0.55 + 0.3 * np.sin(np.arange(steps) / 2))
    fuel = np.repeat(random.uniform(20, 60, units), steps)
    return Program(
        cost=np.concatenate([2 * sizes, 10 * sizes, fuel, np.full(steps, 1e3)]),
        lower=np.zeros(3 * count + steps),
        upper=np.concatenate([np.ones(2 * count), np.full(count + steps, np.inf)]),
        integer=np.arange(3 * count + steps) < 2 * count,
        matrix=matrix,
        row_lower=np.append(np.full(3 * count, -np.inf), demand),
        row_upper=np.append(np.zeros(3 * count), demand),
    )


@pytest.mark.parametrize("seed", range(5))
def test_a_dive_encloses_the_optimum_and_the_search_goes_on_to_it(seed):
    program = commitment(seed)
    best = milp(
        program.cost,
        integrality=program.integer,
        bounds=Bounds(program.lower, program.upper),
        constraints=LinearConstraint(program.matrix, program.row_lower, program.row_upper),
        options={"mip_rel_gap": 0},
    ).fun
    solver = IntegerSolver(program, Deadline(), 1e-9)
    dived = solver.dive(None)
    assert dived.outcome is Outcome.LIMIT
    assert dived.bound < best <= dived.optimum.cost * (1 + 1e-9) < 1.05 * best
    assert solver.solve().optimum.cost == pytest.approx(best, rel=1e-8)


def test_a_dead_end_leaves_the_answer_to_the_search():
    """Twice a whole number is never 1."""
    one = np.ones(1)
    program = Program(one, 0 * one, one, one > 0, sparse.csr_array([[2.0]]), one, one)
    solver = IntegerSolver(program, Deadline(), 0.0)
    assert solver.dive(None) is None
    assert solver.solve().outcome is Outcome.INFEASIBLE
