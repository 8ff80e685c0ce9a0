"""The first stage: what stands in each period, what it costs, and the adequacy margin."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from decomp import FirstStage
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
        for unit in rows(units[units.retires]):
            terms = unit.retirement_cost, unit.least_retirement, unit.most_retirement, unit.binary_retirement
            yield Decision(
                retirement_name(period, unit.Index), period, unit.Index, "retirement", _size(unit), *terms
            )


def first_stage(system: System) -> FirstStage:
    chosen = {decision.name: decision for decision in decisions(system)}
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

    _adequacy(system, m)
    return FirstStage(m, dict(m.share.items()))


def _adequacy(system: System, m: Any) -> None:
    # A mutable limit keeps the row a constraint even where no decision enters it.
    m.firm_needed = pyo.Param(pyo.Any, mutable=True, within=pyo.Reals)
    m.adequacy_margin = pyo.Constraint(pyo.Any)
    for (period, area), margin in system.case.limits.ReserveMargin.items():
        units = system.standing(system.units[system.units.area == area], period)
        firm = units.firm
        missing = margin * system.peak[period, area] - firm[~units.candidate & ~units.retires].sum()
        if missing > 0 and (units.candidate.any() or not system.settings.compat):
            built = sum(firm[g] * m.share[investment_name(period, g)] for g in units.index[units.candidate])
            kept = sum(
                firm[g] * (1 - m.share[retirement_name(period, g)]) for g in units.index[units.retires]
            )
            m.firm_needed[period, area] = missing
            m.adequacy_margin[period, area] = (0, built + kept - m.firm_needed[period, area], None)


def _investment(period: int, asset: Any, kind: str, capacity: float) -> Decision:
    terms = asset.investment_cost, asset.least_investment, asset.most_investment, asset.binary_investment
    return Decision(investment_name(period, asset.Index), period, asset.Index, kind, capacity, *terms)


def _size(unit: Any) -> float:
    return unit.MaximumPower or unit.MaximumCharge
