"""The answers of openTEPES itself."""

import json

import pytest

import decomp

CASES = [f"c{number:02d}" for number in range(1, 11)]
# Each case meets openTEPES's cost by one method at least. By the other, these take long.
SLOW = {("c04", "extensive"), ("c05", "benders"), ("c08", "extensive")}
RUNS = [(case, method) for case in CASES for method in ("benders", "extensive") if (case, method) not in SLOW]


def reference(shared, prefix):
    root = shared / "reference" / "opentepes"
    cases = json.loads((root / "expected.json").read_text())["cases"]
    (name,) = (name for name in cases if name.startswith(prefix))
    return root / "cases" / name, cases[name]


@pytest.mark.parametrize(("prefix", "method"), RUNS)
def test_the_cost_is_that_of_opentepes(shared, prefix, method):
    case, expected = reference(shared, prefix)
    result = decomp.solve(case, decomp.Settings(method=method, gap=1e-7, model={"compat": True}))
    assert result.status == "optimal"
    assert result.objective == pytest.approx(expected["total_cost_meur"], rel=1e-6)
    assert sum(result.costs.values()) == pytest.approx(result.objective, rel=1e-9)
    assert result.plan.keys() == (expected["generation_investment"] | expected["line_investment"]).keys()
    if (prefix, method) == ("c06", "benders"):
        assert len(result.tables["costs"]) == 4


def test_the_stochastic_rts24_plan_is_proven(shared):
    case, expected = reference(shared, "rts24-stoch")
    result = decomp.solve(case)
    assert (result.status, result.method) == ("optimal", "benders")
    assert result.lower_bound <= expected["total_cost_meur"] * (1 + 1e-9)
    assert result.objective == pytest.approx(expected["total_cost_meur"], rel=1e-4)
