"""The first stage: what stands in each period, what it costs, and the adequacy margins."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from decomp import FirstStage, InputError
from problems.opentepes.equations.level import investment_name, retirement_name
from problems.opentepes.system import System, rows

# isort: split
import pyomo.core as pyo


@dataclass(frozen=True)
class Decision:
    """The share of an asset that has been built, or retired, by a period."""

    name: str
    period: int
    asset: str
    kind: str
    capacity_mw: float
    annual_cost: float
    least: float
    most: float
    binary: bool


def decisions(system: System) -> Iterator[Decision]:
    for period in system.case.periods:
        units, lines = system.standing(system.units, period), system.standing(system.lines, period)
        for unit in rows(units[units.candidate]):
            yield _investment(period, unit, "storage" if unit.store else "generator", _size(unit))
        for line in rows(lines[lines.candidate]):
            yield _investment(period, line, "line", max(line.TTC, line.TTCBck))
        for carrier, pipes in system.pipes.items():
            for pipe in rows(system.standing(pipes[pipes.candidate], period)):
                size = max(pipe.TTC, pipe.TTCBck) if carrier == "heat" else math.nan
                yield _investment(period, pipe, f"{carrier} pipe", size, carrier)
        for reservoir in rows(system.standing(system.reservoirs[system.reservoirs.candidate], period)):
            yield _investment(period, reservoir, "reservoir", math.nan, "reservoir")
        for unit in rows(units[units.retires]):
            terms = unit.retirement_cost, unit.least_retirement, unit.most_retirement, unit.binary_retirement
            yield Decision(
                retirement_name(period, unit.Index), period, unit.Index, "retirement", _size(unit), *terms
            )


def first_stage(system: System) -> FirstStage:
    chosen: dict[str, Decision] = {}
    for decision in decisions(system):
        if (other := chosen.setdefault(decision.name, decision)) is not decision:
            raise InputError(
                f"A {other.kind} and a {decision.kind} would both be called {other.name}. Rename one."
            )
    m = pyo.ConcreteModel()
    m.share = pyo.Var(
        pyo.Set(initialize=list(chosen)),
        bounds=lambda _, name: (chosen[name].least, chosen[name].most),
        within=lambda _, name: pyo.Integers if chosen[name].binary else pyo.Reals,
    )
    m.cost = pyo.Objective(
        expr=sum(system.discount(d.period) * d.annual_cost * m.share[name] for name, d in chosen.items())
    )
    m.never_undone = pyo.Constraint(pyo.Any)
    latest: dict[tuple[str, str], str] = {}
    for name, decision in chosen.items():
        if earlier := latest.get((decision.asset, decision.kind)):
            m.never_undone[name] = m.share[earlier] <= m.share[name]
        latest[decision.asset, decision.kind] = name

    _adequacy(system, m, "")
    _adequacy(system, m, "heat")
    return FirstStage(m, dict(m.share.items()))


def _adequacy(system: System, m: Any, carrier: str) -> None:
    suffix, peaks = f"_{carrier}" * bool(carrier), system.peaks[f"Demand{carrier.title()}"]
    # A mutable limit keeps the row a constraint even where no decision enters it.
    m.add_component(f"firm{suffix}_needed", needed := pyo.Param(pyo.Any, mutable=True, within=pyo.Reals))
    m.add_component(f"adequacy_margin{suffix}", rule := pyo.Constraint(pyo.Any))
    for (period, area), margin in system.case.limits[f"ReserveMargin{carrier.title()}"].items():
        units = system.standing(system.units[system.units.area == area], period)
        firm, decided = units[f"firm{suffix}"], units.candidate | units.retires
        missing = margin * peaks[period, area] - firm[~decided].sum()
        if missing > 0 and (units.candidate.any() or not system.settings.compat):
            available = sum(
                firm[unit.Index] * _standing(system, m, period, unit) for unit in rows(units[decided])
            )
            needed[period, area] = missing
            rule[period, area] = (0, available - needed[period, area], None)


def _standing(system: System, m: Any, period: int, unit: Any) -> Any:
    """The share that is built and not retired. openTEPES adds the two up."""
    shares = [m.share[investment_name(period, unit.Index)]] if unit.candidate else []
    shares += [1 - m.share[retirement_name(period, unit.Index)]] if unit.retires else []
    if len(shares) == 1 or system.settings.compat:
        return sum(shares)
    if m.component("standing") is None:
        m.standing, m.standing_within = pyo.VarList(bounds=(0, 1)), pyo.ConstraintList()
    standing = m.standing.add()
    for share in shares:
        m.standing_within.add(standing <= share)
    return standing


def _investment(period: int, asset: Any, kind: str, capacity: float, ending: str = "") -> Decision:
    terms = asset.investment_cost, asset.least_investment, asset.most_investment, asset.binary_investment
    return Decision(investment_name(period, asset.Index, ending), period, asset.Index, kind, capacity, *terms)


def _size(unit: Any) -> float:
    return unit.MaximumPower or unit.MaximumCharge or unit.MaximumPowerHeat
