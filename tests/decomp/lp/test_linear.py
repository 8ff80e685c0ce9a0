"""Linear programs whose answers lie within the tolerances of HiGHS."""

from dataclasses import replace

import numpy as np
import pytest

from decomp.base.deadline import Deadline
from decomp.base.tolerances import STRICT
from decomp.lp.highs import Outcome
from decomp.lp.linear import solve_lp
from decomp.lp.optimality import checked
from decomp.lp.refinement import Iterate, refinements
from decomp.lp.scaling import Scaling
from tests.decomp.lp.paper import INF, program

presolves = pytest.mark.parametrize("presolve", ["on", "off"])


@presolves
def test_a_tiny_shortfall_at_a_huge_price_is_paid_for(presolve):
    """The plant is 2**-27 too small, which is within the tolerance of 1e-7, and costs 8 at 2**30 a unit."""
    rows = [(1 + 2**-27, [1, 1], INF), (-INF, [1, 0], 1)]
    solved = solve_lp(program([1, 2**30], [(0, INF), (0, INF)], rows), Deadline(), presolve=presolve)
    assert solved.outcome is Outcome.OPTIMAL
    assert (solved.optimum.cost, solved.optimum.bound) == pytest.approx((9, 9))
    assert solved.optimum.primal == pytest.approx([1, 2**-27], rel=1e-6, abs=0)


@presolves
def test_a_tiny_gain_on_a_huge_amount_is_taken(presolve):
    """A margin of 2**-27 on 2**27 units."""
    given = program([1, -1 - 2**-27], [(0, 2**27), (0, INF)], [(-INF, [-1, 1], 0)])
    assert solve_lp(given, Deadline(), presolve=presolve).optimum.cost == pytest.approx(-1)


def test_a_tiny_gain_without_end_is_unbounded():
    solved = solve_lp(program([1, -1 - 2**-27], [(0, INF), (0, INF)], [(-INF, [-1, 1], 0)]), Deadline())
    assert solved.outcome is Outcome.UNBOUNDED
    assert solved.ray.columns[1] == pytest.approx(solved.ray.columns[0], rel=1e-12)
    assert solved.ray.margin == pytest.approx(2**-28, rel=1e-3)


def test_rows_in_tiny_units_still_conflict():
    rows = [(2e-8, [1e-8, 1e-8], INF), (-INF, [1e-8, 1e-8], 1e-8)]
    solved = solve_lp(program([1, 1], [(0, INF), (0, INF)], rows), Deadline())
    assert (solved.outcome, solved.ray.margin) == (Outcome.INFEASIBLE, pytest.approx(1 / 3))


@pytest.mark.parametrize("far", [1e11, 1e12, 1e15])
def test_a_far_bound_that_binds_is_no_ray(far):
    solved = solve_lp(program([1, -3], [(0, far), (0, INF)], [(-INF, [-1, 1], 0)]), Deadline())
    assert (solved.outcome, solved.optimum.cost) == (Outcome.OPTIMAL, pytest.approx(-2 * far))


def test_refinement_restores_the_last_digits():
    """The rows meet at (1/5, 3/5), where their duals are 2/5 and 1/5."""
    given = program([1, 1], [(0, INF), (0, INF)], [(1, [2, 1], INF), (2, [1, 3], INF)])
    rough = Iterate(Outcome.OPTIMAL, np.array([0.2 - 3e-8, 0.6 + 1e-9]), np.array([0.4 + 2e-8, 0.2 - 5e-8]))
    *_, last = refinements(given, Scaling(), rough, Deadline(), 0.0, {})
    assert last.outcome is Outcome.OPTIMAL
    assert [*last.primal, *last.dual] == pytest.approx([0.2, 0.6, 0.4, 0.2], abs=1e-14)


@pytest.mark.parametrize(
    ("missing", "others", "passes"), [(1e-12, 0, False), (1e-12, 1e5, True), (1e-6, 1e5, False)]
)
def test_a_part_that_costs_nothing_is_judged_by_its_share_of_the_other_costs(missing, others, passes):
    """Only slack has a price, of a million."""
    part = replace(program([0, 1e6], [(0, 1), (0, INF)], [(1, [1, 1], 1)]), other_costs=others)
    assert (checked(part, np.array([1 - missing, 0]), np.zeros(1), STRICT) is not None) == passes
