"""The forward pass, on a unit whose best operation is known on paper."""

import numpy as np
import pyomo.core as pyo

import decomp
from tests import commands


class Peaker(decomp.Problem):
    """It is needed in hours 1 and 13, and stays on for six. With its start-ups it costs 2 * (6 + 2)."""

    name = "peaker"

    def first_stage(self):
        m = pyo.ConcreteModel()
        m.cost = pyo.Objective(expr=0)
        return decomp.FirstStage(m, {})

    def blocks(self):
        return [decomp.Block("day", 1.0, steps=24, step_hours=1.0)]

    def structure(self, block):
        s = decomp.Structure()
        m, needed = s.model, s.series("needed")
        m.on, m.start = pyo.Var(bounds=(0, 1)), pyo.Var(bounds=(0, 1))
        s.require("serve", 0, m.on >= needed)
        s.require("start_up", 0, m.start >= m.on - s.shifted(m.on, -1))
        s.require(
            "minimum_up_time", 0, m.start + sum(s.shifted(m.start, -back) for back in range(1, 6)) <= m.on
        )
        s.minimise(running=m.on + 2 * m.start)
        return s

    def series(self, block):
        return {"needed": 1.0 * (np.arange(24) % 12 == 1)}


def second_upper_bound():
    benders = {"interior_start": False}
    settings = decomp.Settings(benders=benders, splitting={"block_hours": 2}, max_iterations=2)
    return decomp.solve(Peaker(), settings).objective


def test_the_second_iteration_has_a_plan_though_a_row_spans_three_subperiods():
    assert second_upper_bound() == 16


def test_the_pass_goes_from_rank_to_rank():
    script = f"from {__name__} import second_upper_bound as cost; assert cost() == 16"
    done = commands.run(*commands.mpirun(2), commands.python(), "-c", script)
    assert done.returncode == 0, done.stderr
