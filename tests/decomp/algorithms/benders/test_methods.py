"""Every method, alone and combined, against a referee that shares no code with the engine."""

import json
from functools import cache
from math import inf
from types import SimpleNamespace

import h5py
import pandas as pd
import pyomo.core as pyo
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import decomp
from decomp import Settings
from decomp.algorithms.benders.master import Master
from decomp.algorithms.benders.stabilisation import KelleyStart
from decomp.methods import Cuts, Methods, Risk
from problems.pyomo_model import PyomoModel, farmer
from tests.decomp.algorithms.test_random_problems import agree, seeds
from tests.decomp.random_problems import RandomProblem
from tests.decomp.toys import Plain, must_serve, newsvendor
from tests.problems.syfop.cases import short_example

STABILISATIONS = ["level", "nearest", "box", "in_out", "none"]
VARIANTS = [
    *({"stabilisation": name} for name in STABILISATIONS),
    {"cuts": "single"},
    {"cuts": "grouped", "groups": 2},
    {"pareto": True},
    {"idle_limit": 1},
    {"selection": "batch", "batch_size": 2},
    {"selection": "oracle", "batch_size": 1},
]
each_variant = pytest.mark.parametrize(
    "variant", VARIANTS, ids=lambda variant: "=".join(map(str, next(iter(variant.items()))))
)
combinations = st.builds(
    lambda stabilisation, pair, pareto, idle: (
        {"stabilisation": stabilisation, "pareto": pareto, "idle_limit": idle, "groups": 2}
        | dict(zip(("cuts", "selection"), pair, strict=True))
    ),
    st.sampled_from(STABILISATIONS),
    st.sampled_from(
        [("multi", "all"), ("multi", "batch"), ("multi", "oracle"), ("grouped", "all"), ("single", "all")]
    ),
    st.booleans(),
    st.sampled_from([None, 1, 3]),
)


def farm(count):
    return PyomoModel(farmer.build, farmer.scenarios(count))


@each_variant
@settings(max_examples=7)
@given(seed=seeds, integer=st.booleans(), unbounded=st.booleans())
def test_each_method_finds_the_optimum(variant, seed, integer, unbounded):
    agree(RandomProblem(seed, integer=integer, unbounded=unbounded, count=5), benders=variant)


@settings(max_examples=28)
@given(
    seeds,
    combinations,
    st.sampled_from([{}, {"integer": True}, {"integer": "binary", "integer_operation": True}, {"steps": 4}]),
)
def test_methods_combine(seed, benders, kind):
    agree(RandomProblem(seed, count=3, **kind), benders=benders, splitting={"block_hours": 2})


@settings(max_examples=20)
@given(
    seeds,
    st.sampled_from([0.3, 1.0]),
    st.sampled_from([0.0, 0.6, 0.95]),
    combinations.filter(lambda benders: benders["cuts"] != "single"),
    st.sampled_from([{}, {"integer": True}, {"steps": 4}, {"integer": "binary", "integer_operation": True}]),
)
def test_cvar_agrees_with_the_referee(seed, weight, alpha, benders, kind):
    problem = RandomProblem(seed, count=4, **kind)
    optimum = problem.optimum((weight, alpha))
    options = {"gap": 1e-8, "risk": {"weight": weight, "alpha": alpha}, "splitting": {"block_hours": 2}}
    for method in ("benders", "extensive"):
        result = decomp.solve(problem, Settings(method=method, benders=benders, **options))
        if isinstance(optimum, str):
            assert result.status == optimum
            continue
        assert (result.status, result.objective) == ("optimal", pytest.approx(optimum, rel=1e-6, abs=1e-6))
        assert (result.iterations.lower_bound <= optimum + 1e-6 * max(1, abs(optimum))).all()
        assert problem.audit(result)[0] <= 1e-6
        assert result.costs["risk"] >= -1e-7


@pytest.mark.parametrize("method", ["benders", "extensive"])
def test_a_scenarios_weeks_add_up_before_the_tail_is_taken(method, monkeypatch):
    # The dearest week, 9, lies in the cheaper scenario: 9 + 1 against 6 + 6.
    problem = Plain(must_serve, [9, 1, 6, 6], price=0, bounds=(10, 10))
    weeks = [decomp.Block(f"s{n}", 0.5, scenario="ab"[n // 2], probability=0.5) for n in range(4)]
    monkeypatch.setattr(problem, "blocks", lambda: weeks)
    result = decomp.solve(problem, Settings(method=method, risk={"weight": 0.25, "alpha": 0.5}))
    assert result.objective == pytest.approx(0.75 * 11 + 0.25 * 12)
    assert result.scenario_costs == pytest.approx({"a": 10, "b": 12})


def test_risk_aversion_stocks_less():
    # The worst quarter sells 2 at most, so stock beyond that is a sure loss there.
    problem = Plain(newsvendor, [2, 4, 6, 8])
    result = decomp.solve(problem, Settings(method="benders", gap=0, risk={"weight": 1, "alpha": 0.75}))
    assert (result.plan, result.objective) == (pytest.approx({"x": 2}), pytest.approx(-3))
    # 4 - 2.5 * (0.5 * 3.5 + 0.25 * 3 + 0.25 * 2)
    spectral = Methods(risk=Risk([(0.25, 0.5), (0.25, 0.75)]))
    for method in ("benders", "extensive"):
        assert decomp.solve(
            problem, Settings(method=method, gap=0), methods=spectral
        ).objective == pytest.approx(-3.5)


@pytest.mark.parametrize(
    ("demands", "options", "words"),
    [
        ([2, 4], {"benders": {"cuts": "single", "selection": "batch"}}, "needs all of them solved"),
        ([2, 4], {"benders": {"cuts": "single"}, "risk": {"weight": 0.5}}, "hides which are worst"),
        ([2], {"benders": {"selection": "oracle"}}, "no two blocks"),
    ],
)
def test_what_does_not_combine_is_refused_with_the_reason(demands, options, words):
    with pytest.raises(decomp.InputError, match=words):
        decomp.solve(Plain(newsvendor, demands), Settings(**options))


@each_variant
def test_each_method_survives_a_resume(variant, tmp_path):
    problem, options = farm(12), {"gap": 1e-7, "benders": variant}
    straight = decomp.solve(problem, Settings(**options))
    for limit in (2, 4):
        cut_short = decomp.solve(
            problem, Settings(max_iterations=limit, **options), out=tmp_path, resume=limit > 2
        )
    resumed = decomp.solve(problem, Settings(**options), out=tmp_path, resume=True)
    assert (resumed.status, resumed.objective) == ("optimal", pytest.approx(straight.objective, rel=2e-7))
    # Later plans may differ from the straight run's: no basis is stored, and the master has ties.
    pd.testing.assert_frame_equal(resumed.iterations[:4], cut_short.iterations)
    assert resumed.iterations.lower_bound.is_monotonic_increasing
    assert resumed.iterations.upper_bound.is_monotonic_decreasing


def test_a_method_keeps_its_memory_across_a_resume(tmp_path):
    calls = []

    class Counting:
        def next_plan(self, search):
            search.memory["calls"] = search.memory.get("calls", 0) + 1
            calls.append(search.memory["calls"])
            return search.proposal

    for limit in (3, 6):
        options = {"methods": Methods(stabiliser=Counting()), "out": tmp_path, "resume": limit > 3}
        decomp.solve(farm(12), Settings(max_iterations=limit, gap=1e-9), **options)
    assert len(calls) >= 5 and calls == list(range(1, len(calls) + 1))


@pytest.mark.parametrize(
    ("changed", "words"),
    [({"risk": {"weight": 0.5}}, "risk settings"), ({"benders": {"cuts": "single"}}, "grouping")],
)
def test_a_resume_refuses_what_would_spoil_its_cuts(tmp_path, changed, words):
    decomp.solve(Plain(newsvendor, [2, 4]), Settings(max_iterations=1), out=tmp_path)
    with pytest.raises(decomp.InputError, match=words):
        decomp.solve(Plain(newsvendor, [2, 4]), Settings(**changed), out=tmp_path, resume=True)


@cache
def history(**benders):
    return decomp.solve(farm(40), Settings(gap=1e-8, benders=benders)).iterations


def test_each_method_does_what_its_name_says():
    plain = history(stabilisation="none")
    assert history(cuts="single").cuts.diff().max() == 1
    assert history(cuts="grouped", groups=4).cuts[0] == 4
    assert history(cuts="single", idle_limit=1).cuts.iloc[-1] < history(cuts="single").cuts.iloc[-1]
    batches = history(stabilisation="none", selection="batch")
    assert (plain.solved_blocks == 40).all() and batches.solved_blocks.min() == 4
    oracles = history(stabilisation="none", selection="oracle")
    assert oracles.solved_blocks.sum() < plain.solved_blocks.sum()
    assert oracles.cuts[1] - oracles.cuts[0] > oracles.solved_blocks[1]


def test_a_pareto_cut_is_the_highest_at_the_core_point(tmp_path):
    # The first plan is x = 0. With no demand the slopes -2.5 and 0 are both tight there, and 0 is true.
    def doubly_limited(m, demand):
        m.sold = pyo.Var(bounds=(0, None))
        m.demand = pyo.Constraint(expr=m.sold <= demand)
        m.stock = pyo.Constraint(expr=m.sold <= m.x)
        m.income = pyo.Objective(expr=-2.5 * m.sold)

    def first_iteration(pareto):
        problem = Plain(doubly_limited, [0], bounds=(0, None))
        return decomp.solve(problem, Settings(max_iterations=1, benders={"pareto": pareto}), out=tmp_path)

    for pareto, slopes in ((False, [-2.5]), (True, [])):
        first_iteration(pareto)
        with h5py.File(tmp_path / "checkpoint.h5") as file:
            assert list(file["cuts/slope"][: file["cuts/start"][1]]) == slopes


def test_a_callback_sees_each_iteration_and_can_stop_the_run():
    seen = []
    methods = Methods(callback=lambda record: seen.append(record) or record.iteration == 2)
    result = decomp.solve(farm(40), Settings(gap=1e-9), methods=methods)
    assert (result.status, result.method) == ("interrupted", "benders")
    assert [record.upper_bound for record in seen] == list(result.iterations.upper_bound)
    assert len(seen) == 2


def test_strategies_of_ones_own_cannot_spoil_the_answer():
    class Wild:
        def next_plan(self, search):
            search.memory["calls"] = search.memory.get("calls", 0) + 1
            return search.proposal + 50 * (-1) ** search.memory["calls"]

    class OnlyTheFirst:
        def evaluate(self, trial):
            trial.solve([0])

    class Alternate(Cuts):
        def group(self, blocks, by_scenario):
            return [number % 2 for number in range(len(blocks))]

    problem = RandomProblem(3, integer=True, count=5)
    for methods in (Methods(stabiliser=Wild()), Methods(selection=OnlyTheFirst()), Methods(cuts=Alternate())):
        result = decomp.solve(problem, Settings(gap=1e-8), methods=methods)
        assert (result.status, result.objective) == ("optimal", pytest.approx(problem.optimum(), abs=1e-6))


def test_round_off_does_not_put_the_masters_optimum_out_of_bounds(monkeypatch):
    estimates = []

    class Watching:
        def next_plan(self, search):
            with monkeypatch.context() as patch:
                patch.setattr(Master, "allows", lambda *_: False)
                estimates.append((search.estimate(search.proposal), search.estimate(search.proposal + 1)))
            return search.proposal

    result = decomp.solve(farm(40), methods=Methods(stabiliser=Watching()))
    own, other = zip(*estimates, strict=True)
    assert max(own) <= result.objective + 1e-6
    assert set(other) == {inf}


@pytest.mark.parametrize(
    ("bounds", "opening"),
    [
        ([(1, inf), (2, inf), (4, 100), (4, 50), (4, 7), (4, 5)], 6),
        ([(-inf, inf), (1, inf), (1, inf), (1, 100), (1, 99), (1, 98), (1, 97), (10, 97)], 6),
        ([(90, 100), (99, 100)], 0),
    ],
    ids=["as long as it pays", "until it stops paying", "not from a good start"],
)
def test_the_opening_takes_the_masters_optimum(bounds, opening):
    stabiliser, memory = KelleyStart(SimpleNamespace(next_plan=lambda _: "stabilised")), {}
    plans = [
        stabiliser.next_plan(SimpleNamespace(lower_bound=low, best_cost=best, memory=memory, proposal="own"))
        for low, best in bounds
    ]
    assert plans == ["own"] * opening + ["stabilised"] * (len(bounds) - opening)


def test_a_split_run_resumes_during_its_opening(tmp_path):
    case, out = short_example(tmp_path / "case", days=2), tmp_path / "out"
    split = {"splitting": {"block_hours": 24}}
    decomp.solve(case, Settings(max_iterations=3, **split), out=out)
    with h5py.File(out / "checkpoint.h5") as checkpoint:
        assert inf in json.loads(checkpoint.attrs["memory"])["bounds"]
    result = decomp.solve(case, Settings(gap=0.5, **split), out=out, resume=True)
    assert result.status == "optimal" and len(result.iterations) > 3


def test_a_stabiliser_that_returns_no_plan_is_told_so():
    class Forgetful:
        def next_plan(self, search):
            pass

    with pytest.raises(decomp.InputError, match="must return 3 finite"):
        decomp.solve(farm(40), methods=Methods(stabiliser=Forgetful()))


@settings(max_examples=15)
@given(seeds, st.booleans(), st.booleans())
def test_stacks_of_tiny_blocks_give_the_same_answers(seed, integer, unbounded):
    agree(RandomProblem(seed, integer=integer, unbounded=unbounded, count=12))
