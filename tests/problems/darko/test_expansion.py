import itertools

import pytest
from pytest import approx

import decomp
from tests.commands import decomp as command
from tests.commands import summary
from tests.problems.darko.paper import EVENING, block, market, simple, simulate, store


def candidates(**keys):
    return "".join(f'[[candidate]]\nname = "{name}"\n{text}\n' for name, text in keys.items())


def test_two_ranks_find_the_optimum_of_the_extensive_form(tmp_path):
    case = decomp.example("darko", tmp_path / "case")
    file = case / "darko.toml"  # Two days of the seven.
    file.write_text(file.read_text().replace("stop = 2030-02-10", "stop = 2030-02-05"))
    done = command("solve", case, "--method", "benders", "--gap", 1e-8, "--out", tmp_path / "out", ranks=2)
    whole, found = (
        decomp.solve(case, decomp.Settings(method="extensive", gap=1e-8)),
        summary(tmp_path / "out"),
    )
    assert done.returncode == 0 and "operation" in done.stdout
    assert (found["objective"], found["investments"]) == (approx(whole.objective, rel=1e-8), whole.plan)


@pytest.mark.parametrize("method", ["extensive", "benders"])
def test_a_divisible_line_is_built_up_to_the_demand(tmp_path, method):
    line = candidates(main='line = "A -> B"\ncapacity = 200\nannual_cost = 7_300_000\ndivisible = true')
    case = market(
        tmp_path, {"far": simple(200, 10, Zone="A"), "near": simple(200, 50)}, ntc={"A -> B": 30}, extra=line
    )
    result = decomp.solve(case, decomp.Settings(method=method, gap=1e-9))
    assert (result.plan, result.objective) == (approx({"main": 70}), approx(24 * 9000 - 70 * 100))


@pytest.mark.parametrize("method", ["extensive", "benders"])
def test_the_plan_is_the_best_of_all_that_can_be_simulated(tmp_path, method):
    flexible = {"OrderType": "Flexible", "PowerCapacity": 30, "AvailabilityFactorFlexibleOrder": 1}
    units = {"gas": simple(70, 0), "big": block(60, 30, 0.9), "tank": store(20, 80), "once": flexible}
    costs = {"big": 9e6, "tank": 1e5, "once": 8e5}
    extra = candidates(**{name: f'unit = "{name}"\nannual_cost = {cost}' for name, cost in costs.items()})
    series = {"simple_price": {"gas": 10 + 40 * EVENING}, "storage_profiles": {"tank": 0.5}}
    case = market(tmp_path, units, extra=extra, **series)
    plans = [dict(zip(costs, sizes, strict=True)) for sizes in itertools.product((0, 60), (0, 20), (0, 30))]
    best = max(simulate(case, plan).objective for plan in plans)
    assert decomp.solve(case, decomp.Settings(method=method, gap=1e-9)).objective == approx(best)


def test_daily_ramps_allow_a_solve_what_they_allow_a_simulation(tmp_path):
    units = {"far": simple(200, 10, Zone="A"), "near": simple(200, 50)}
    case = market(tmp_path, units, look_ahead=1, ntc={"A -> B": 90}, extra="[ramps]\nnode_daily_down = 0.5\n")
    assert 2 * decomp.solve(case).objective == approx(simulate(case).summary["windows"][0]["welfare"])


def test_a_minimum_income_is_refused_by_name(tmp_path):
    case = market(tmp_path, {"coal": simple(60, 10, MinimumIncomeFixed=5)})
    with pytest.raises(decomp.InputError, match="coal has a minimum income"):
        decomp.solve(case)
    assert decomp.solve(case, decomp.Settings(model={"minimum_income": False})).objective == approx(
        24 * 60 * 90
    )
