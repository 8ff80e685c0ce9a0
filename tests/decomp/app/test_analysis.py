import gc
import json
import math
import signal
import weakref

import numpy as np
import pandas as pd
import pyomo.core as pyo
import pytest

import decomp
from decomp.app.analysis.estimate import t_interval
from tests import commands
from tests.decomp.toys import Plain, must_serve, newsvendor
from tests.problems.opentepes.test_expected import peaker_case

FIXTURES = commands.ROOT / "tests/fixtures"
DEMANDS = [2, 4, 6, 8]


def sampled(count, seed=0, method="latin", **settings):
    return decomp.Settings(sampling={"scenarios": count, "seed": seed, "method": method}, **settings)


def values(found, *names):
    return pytest.approx([getattr(found, name).value for name in names], abs=1e-6)


class Vendor(decomp.Problem):
    """The newsvendor on one shared structure, as a cost or as a gain."""

    def __init__(self, demands, maximise=False):
        self.demands, self.maximise = demands, maximise

    def objective(self, cost):
        return pyo.Objective(expr=-cost, sense=pyo.maximize) if self.maximise else pyo.Objective(expr=cost)

    def first_stage(self):
        m = pyo.ConcreteModel()
        m.x = pyo.Var(bounds=(0, 10))
        m.cost = self.objective(m.x)
        return decomp.FirstStage(m, {"x": m.x})

    def blocks(self):
        return [decomp.Block(f"s{n}", 1 / len(self.demands), "day") for n in range(len(self.demands))]

    def structure(self, block):
        s = decomp.Structure()
        s.model.sold = pyo.Var(bounds=(0, s.series("demand")))
        s.require("stock", 0, s.model.sold <= s.investment("x"))
        s.model.income = self.objective(-2.5 * s.model.sold)
        return s

    def series(self, block):
        return {"demand": self.demands[int(block.name[1:])]}


class Unshared(Vendor):
    def blocks(self):
        return [decomp.Block(block.name, block.weight) for block in super().blocks()]


class Uniform(Vendor):
    """Demand is uniform from 0 to 10, so x costs x - 2.5 * (x - x^2 / 20): at best -4.5, at 6."""

    def __init__(self, maximise=False):
        super().__init__([], maximise)

    def sample(self, uniforms):
        return Vendor(10 * uniforms[:, 0], self.maximise)


class Farmer(decomp.Problem):
    """Birge and Louveaux's farmer: wheat, corn and beets on 500 acres, with yields of 80, 100 and 120 %."""

    def first_stage(self):
        m = pyo.ConcreteModel()
        m.acres = pyo.Var(range(3), bounds=(0, None))
        m.land = pyo.Constraint(expr=sum(m.acres.values()) <= 500)
        m.cost = pyo.Objective(expr=150 * m.acres[0] + 230 * m.acres[1] + 260 * m.acres[2])
        return decomp.FirstStage(m, {f"crop{crop}": m.acres[crop] for crop in range(3)})

    def blocks(self):
        return [decomp.Block(share, 1 / 3) for share in ("0.8", "1.0", "1.2")]

    def structure(self, block):
        s = decomp.Structure()
        m = s.model
        grown = [float(block.name) * tons * s.investment(f"crop{c}") for c, tons in enumerate((2.5, 3, 20))]
        m.bought, m.sold = pyo.Var(range(2), bounds=(0, None)), pyo.Var(range(4), bounds=(0, None))
        m.sold[2].setub(6000)
        for crop, feed in enumerate((200, 240)):
            s.require("feed", crop, grown[crop] + m.bought[crop] - m.sold[crop] >= feed)
        s.require("beets", 0, m.sold[2] + m.sold[3] <= grown[2])
        sales = sum(price * m.sold[n] for n, price in enumerate((170, 150, 36, 10)))
        s.minimise(trade=238 * m.bought[0] + 210 * m.bought[1] - sales)
        return s


@pytest.mark.parametrize("method", ["extensive", "benders"])
def test_the_farmer_has_the_textbook_values(method):
    found = decomp.value_of_information(Farmer(), decomp.Settings(method=method, gap=1e-10))
    figures = [found.stochastic, found.mean_value, found.mean_value_outcome, found.vss, found.evpi]
    assert [f.value for f in figures] == pytest.approx([-108390, -118600, -107240, 1150, 7015.56], abs=0.01)
    assert list(found.mean_value_plan.values()) == pytest.approx([120, 80, 300])
    assert list(found.scenarios.wait_and_see) == pytest.approx([-59950, -118600, -167666.67], abs=0.01)
    assert list(found.scenarios.mean_value_plan) == pytest.approx([-55120, -118600, -148000])


def test_a_wide_gap_gives_intervals_that_hold_the_true_values():
    found = decomp.value_of_information(Farmer(), decomp.Settings(method="benders", gap=0.05))
    assert found.evpi.low <= 7015.56 <= found.evpi.high
    assert found.evpi.half_width > 1
    outcome = found.mean_value_outcome.value
    assert 0 <= found.vss.low <= outcome + 108390 + 1e-6 <= found.vss.high + 2e-6


@pytest.mark.parametrize("maximise", [False, True])
@pytest.mark.parametrize("kind", [Vendor, Unshared])
def test_the_newsvendor_in_either_sense(kind, maximise):
    """The mean plan stocks 5 and sells 4. With foresight all 5 are sold."""
    found = decomp.value_of_information(kind(DEMANDS, maximise))
    sign = 1 if maximise else -1
    names = "stochastic", "mean_value", "mean_value_outcome", "wait_and_see", "vss", "evpi"
    assert values(found, *names) == [sign * 5.25, sign * 7.5, sign * 5, sign * 7.5, 0.25, 2.25]
    assert list(found.scenarios.stochastic_plan) == pytest.approx([sign * gain for gain in (-1, 4, 9, 9)])
    assert (found.status, found.sample_size) == ("optimal", None)
    assert "sample" not in str(found)


def test_arrays_are_averaged_by_name_with_their_costs_and_integers():
    def fill(m, data):
        price, demand, order = data
        for name in order:
            m.add_component(name, pyo.Var(bounds=(0, demand if name == "sold" else 0), within=pyo.Integers))
        m.stock = pyo.Constraint(expr=m.sold + m.idle <= m.x)
        m.income = pyo.Objective(expr=price - price * m.sold)

    found = decomp.value_of_information(Plain(fill, [(2, 2, ("sold", "idle")), (4, 5, ("idle", "sold"))]))
    assert values(found, "mean_value") == [3 + 3 - 3 * 3]


@pytest.mark.parametrize("shared", [(), ("winter",), ("winter", "summer")])
def test_the_mean_keeps_a_budget_over_several_blocks(shared):
    class Seasons(Vendor):
        def blocks(self):
            return [
                decomp.Block(f"s{n} {season}", 0.5, "day" if season in shared else None, f"s{n}", steps=2)
                for n in range(2)
                for season in ("winter", "summer")
            ]

        def structure(self, block):
            s = super().structure(block)
            s.budget("licence", "town", s.model.sold + 1, "<=", 14)
            return s

        def series(self, block):
            return {"demand": self.demands[int(block.name[1])]}

    assert values(decomp.value_of_information(Seasons([2, 6])), "mean_value") == [2.5 - 25]


def test_an_infeasible_mean_plan_has_an_infinite_value(tmp_path):
    found = decomp.value_of_information(Plain(must_serve, [2, 10], price=3), out=tmp_path)
    assert (found.status, found.vss.value, found.mean_value_plan) == ("optimal", math.inf, {"x": 3})
    assert "infeasible in some scenario" in str(found)
    assert "s1" in found.message
    assert values(found, "evpi") == [23.5 - 18]
    assert commands.summary(tmp_path)["vss"] == {"value": None, "low": None, "high": None}


def test_all_parts_use_the_same_sample():
    found = decomp.value_of_information(Uniform(), sampled(5))
    demands = found.scenarios.wait_and_see / -1.5
    assert found.mean_value_plan["x"] == pytest.approx(demands.mean())
    assert found.stochastic.value == pytest.approx(decomp.solve(Uniform(), sampled(5)).objective)
    assert "one sample of 5 scenarios" in str(found)


def test_scenarios_that_do_not_correspond_are_refused():
    def extra(m, demand):
        newsvendor(m, demand)
        if demand > 2:
            m.cap = pyo.Constraint(expr=m.sold <= 3)

    def turned(m, demand):
        newsvendor(m, demand)
        m.cap = pyo.Constraint(expr=m.sold <= 3 if demand > 2 else m.sold >= 1)

    class Uneven(Vendor):
        def blocks(self):
            return [decomp.Block(f"s{n}", 0.5, "day", steps=n + 1) for n in range(2)]

    for problem, reason in (
        (Plain(extra, [2, 4]), "only one of s0 and s1 has the constraint cap"),
        (Plain(turned, [2, 4]), "cap does not have the same sense"),
        (Uneven([2, 4]), "s0 and s1 differ"),
    ):
        with pytest.raises(decomp.InputError, match=reason):
            decomp.value_of_information(problem)


@pytest.mark.parametrize("analysis", [decomp.value_of_information, decomp.confidence_interval])
def test_endings_and_refusals(analysis, tmp_path):
    with pytest.raises(decomp.InputError, match="defined for the expectation"):
        analysis(Uniform(), sampled(4, risk={"weight": 0.5}))
    decomp.solve(Vendor(DEMANDS), out=tmp_path / "solved")
    with pytest.raises(decomp.InputError, match="holds the results of a run"):
        analysis(Uniform(), sampled(4), out=tmp_path / "solved")
    found = analysis(Plain(must_serve, [2, 30]), sampled(4))
    assert (found.status, "demand_met" in found.message) == ("infeasible", True)
    found = analysis(Uniform(), sampled(4, time_limit=1e-6), out=tmp_path)
    assert found.status == commands.summary(tmp_path)["status"] == "time_limit"
    assert "Status: time_limit" in str(found)


@pytest.mark.parametrize(
    ("options", "reason"),
    [
        ({"settings": None}, "sampling.scenarios=N"),
        ({"replications": 1}, "at least 2"),
        ({"batches": 1}, "at least 2"),
        ({"evaluation": 0}, "evaluation is 0"),
        ({"confidence": 95}, "such as 0.95"),
    ],
)
def test_an_interval_refuses_bad_sizes(options, reason):
    with pytest.raises(decomp.InputError, match=reason):
        decomp.confidence_interval(Uniform(), **{"settings": sampled(4)} | options)


@pytest.mark.parametrize("moment", ["sample", "candidates"])
def test_a_signal_stops_the_analysis_between_solves_and_at_the_end_of_one(moment):
    class Signalled(Vendor):
        def sample(self, uniforms):
            self.signal("sample")
            return self

        def candidates(self):
            self.signal("candidates")

        def signal(self, now):
            if now == moment:
                signal.raise_signal(signal.SIGINT)

    found = decomp.confidence_interval(Signalled(DEMANDS), sampled(4))
    assert (found.status, found.optimum) == ("interrupted", None)


def test_students_interval():
    assert t_interval([1, 2, 3, 4, 5], 0.95).half_width == pytest.approx(2.776445 * math.sqrt(2.5 / 5))


@pytest.mark.parametrize(("method", "maximise"), [("latin", False), ("random", True)])
def test_the_interval_covers_the_optimum(method, maximise):
    sign, misses = (1 if maximise else -1), np.zeros(3)
    for seed in range(10):
        settings = sampled(8, seed, method)
        found = decomp.confidence_interval(
            Uniform(maximise), settings, replications=3, batches=4, confidence=0.9
        )
        gain = 1.5 * found.plan["x"] - found.plan["x"] ** 2 / 8
        misses += [
            not found.optimum[0] <= sign * 4.5 <= found.optimum[1],
            not found.out_of_sample.low <= sign * gain <= found.out_of_sample.high,
            found.gap_limit < 4.5 - gain,
        ]
        assert method == "random" or found.optimum[1] - found.optimum[0] < 1.5
    assert misses.max() <= 2


def test_the_seed_decides_and_no_sample_is_used_twice_or_kept():
    drawn, alive = [], weakref.WeakSet()

    class Watched(Uniform):
        def sample(self, uniforms):
            if len(drawn) == 9:
                gc.collect()
                assert len(alive) <= 1
            drawn.append(uniforms[0, 0])
            alive.add(problem := super().sample(uniforms))
            return problem

    first, again, other = (
        decomp.confidence_interval(kind(), sampled(5, seed), replications=3, evaluation=7, batches=6)
        for kind, seed in ((Watched, 1), (Uniform, 1), (Uniform, 2))
    )
    assert len(set(drawn)) == 3 + 1 + 6
    assert first.optimum == again.optimum != other.optimum
    assert list(first.samples.scenarios) == [5] * 3 + [7] * (3 + 6)


def test_the_optimistic_side_takes_the_proven_bounds():
    settings = decomp.Settings(method="benders", gap=0.3, sampling={"scenarios": 6})
    found = decomp.confidence_interval(Uniform(), settings, replications=3, batches=2)
    solved = found.samples[found.samples.purpose == "replication"]
    assert found.optimistic.value == pytest.approx(solved.bound.mean())
    assert solved.bound.mean() < solved.objective.mean() - 1e-3


def test_a_plan_that_is_infeasible_out_of_sample_says_so(tmp_path):
    problem = Plain(must_serve, range(1, 21), price=3)
    found = decomp.confidence_interval(problem, sampled(2), replications=2, evaluation=20, out=tmp_path)
    assert (found.status, found.optimum[1]) == ("infeasible", math.inf)
    assert math.isfinite(found.optimum[0])
    assert "infeasible out of sample" in found.message
    assert "infeasible out of sample" in str(found)
    assert commands.summary(tmp_path)["optimum"]["high"] is None


def assert_as_stored(summary, name):
    stored = json.loads((FIXTURES / name).read_text())
    assert [key for key in summary if key != "certificate"] == list(stored)
    assert summary["certificate"]["passed"]
    for key in stored.keys() - {"seconds", "settings", "versions", "input_hash", "case"}:
        assert summary[key] == pytest.approx(stored[key], abs=1e-6), key


def test_the_value_command_under_mpirun(tmp_path):
    done = commands.decomp(
        "analyse", "value", peaker_case(tmp_path / "case"), "--gap", 1e-9, ranks=2, cwd=tmp_path
    )
    assert (done.returncode, done.stderr, done.stdout.count("Wait and see")) == (0, "", 1)
    assert done.stdout.count(" optimal ") == 5
    out = tmp_path / "case-value-results"
    assert_as_stored(commands.summary(out), "value-v1.json")
    assert list(pd.read_csv(out / "scenarios.csv").scenario) == ["low", "high"]


def test_the_interval_command(tmp_path):
    case = peaker_case(tmp_path / "case")
    options = "--set", "sampling.scenarios=4", "--replications", 2, "--batches", 2
    done = commands.invoke("analyse", "interval", case, *options, cwd=tmp_path)
    assert (done.returncode, done.stderr) == (0, "")
    out = tmp_path / "case-interval-results"
    assert_as_stored(commands.summary(out), "interval-v1.json")
    assert decomp.simulate(case, out).objective == pytest.approx(0.0085)

    done = commands.decomp("analyse", "interval", case, *options, "--time-limit", 1e-3, ranks=2, cwd=tmp_path)
    assert (done.returncode, done.stderr) == (3, "The time ran out in replication 1 of 2.\n")
