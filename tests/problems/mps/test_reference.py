"""Antares-Xpansion's own test problems give its published values."""

import json
import shutil

import pytest

import decomp

BENDERS = decomp.Settings(method="benders", gap=1e-8)


@pytest.fixture
def reference(shared):
    root = shared / "reference/antares"
    cases = json.loads((root / "expected.json").read_text("utf-8"))["mps"]

    def find(name):
        case = cases[name]
        return root / (case.get("file") or f"{case['folder']}/{case['options']}"), case

    return find


@pytest.mark.parametrize(
    "name",
    [
        "mini_network_default",
        "mini_network_slave_weight",
        "mini_instance_LP_default",
        "mini_instance_MIP_default",
    ],
)
def test_value(reference, name):
    path, case = reference(name)
    result = decomp.solve(path, BENDERS)
    assert result.status == decomp.Status.OPTIMAL
    assert result.objective == pytest.approx(case["published"]["overall_cost"], rel=1e-6)
    assert result.plan == pytest.approx(case["published"]["values"], rel=1e-6)


@pytest.mark.parametrize("name", ["mini_instance_UNBOUNDED", "mini_instance_INFEASIBLE"])
def test_status(reference, name):
    path, case = reference(name)
    assert decomp.solve(path, BENDERS).status.name == case["published"]["problem_status"]


def test_outer_loop(reference):
    path, case = reference("adequacy_outer_loop")
    result = decomp.solve(path.parent)
    assert result.objective == pytest.approx(case["published"]["overall_cost"], rel=1e-6)
    assert result.plan == pytest.approx(case["published"]["values"], rel=1e-6)
    assert result.lower_bound == pytest.approx(case["recomputed"]["cost_without_criterion"])
    assert result.status == decomp.Status.GAP_REMAINS


def test_outer_loop_switched_off(reference, tmp_path):
    path, case = reference("adequacy_outer_loop")
    for file in path.parent.iterdir():
        shutil.copyfile(file, tmp_path / file.name)
    (tmp_path / path.name).write_text(json.dumps(json.loads(path.read_text()) | {"DO_OUTER_LOOP": False}))
    result = decomp.solve(tmp_path / path.name, BENDERS)
    assert result.objective == pytest.approx(case["recomputed"]["cost_without_criterion"], rel=1e-6)


@pytest.mark.parametrize("method", ["auto", "benders", "extensive"])
@pytest.mark.parametrize("name", ["sensitivity_toy", "sensitivity_real"])
def test_saved_master(reference, name, method):
    path, case = reference(name)
    result = decomp.solve(path, decomp.Settings(method=method, gap=1e-9))
    assert result.objective == pytest.approx(case["published"]["best_overall_cost"], rel=1e-9)
    assert set(case["published"]["ranges_mw"]) <= set(result.plan)
    assert not any(name.startswith("alpha") for name in result.plan)
