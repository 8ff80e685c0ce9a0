"""Flow limits, the voltage law, losses, candidate lines and switching."""

from math import pi

import numpy as np
import pytest
from scipy.sparse.csgraph import shortest_path

from problems.opentepes.equations.network import _distance
from tests.problems.opentepes.paper import exactly, meur, plant, triangle


def corridor(lines, **changes):
    """Every MW that reaches B saves 40 of 5000 EUR."""
    units = {"cheap": plant(200, 10, Node="A"), "dear": plant(200, 50, Node="B")}
    return {"units": units, "demand": {"A": 0, "B": [100]}, "lines": lines, **changes}


@pytest.mark.parametrize(
    ("ends", "cells", "options", "flow"),
    [
        (("A", "B"), {"TTC": 60, "TTCBck": 20, "SecurityFactor": 0.5}, {}, 30),
        (("B", "A"), {"TTC": 60, "TTCBck": 20}, {}, -20),
        (("B", "A"), {"TTC": 60, "TTCBck": 20, "LineType": "DC"}, {}, -20),
        (("B", "A"), {"TTC": 60, "TTCBck": 20, "LossFactor": 0.1}, {"IndBinNetLosses": 1}, -20),
        (("A", "B"), {"TTC": 60, "Reactance": 10}, {}, 100 / 10 * pi / 2),
        (("A", "B"), {"TTC": 60, "LossFactor": 0.1}, {"IndBinSingleNode": 1, "IndBinNetLosses": 1}, 100),
    ],
)
def test_what_limits_a_flow(solve, ends, cells, options, flow):
    solved = solve(**corridor({ends: cells}, options=options, parameters={"ReferenceNode": "A"}))
    assert solved.column("flows", "|".join([*ends, "ac1"])) == exactly([flow])


@pytest.mark.parametrize(("kind", "euros"), [("AC", 60 * 10 + 40 * 50), ("DC", 100 * 10)])
def test_only_ac_lines_obey_the_voltage_law(solve, kind, euros):
    assert solve(**triangle("B", LineType=kind)).euros == exactly(euros)


def test_half_of_the_loss_is_drawn_at_each_end(solve):
    lines = {("A", "B"): {"TTC": 200, "LossFactor": 0.1}}
    solved = solve(**corridor(lines, demand={"B": [95]}, options={"IndBinNetLosses": 1}))
    assert solved.column("losses", "A|B|ac1") == exactly([10])
    assert solved.euros == exactly(105 * 10 + 5 * 0.01)


def test_negative_demand_is_an_injection(solve):
    solved = solve(**corridor({("A", "B"): {"TTC": 200}}, demand={"A": -30, "B": [100]}))
    assert solved.euros == exactly(70 * 10)


@pytest.mark.parametrize(
    ("kind", "option", "built", "carried"),
    [("DC", 0, 0.7, 100), ("DC", 1, 1, 100), ("DC", 2, 0, 30), ("AC", 1, 1, 60)],
)
def test_a_candidate_beside_a_line_of_30_mw(solve, kind, option, built, carried):
    # An AC twin of equal reactance carries no more than the old line does.
    new = {"TTC": 100, "LineType": kind, "FixedInvestmentCost": meur(1000), "BinaryInvestment": "Yes"}
    solved = solve(
        **corridor({("A", "B"): {"TTC": 30}, ("A", "B", "new"): new}, options={"IndBinNetInvest": option})
    )
    assert solved.result.plan == exactly({"2030|A|B|new": built})
    assert solved.euros == exactly(5000 - 40 * carried + 1000 * built)


def test_a_line_opens_when_it_is_the_bottleneck(solve):
    solved = solve(**triangle("BCB", Switching="Yes"))
    assert solved.column("line_states", "A|B|ac1") == exactly([0, 1, 0])
    assert solved.euros == exactly(1000 + 1200 + 1000)


@pytest.mark.parametrize(("cost", "euros"), [(500, 1000 + 1200 + 500), (900, 1000 + 2000)])
def test_a_switchable_candidate_closes_only_if_built(solve, cost, euros):
    assert solve(**triangle("BC", Switching="Yes", FixedInvestmentCost=meur(cost))).euros == exactly(euros)


def test_distances_are_those_of_scipy():
    random = np.random.default_rng(0)
    lengths = np.where(random.random((30, 30)) < 0.04, random.random((30, 30)), np.inf)
    both = np.minimum(lengths, lengths.T)
    neighbours = {a: [(both[a, b], b) for b in np.flatnonzero(both[a] < np.inf)] for a in range(30)}
    found = [[_distance(neighbours, a, b) for b in range(30)] for a in range(30)]
    np.testing.assert_allclose(found, shortest_path(lengths, directed=False))
