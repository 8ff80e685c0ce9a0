"""Problems small enough to work out on paper."""

import pyomo.core as pyo

import decomp


class Plain(decomp.Problem):
    """An ordinary Pyomo model for each scenario, from a function that fills it in round `m.x`."""

    name = "toy"

    def __init__(self, fill, scenarios, *, price=1.0, bounds=(0, 10), domain=pyo.Reals):
        self.fill, self.scenarios = fill, scenarios
        self.price, self.bounds, self.domain = price, bounds, domain

    def first_stage(self):
        m = pyo.ConcreteModel()
        m.x = pyo.Var(bounds=self.bounds, within=self.domain)
        m.cost = pyo.Objective(expr=self.price * m.x)
        return decomp.FirstStage(m, {"x": m.x})

    def blocks(self):
        return [decomp.Block(f"s{number}", 1 / len(self.scenarios)) for number in range(len(self.scenarios))]

    def structure(self, block):
        m = pyo.ConcreteModel()
        m.x = pyo.Var()
        self.fill(m, self.scenarios[int(block.name[1:])])
        structure = decomp.Structure(m)
        structure.link(m.x, "x")
        return structure


def newsvendor(m, demand):
    """Stock costs 1 and sells for 2.5. With demands 2, 4, 6, 8 it pays to stock 6: 6 - 2.5 * 4.5 = -5.25."""
    m.sold = pyo.Var(bounds=(0, demand))
    m.stock = pyo.Constraint(expr=m.sold <= m.x)
    m.income = pyo.Objective(expr=-2.5 * m.sold)


def must_serve(m, demand):
    """Two plants of size x must meet the demand between them, at a cost of 1 and 2."""
    m.output = pyo.Var([1, 2], within=pyo.NonNegativeReals)
    m.size = pyo.Constraint([1, 2], rule=lambda m, plant: m.output[plant] <= m.x)
    m.demand_met = pyo.Constraint(expr=m.output[1] + m.output[2] == demand)
    m.fuel = pyo.Objective(expr=m.output[1] + 2 * m.output[2])
