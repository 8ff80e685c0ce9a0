import numpy as np
import pytest

import decomp
from tests.problems.smps.paper import CORE, DEMAND, case, either


def scenarios(problem):
    return [(block.weight, *problem.series(block)["random"][0]) for block in problem.blocks()]


def test_a_column_draws_each_factor_and_equal_draws_merge(tmp_path):
    problem = decomp.load(case(tmp_path, either("RHS D", 7, 3) + either("Y COST", 2, 6)))
    sample = problem.sample(np.array([[0, 0.9], [0.4, 0.5], [0.5, 0.1], [0.1, 0.6]]))
    assert problem.randomness == 2
    assert scenarios(sample) == [(0.75, 3, 6), (0.25, 7, 2)]
    assert len({problem.input_hash, sample.input_hash, problem.expected().input_hash}) == 3


def test_sampled_scenarios_keep_their_names(tmp_path):
    stoch = "SCENARIOS\n SC dry ROOT 0.5 T2\n RHS D 9\n SC wet ROOT 0.5 T2"
    sample = decomp.load(case(tmp_path, stoch)).sample(np.array([[0.7], [0.8]]))
    assert ([block.name for block in sample.blocks()], scenarios(sample)) == (["wet"], [(1, 4)])


def test_expected(tmp_path):
    problem = decomp.load(case(tmp_path, DEMAND + "INDEP UNIFORM MULTIPLY\n Y COST 1 T2 2")).expected()
    assert scenarios(problem) == [(1, 5, 4.5)]
    assert decomp.solve(problem).objective == pytest.approx(12.5)


@pytest.mark.parametrize(
    ("law", "mean", "variance"),
    [
        ("UNIFORM\n RHS D 2 8", 5, 3),
        ("NORMAL\n RHS D 6 T2 4", 6, 4),
        ("NORMAL ADD\n RHS D 0 T2 4", 4, 4),
        ("LOGNORM\n RHS D 0 0.04", np.exp(0.02), np.exp(0.08) - np.exp(0.04)),
        ("GAMMA\n RHS D 2 3", 6, 12),
        ("BETA\n RHS D 1 3", 0.25, 3 / 80),
    ],
)
def test_continuous_laws_are_only_sampled(tmp_path, law, mean, variance):
    problem = decomp.load(case(tmp_path, f"INDEP {law}"))
    with pytest.raises(decomp.InputError, match=r"continuous.*--set sampling\.scenarios=N"):
        problem.blocks()
    drawn = np.array(scenarios(problem.sample((np.arange(2000)[:, None] + 0.5) / 2000)))[:, 1]
    assert (drawn.mean(), drawn.var()) == pytest.approx((mean, variance), rel=5e-3)
    assert scenarios(problem.expected()) == [(1, pytest.approx(mean))]
    assert np.isfinite(scenarios(problem.sample(np.zeros((1, 1))))).all()


def test_more_scenarios_than_a_float_can_count(tmp_path):
    spare = [f"W{n}" for n in range(1100)]
    core = CORE.replace("RHS\n", "".join(f" {name} COST 1\n" for name in spare) + "RHS\n")
    folder = case(tmp_path, DEMAND + "".join(either(f"{name} COST", 1, 2) for name in spare), core)
    with pytest.raises(decomp.InputError, match=r"2\.72e\+331 scenarios.*--set sampling\.scenarios=N"):
        decomp.solve(folder)
    assert decomp.solve(folder, decomp.Settings(sampling={"scenarios": 4})).objective == pytest.approx(8)
