"""The cycle and distribution-factor model against a DC flow in voltage angles."""

from itertools import combinations

import numpy as np
import pytest
from pytest import approx
from scipy.optimize import linprog

import decomp
from tests.problems.antares.paper import simulate, solve, two_areas, week

AREAS = "abcde"
LINES = ["ab", "ac", "ad", "bc", "be", "cd", "ce", "de"]


class Mesh:
    """Two hours, each with its own impedances, which the study repeats."""

    def __init__(self, seed, extras):
        random = np.random.default_rng(seed)
        self.load, self.cost = random.integers(20, 200, (2, 5)), random.permutation(5) * 20 + 10
        self.capacity, self.impedance = random.integers(40, 90, (2, 8)), random.integers(1, 20, (2, 8)) * 1e-3
        self.incidence = np.array([[(a == line[0]) - (a == line[1]) for line in LINES] for a in AREAS])
        self.loop = extras * 9 * np.array([1, -1, 0, 1, 0, 0, 0, 0])
        self.shift = extras * np.array([[0, -0.1, 0, 0, 0, 0, 0, 0], [0, 0.2, 0, 0, 0, 0, 0, 0]])
        self.ac = np.array([not extras or line != "de" for line in LINES])

    def study(self, folder):
        study = week(folder)
        for area, load, cost in zip(AREAS, self.load.T, self.cost, strict=True):
            study.area(area, load)
            study.cluster(area, "plant", 1, 600, cost)
        for n, line in enumerate(LINES):
            parameters = [[0, 0, z, self.loop[n], *self.shift[:, n]] for z in self.impedance[:, n]]
            keys = {"loop_flow": True, "use_phase_shifter": True, "asset_type": "ac" if self.ac[n] else "dc"}
            study.link(*line, *self.capacity[:, n], parameters, **keys)
        return study

    def cost_by_angles(self, outages=(), rating=1.0):
        return 84 * sum(self._hour(hour, [(), *outages], rating) for hour in range(2))

    def _hour(self, hour, states, rating):
        """Outputs and shifts, then flows and angles for each state of the grid."""
        size, rows, sides = 13 * (1 + len(states)), [], []
        bounds = [(0, 600)] * 5 + list(self.shift.T)
        for number, out in enumerate(states):
            flows, angles = 13 + 13 * number + np.arange(8), 21 + 13 * number + np.arange(5)
            for area in range(5):
                rows.append(row := np.zeros(size))
                row[area], row[flows] = 1, -self.incidence[area]
                sides.append(self.load[hour, area])
            for n in (n for n in range(8) if n not in out):
                rows.append(row := np.zeros(size))
                z = self.impedance[hour, n]
                if self.ac[n]:
                    row[flows[n]], row[angles], row[5 + n] = z, -self.incidence[:, n], -1
                else:
                    row[flows[n]] += 1
                    row[13 + n] -= 1
                sides.append(z * self.loop[n])
            limits = [
                (rating if out and self.ac[n] else 1) * (n not in out) * self.capacity[:, n] for n in range(8)
            ]
            bounds += [(-back, ahead) for ahead, back in limits] + [(None, None)] * 5
        found = linprog(np.pad(self.cost, (0, size - 5)), A_eq=rows, b_eq=sides, bounds=bounds)
        assert found.status == 0
        return found.fun


@pytest.mark.parametrize("extras", [False, True], ids=["plain", "loops, shifter and DC link"])
@pytest.mark.parametrize("seed", range(3))
def test_cycles_agree_with_angles_and_factors_with_removed_lines(tmp_path, seed, extras):
    mesh = Mesh(seed, extras)
    study, single = mesh.study(tmp_path), [(n,) for n in np.flatnonzero(mesh.ac)]
    costs = [simulate(study, **model).objective for model in ({}, {"grid": "kirchhoff"}, {"outages": 1})]
    assert costs[0] < costs[1] < costs[2]
    assert costs[1:] == approx([mesh.cost_by_angles(), mesh.cost_by_angles(single)], rel=1e-8)


def test_double_outages_and_the_emergency_rating(tmp_path):
    mesh = Mesh(7, False)
    study, pairs = mesh.study(tmp_path), list(combinations(range(8), 2))
    expected = mesh.cost_by_angles([(n,) for n in range(8)] + pairs, 1.3)
    assert simulate(study, outages=2, emergency_rating=1.3).objective == approx(expected, rel=1e-8)
    listed = simulate(study, contingencies=[["a - b", "C - D"]]).objective
    assert listed == approx(mesh.cost_by_angles([(0, 5)]), rel=1e-8)


def test_a_candidate_raises_the_limits_after_an_outage(tmp_path):
    study = two_areas(tmp_path)
    study.area("c")
    for ends, capacity in (("ab", 500), ("ac", 500), ("bc", 0)):
        study.link(*ends, capacity, parameters=[[0, 0, 1, 0, 0, 0]])
    study.candidate("line", link="b - c", annual_cost_per_mw=100, max_investment=300)
    assert solve(study, grid="kirchhoff").plan["line"] == approx(100 / 3)
    assert solve(study, outages=1).plan["line"] == approx(100)


def test_outages_that_split_the_grid_and_unknown_links(tmp_path):
    study = two_areas(tmp_path)
    study.link("a", "b", 60, parameters=[[0, 0, 1, 0, 0, 0]])
    assert any("split the grid" in note for note in decomp.load(study.folder, {"outages": 1}).notes())
    with pytest.raises(decomp.InputError, match='names "a - c", which is no AC link'):
        decomp.load(study.folder, {"contingencies": [["a - c"]]})
