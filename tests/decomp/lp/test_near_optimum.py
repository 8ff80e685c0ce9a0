"""Rough answers, which must be mended or refused, against optima worked out on paper."""

import highspy
import numpy as np
import pytest

from decomp.base.deadline import Deadline
from decomp.lp import highs
from decomp.lp.highs import has_hipo
from decomp.lp.near_optimum import near_optimum, proven
from decomp.lp.scaling import Scaling
from tests.decomp.lp.paper import INF, program

# A line (3), its free flow, a converter that costs nothing, and a local plant (5). The optimum is 3 * 4 = 12.
LINE = program(
    [3, 0, 0, 5],
    [(0, INF), (-INF, INF), (0, INF), (0, INF)],
    [(-INF, [-1, 1, 0, 0], 0), (0, [1, 1, 0, 0], INF), (-INF, [0, 1, -1, 0], 0), (4, [0, 1, 0, 1], 4)],
)
solvers = pytest.mark.parametrize("solver", ["ipx", "hipo"] if has_hipo() else ["ipx"])


def test_a_missed_row_and_stray_reduced_costs_are_mended():
    primal, dual = np.array([4, 4.00002, 9, 1e-5]), np.array([-3.00001, 1e-6, -1e-6, 3.00003])
    found = proven(LINE, primal, dual, Deadline(), 1e-4)
    size, flow, converter, plant = found.primal
    assert flow + plant == pytest.approx(4, abs=1e-12) and flow <= min(size, converter) + 1e-12
    assert 12 * (1 - 1e-4) <= found.bound <= 12 + 1e-12
    assert found.cost == pytest.approx(12, rel=1e-4)


def test_no_duals_prove_more_than_the_optimum():
    random = np.random.default_rng(0)
    duals = [-3, 0, 0, 3] + random.normal(size=(60, 4)) * 10.0 ** random.integers(-6, 2, (60, 1))
    found = [proven(LINE, np.array([3.0, 2, 2, 2]), dual, Deadline(), 1e-4) for dual in duals]
    assert 11.99 < max(own.bound for own in found if own) <= 12 + 1e-9


def test_an_unbounded_program_gets_no_bound():
    given = program([1, -1.001], [(0, INF), (0, INF)], [(-INF, [-1, 1], 0)])
    assert proven(given, np.ones(2), np.array([-1.0]), Deadline(), 1e-2) is None


@solvers
def test_the_solver_stops_short_of_the_optimum(solver):
    found = near_optimum(LINE, Deadline(), Scaling(), 1e-2, solver=solver, presolve="off")
    assert 12 * 0.99 <= found.bound <= 12 + 1e-9 and 12 - 1e-9 <= found.cost <= 12 * 1.01


@solvers
def test_an_infeasible_program_has_no_answer(solver):
    given = program([1, 1], [(0, INF), (0, INF)], [(2, [1, 1], INF), (-INF, [1, 1], 1)])
    assert near_optimum(given, Deadline(), Scaling(), 1e-2, solver=solver, presolve="off") is None


def test_ipx_takes_over_if_hipo_fails(monkeypatch):
    class OutOfMemory(highspy.Highs):
        fails = False

        def setOptionValue(self, name, value):
            if name == "solver":
                self.fails, value = value == "hipo", "ipx"
            return super().setOptionValue(name, value)

        def run(self):
            return None if self.fails else super().run()

        def getModelStatus(self):
            return highspy.HighsModelStatus.kMemoryLimit if self.fails else super().getModelStatus()

    monkeypatch.setattr(highs, "_new_highs", OutOfMemory)
    assert near_optimum(LINE, Deadline(), Scaling(), 1e-6, solver="hipo").cost == pytest.approx(12)
