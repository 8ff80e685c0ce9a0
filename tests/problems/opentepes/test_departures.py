"""Limits that openTEPES breaks: the default honours them with a note, and `compat` breaks them in silence."""

import pytest

from tests.problems.opentepes.paper import (
    BARRED,
    BINARY,
    CHEAP,
    DEAR,
    STORE,
    exactly,
    meur,
    plant,
    triangle,
    valley_and_peak,
)

INFEASIBLE = None
UNAFFORDABLE = {"FixedInvestmentCost": 1}
WIND = {"MaximumPower": 100}
DAILY = {"StorageType": "Weekly", "OutflowsType": "Daily", "EnergyType": "Daily"}


def case(demand, *, units, **rest):
    return {"units": units, "demand": {"A": demand}, **rest}


def timed(demand, **cells):
    """An hour of 40 MW costs 400 EUR from coal, and 2000 without."""
    coal = plant(40, 10, MinimumPower=40, BinaryCommitment=1, **cells)
    return case(demand, units={"coal": coal, "dear": DEAR}, options=BINARY)


# The case, its cost by default and with compat, and words of the note.
DEPARTURES = {
    "floor over stages": (
        case(
            50,
            units={"coal": CHEAP, "wind": WIND | {"OMVariableCost": 30}},
            stages={"w1": (1, 1), "w2": (1, 1)},
            limits={"RESEnergy": 0.04},
        ),
        (40 * 30 + 60 * 10, 100 * 10),
        "renewable floor is enforced",
    ),
    "up time": (timed([0, 0, 0, 40, 40, 0], UpTime=3), (2 * 2000, 2 * 400), "hold in full"),
    "up time at the start": (timed([0, 40, 0, 0], UpTime=3), (2000, 400), "hold in full"),
    "down time": (timed([40, 40, 40, 0, 0, 40], DownTime=3), (3 * 400 + 2000, 4 * 400), "hold in full"),
    "switch-on time": (
        triangle("BBBCBB", Switching=1, SwOnTime=2),
        (5000 + 2000, 5000 + 1200),
        "hold in full",
    ),
    # Each hour that the line stays open for a load at C adds 800 to 8200.
    "switch-off time": (triangle("CCCCBCC", Switching=1, SwOffTime=3), (9800, 9000), "hold in full"),
    "fraction of an hour": (triangle("CCCCBCC", Switching=1, SwOffTime=2.9), (9800, 8200), "hold in full"),
    "renewable with a minimum": (
        case([50], units={"dear": DEAR, "new": WIND | UNAFFORDABLE | {"MinimumPower": 1}}),
        (2500, 0),
        "new can produce only if built",
    ),
    "candidate barred from reserve": (
        case(
            [50],
            units={"dear": DEAR, "new": CHEAP | UNAFFORDABLE | BARRED | {"MinimumPower": 1}},
            series={"OperatingReserveUp": {"Area1": 10}},
        ),
        (2500, 500),
        "new can produce only if built",
    ),
    "hydro candidate": (
        case(
            [50],
            units={
                "dear": DEAR,
                "new": CHEAP | UNAFFORDABLE | {"MinimumPower": 1, "ProductionFunctionHydro": 1},
            },
        ),
        (2500, 500),
        "new can produce only if built",
    ),
    "minimum charge": (
        valley_and_peak(STORE | {"MaximumPower": 0, "MinimumCharge": 50}),
        (4000 + 50 * 10.01 + 50 * 50.01, 4000),
        "store must charge their minimum",
    ),
    "minimum energy": (
        case(
            [50],
            units={"cheap": CHEAP, "dear": DEAR | {"MinimumPower": 40}},
            series={"VariableMinEnergy": {"dear": 20}},
        ),
        (20 * 50 + 30 * 10, 500),
        "dear must give their minimum energy",
    ),
    "partial outflow cycle": (
        case(
            [50, 50, 50],
            units={
                "cheap": CHEAP,
                "store": {"MaximumPower": 0, "MaximumCharge": 50, "OutflowsType": "Daily"},
            },
            series={"EnergyOutflows": {"store": 10}},
            hours=12,
        ),
        (12 * (1500 + 30 * 10.01), 12 * (1500 + 20 * 10.01)),
        "partial cycle of store",
    ),
    "partial energy cycle": (
        case(
            [50, 50, 50],
            units={"cheap": CHEAP | {"EnergyType": "Daily"}, "dear": DEAR},
            series={"VariableMaxEnergy": {"cheap": 10}},
            hours=12,
        ),
        (12 * (7500 - 40 * 30), 12 * (7500 - 40 * 70)),
        "partial cycle of cheap",
    ),
    # The inflow of the first level, if it is free, covers the day's outflow. Else a sixth must be built,
    # for 20/6 MW of inflow and 50/6 MW of charge in both levels.
    "inflow within a cycle": (
        case(
            [50, 50],
            units={
                "cheap": CHEAP,
                "store": STORE | DAILY | {"FixedInvestmentCost": meur(60_000), "StorageInvestment": 1},
            },
            series={
                "EnergyInflows": {"store": [20, 0]},
                "EnergyOutflows": {"store": 10},
                "VariableMaxEnergy": {"store": 50},
            },
            hours=12,
        ),
        (12_000 + 10_000 + 12 * 100 / 6 * 10.01, 12_000),
        "inflows of store scale",
    ),
    "reserve with no provider": (
        case([50], units={"cheap": CHEAP | BARRED}, series={"OperatingReserveUp": {"Area1": 10}}),
        (INFEASIBLE, 500),
        "Area1 is enforced",
    ),
    "inertia with no provider": (
        case([50], units={"wind": WIND}, series={"Inertia": {"Area1": 1}}),
        (INFEASIBLE, 0),
        "Area1 is enforced",
    ),
    "margin with no candidate": (
        case([50], units={"cheap": CHEAP | {"Availability": 0.5}}, limits={"ReserveMargin": 1.2}),
        (INFEASIBLE, 500),
        "Area1 is enforced",
    ),
}

each_departure = pytest.mark.parametrize(("contents", "costs", "note"), DEPARTURES.values(), ids=DEPARTURES)


@each_departure
def test_the_default_honours_the_limit_and_says_so_once(solve, contents, costs, note):
    solved = solve(**contents)
    if costs[0] is INFEASIBLE:
        assert solved.result.status == "infeasible"
    else:
        assert solved.euros == exactly(costs[0])
    assert solved.notes.count(note) == solved.notes.count("model.compat") == 1


@each_departure
def test_compat_breaks_the_limit(solve, contents, costs, note):
    solved = solve(**contents, compat=True)
    assert solved.euros == exactly(costs[1])
    assert note not in solved.notes


def test_an_ordinary_case_has_no_note(solve):
    assert "model.compat" not in solve(**valley_and_peak(STORE)).notes
