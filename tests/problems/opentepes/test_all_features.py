"""One case with every feature: split in time, on ranks, on mean data and in the report."""

import json

import pandas as pd
import pytest

import decomp
from tests.commands import decomp as command
from tests.commands import invoke
from tests.problems.opentepes.cases import every_feature, write_case

TABLES = ("hydrogen_prices", "heat_prices", "water_values", "prices")


@pytest.fixture(scope="module")
def case(tmp_path_factory):
    return write_case(tmp_path_factory.mktemp("all"), **every_feature())


@pytest.fixture(scope="module")
def whole(case):
    result = decomp.solve(case, decomp.Settings(method="extensive", gap=1e-9))
    assert result.status == "optimal"
    return result


@pytest.mark.parametrize("start", [False, True])
def test_split_time_gives_the_cost_and_the_tables_of_the_whole(case, whole, start):
    options = {"splitting": {"block_hours": 4}, "benders": {"interior_start": start}}
    split = decomp.solve(case, decomp.Settings(method="benders", gap=1e-7, **options))
    assert (split.status, split.objective) == ("optimal", pytest.approx(whole.objective, rel=1e-6))
    assert len(split.tables["costs"]) == 2 * len(whole.tables["costs"])
    assert all(split.tables[name].shape == whole.tables[name].shape for name in TABLES)


def test_two_ranks_agree_and_the_report_shows_the_sectors(case, whole, tmp_path):
    options = "--method", "benders", "--gap", "1e-6", "--set", "splitting.block_hours=4"
    assert command("solve", case, *options, "--out", tmp_path, ranks=2).returncode == 0
    summary = json.loads((tmp_path / "summary.json").read_text())
    assert summary["objective"] == pytest.approx(whole.objective, rel=2e-6)
    assert len(pd.read_csv(tmp_path / "reservoir_volumes.csv")) == 32
    assert invoke("report", tmp_path).returncode == 0
    page = (tmp_path / "report.html").read_text()
    assert all(title in page for title in ("Hydrogen price duration", "Heat", "Reservoir volumes"))


def test_the_mean_of_like_scenarios_is_each_of_them(tmp_path):
    """Blanks stand for static limits in the mean too."""
    problem = decomp.load(write_case(tmp_path, **every_feature(spread=0)))
    costs = (
        decomp.solve(own, decomp.Settings(method="extensive")).objective
        for own in (problem, problem.expected())
    )
    assert next(costs) == pytest.approx(next(costs), rel=1e-7)
