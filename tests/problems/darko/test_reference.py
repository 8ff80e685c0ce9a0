"""DARKO's published run, and the variants of its first window."""

import json
import shutil

import pandas as pd
import pytest
from pytest import approx

import decomp


@pytest.fixture(scope="module")
def expected(shared):
    return json.loads((shared / "reference/darko/expected.json").read_text())


def window(case, number, levels=None, **model):
    """The look-ahead is the next day, where there is one."""
    days = {"start": f"2016-01-0{number}", "stop": f"2016-01-0{min(number + 1, 7)}"}
    model |= days | {"compat": True, "initial_storage": levels or {}}
    return decomp.simulate(case / "tests/ConfigTest.xlsx", settings=decomp.Settings(model=model))


@pytest.mark.parametrize("number", range(1, 8))
def test_a_published_window(shared, expected, number):
    case, published = shared / "reference/darko/cases/two_zone", expected["published"]["windows"][number - 1]
    result = window(case, number, published["initial_storage_level"])
    prices = pd.read_csv(case / "published/hourly.csv")[["price:Z1", "price:Z2"]][
        24 * number - 24 : 24 * number
    ]
    assert result.summary["windows"][0]["welfare"] == approx(published["welfare"], rel=1e-8)
    assert result.tables["prices"][["Z1", "Z2"]][:24].to_numpy() == approx(prices.to_numpy(), rel=0, abs=1e-6)


@pytest.mark.parametrize("name", ["small_flexible", "large_block", "oversized_block"])
def test_a_variant(shared, expected, tmp_path, name):
    variant = expected["independent"]["window_1_variants"][name]
    case = shutil.copytree(
        shared / "reference/darko/cases/two_zone", tmp_path / "case", copy_function=shutil.copyfile
    )
    players = pd.read_csv(file := case / "tests/dummy_data/Players/SupplySide/Z1/SupplySide.csv", index_col=0)
    players.update({"PowerCapacity": variant["PowerCapacity_changed"]})
    players.to_csv(file)
    result, banned = window(case, 1), window(case, 1, loss_making_hours=False)
    assert result.summary["windows"][0]["welfare"] == approx(variant["welfare"], rel=1e-8)
    assert result.tables["orders"]["acceptance"][:2].tolist() == approx(
        [variant["block_ratio"], variant["flexible_hours_accepted"]]
    )
    assert banned.summary["windows"][0]["welfare"] == approx(
        variant["welfare_if_hourly_welfare_must_be_nonnegative"], rel=1e-8
    )


def test_by_default_a_position_is_the_flow(shared):
    tables = decomp.simulate(shared / "reference/darko/cases/two_zone").tables
    flows = tables["flows"]
    assert (flows["Z1 -> Z2"] - flows["Z2 -> Z1"]).tolist() == approx(
        tables["net_positions"]["Z1"].tolist(), abs=1e-7
    )


def test_the_three_zones_run(shared):
    result = decomp.simulate(shared / "reference/darko/cases/three_zone_heat")
    assert (result.status, len(result.summary["windows"])) == ("optimal", 62)
    assert result.objective == approx(result.tables["welfare"]["welfare"].sum())
