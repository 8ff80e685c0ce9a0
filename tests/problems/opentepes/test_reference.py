"""The answers of openTEPES itself."""

import json

import pytest

import decomp

CASES = [f"c{number:02d}" for number in range(1, 11)]
SECTORS = [f"s{number:02d}" for number in (*range(1, 13), 14, 16)]
# Each case meets openTEPES's cost by one method at least. By the other, these take long.
SLOW = {"benders": ["c05"], "extensive": ["c04", "c06", "c08", "s07", "s08"]}


def runs(cases):
    return [(case, method) for case in cases for method in SLOW if case not in SLOW[method]]


def reference(shared, prefix):
    root = shared / "reference" / "opentepes"
    cases = json.loads((root / "expected.json").read_text())["cases"]
    (name,) = (name for name in cases if name.startswith(prefix))
    return root / "cases" / name, cases[name]


@pytest.mark.parametrize(("prefix", "method"), runs(CASES))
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


def _listed(shared, folder, prefix):
    root = shared / "reference" / "opentepes" / folder
    cases = json.loads((root / "expected.json").read_text())["cases"]
    (name,) = (name for name in cases if name.startswith(prefix))
    return root / name, cases[name]


@pytest.mark.parametrize(("prefix", "method"), runs(SECTORS))
def test_the_sectors_cost_what_they_do_in_opentepes(shared, prefix, method):
    case, expected = _listed(shared, "sectors", prefix)
    result = decomp.solve(case, decomp.Settings(method=method, gap=1e-7, model={"compat": True}))
    assert result.status == "optimal"
    assert result.objective == pytest.approx(expected["total_cost_meur"], rel=1e-6)
    assert sum(result.costs.values()) == pytest.approx(result.objective, rel=1e-9)


def test_exclusive_groups_and_stable_times_cost_what_they_do_in_opentepes(shared):
    """Proving the last thousandth takes most of a minute, so only the plan's cost is held to 1e-6."""
    case, expected = _listed(shared, "sectors", "s13")
    result = decomp.solve(case, decomp.Settings(method="extensive", gap=2e-3, model={"compat": True}))
    assert result.objective == pytest.approx(expected["total_cost_meur"], rel=1e-6)


FOUND = """margin-from fuel-price peak-in angle-bound lower-case semicolon blank-ramp sector-switched
stale-series negative-fuel"""


@pytest.mark.parametrize("prefix", FOUND.split())
def test_a_found_case_gives_its_right_total(shared, prefix):
    case, expected = _listed(shared, "found", prefix)
    totals = {expected["model"] == "compat": expected["total_cost_meur"]}
    totals |= {True: expected["compat_total_cost_meur"]} if "compat_total_cost_meur" in expected else {}
    for compat, total in totals.items():
        result = decomp.solve(case, decomp.Settings(gap=1e-7, model={"compat": compat}))
        assert result.objective == pytest.approx(total, rel=1e-6)
        assert ("warnings" in result.summary) == (prefix == "angle-bound")
