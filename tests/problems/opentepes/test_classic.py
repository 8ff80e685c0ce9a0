"""Each published equation beside today's, on a case where they differ. Half of a reserve is activated."""

import pytest

from tests.problems.opentepes.paper import BARRED, CHEAP, DEAR, STORE, exactly, short_run, valley_and_peak

UP, DOWN = "OperatingReserveUp", "OperatingReserveDown"
ACTIVE = {
    "parameters": {"UpReserveActivation": 0.5, "DwReserveActivation": 0.5},
    "options": {"IndBinGenRamps": 1},
}
GENERATING, CHARGING = {"NoOperatingReserve": "No|Yes"}, {"NoOperatingReserve": "Yes|No"}
STOCKED = STORE | {"InitialStorage": 0.5}


@pytest.fixture
def both(solve):
    """A column of a result table in the current formulation, then in the classic one."""

    def both(table, name, **contents):
        return [solve(**contents, formulation=f).column(table, name) for f in ("current", "classic")]

    return both


@pytest.mark.parametrize(
    ("cheap", "dear", "series", "demand", "current", "classic"),
    [
        # q + 20 <= 100 against q + 30 <= 100, and the output is q + 10.
        pytest.param({}, BARRED, UP, [100], [90], [80], id="headroom"),
        # The dear unit has q >= 20 against q >= 30, and its output is q - 10.
        pytest.param(BARRED, {}, DOWN, [100], [90], [80], id="footroom"),
        # q rises by 40 - 20 each hour, against 40 - 30 and then 40 - 30 + 10.
        pytest.param({"RampUp": 40}, BARRED, UP, [100, 100], [30, 50], [20, 40], id="ramp up"),
        # q ends at 30, and falls by 40 + 20 against 40 - 30 + 10.
        pytest.param({"RampDown": 40}, BARRED, DOWN, [100, 20], [80, 20], [40, 20], id="ramp down"),
    ],
)
def test_activation_takes_room_of_a_generator(both, cheap, dear, series, demand, current, classic):
    contents = {"units": {"cheap": CHEAP | cheap, "dear": DEAR | dear}, "demand": {"A": demand}, **ACTIVE}
    outputs = both("dispatch", "cheap", series={series: {"Area1": 20}}, **contents)
    assert outputs == [exactly(current), exactly(classic)]


@pytest.mark.parametrize(
    ("cells", "series", "needed", "current", "classic"),
    [
        # c + 10 <= 50 against c + 15 <= 50, and the charge is c + 5.
        pytest.param(CHARGING, DOWN, [10, 0], [45, 0], [40, 0], id="headroom"),
        # c >= 10 against c >= 15 at the peak, and the charge is c - 5.
        pytest.param(CHARGING | {"MaximumPower": 0}, UP, [0, 10], [0, 5], [0, 10], id="footroom"),
        # c + 5 <= 50 against c + 15 <= 50.
        pytest.param(GENERATING, UP, [10, 0], [45, 0], [35, 0], id="charge or discharge"),
        # c + 10 <= 30 against c + 15 <= 30.
        pytest.param(CHARGING | {"RampDown": 30}, DOWN, [10, 0], [25, 0], [20, 0], id="ramp down"),
        # At the peak c is 10 against 15, and may have fallen by 20 - 10 against 20 - 15. The charge is c - 5.
        pytest.param(CHARGING | {"RampUp": 20}, UP, [0, 10], [20, 5], [20, 10], id="ramp up"),
    ],
)
def test_activation_takes_room_of_a_charging_store(both, cells, series, needed, current, classic):
    contents = valley_and_peak(STOCKED | cells, series={series: {"Area1": needed}}, **ACTIVE)
    assert both("charge", "store", **contents) == [exactly(current), exactly(classic)]


def test_a_unit_may_start_and_stop_at_any_output(both):
    assert both("dispatch", "coal", **short_run()) == [
        exactly([0, 40, 80, 40, 0]),
        exactly([0, 80, 80, 80, 0]),
    ]


@pytest.mark.parametrize(
    ("side", "series", "table", "current", "classic"),
    [
        (GENERATING, UP, "up_reserve", 6 * 0.8, 6),
        (GENERATING, DOWN, "down_reserve", 10, 4),
        (CHARGING, UP, "up_reserve", 10, 4),
        (CHARGING, DOWN, "down_reserve", 4 / 0.8, 6),
    ],
)
def test_all_four_reserves_of_a_store_are_backed(both, side, series, table, current, classic):
    # It holds 6 of 10 MWh, and gives as much of 10 MW as it can, since gas asks 500 EUR/MW.
    store = STORE | side | {"MaximumStorage": 0.01, "InitialStorage": 0.006, "Efficiency": 0.64}
    given = both(
        table,
        "store",
        units={"gas": CHEAP | {"OperReserveCost": 500}, "store": store},
        demand={"A": [50]},
        series={series: {"Area1": 10}, "EnergyInflows": {"store": 20}},
    )
    assert given == [exactly([current]), exactly([classic])]


def test_the_whole_loss_falls_on_charging(both):
    levels = both("storage_levels", "store", **valley_and_peak(STORE | {"Efficiency": 0.64}))
    assert levels == [exactly([0.05 * 0.8, 0]), exactly([0.05 * 0.64, 0])]


def test_the_inventory_is_limited_only_at_the_end_of_a_cycle(both):
    # Weekly storage is balanced daily, so its 12 MWh do not limit what moves within the day.
    contents = valley_and_peak(STORE | {"MaximumStorage": 0.012, "StorageType": "Weekly"}, hours=12)
    assert both("charge", "store", **contents) == [exactly([1, 0]), exactly([50, 0])]


@pytest.mark.parametrize("compat", [False, True])
def test_a_cycle_longer_than_the_stage_still_closes(solve, compat):
    solved = solve(
        **valley_and_peak(STORE | {"StorageType": "Monthly"}), formulation="classic", compat=compat
    )
    assert solved.euros == exactly(4000 - 39.99 * 50)
