"""The proximal stabiliser, against the optimum of the whole problem."""

import numpy as np
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

import decomp
from decomp.algorithms.benders import lower_bound
from tests.decomp.algorithms.test_random_problems import agree
from tests.decomp.random_problems import RandomProblem

PROXIMAL = {"stabilisation": "proximal"}


@settings(max_examples=15, phases=[Phase.generate])
@given(st.integers(0, 10**6), st.integers(1, 6), st.booleans(), st.booleans())
def test_it_ends_at_the_optimum_though_bounds_are_left_out(seed, steps, integer, unbounded):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(lower_bound, "LARGE_MASTER", 0)
        problem = RandomProblem(seed, steps=steps, integer=integer, unbounded=unbounded)
        agree(problem, benders=PROXIMAL, splitting={"block_hours": 2})


def test_a_large_master_proves_its_bound_less_often_than_it_steps(tmp_path, monkeypatch):
    monkeypatch.setattr(lower_bound, "LARGE_MASTER", 0)
    case = decomp.example(
        "pypsa-grid", tmp_path / "year", {"nodes": 2, "years": 1, "weeks": 4, "step_hours": 12}
    )
    ours = decomp.solve(case, decomp.Settings(benders=PROXIMAL, gap=1e-4))
    best = decomp.solve(case, decomp.Settings(method="extensive")).objective
    assert ours.status == "optimal"
    assert ours.lower_bound <= best <= ours.objective <= best * (1 + 1e-4)
    assert np.unique(ours.iterations["lower_bound"]).size < len(ours.iterations) / 2
