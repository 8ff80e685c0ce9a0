"""Rank 0's part of the check: the first stage, the linking rows, the cost and the gap."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from decomp.algorithms.interface import SolveOutcome
from decomp.base.tolerances import cost_tolerance
from decomp.lp.optimality import cheapest
from decomp.lp.residuals import Residuals
from decomp.model.compiler.compiled import Compiled, Subperiod
from decomp.model.criterion import Criterion
from decomp.model.problem import Block
from decomp.model.risk import Risk, ScenarioRisk
from decomp.subproblems.checks import BlockCheck, Violation, check_point, largest, worst
from decomp.subproblems.linking.contributions import LinkingRows


@dataclass(frozen=True)
class Findings:
    violations: dict[str, Violation] = field(default_factory=dict)
    """The largest of each kind."""
    cost: float = np.inf
    """Worked out afresh from the values written."""
    magnitude: float = 0.0


class Tally:
    """Adds up the checks of some subperiods, as they arrive in their order."""

    def __init__(self, linking: LinkingRows) -> None:
        self._linking, self._count = linking, 0
        self._violations = dict.fromkeys(("rows", "bounds", "integrality"), Violation())
        self._sums = np.zeros((3, len(linking.names)))
        self._prices = np.zeros(len(linking.names))
        self._costliest = 0.0, ""
        self._priced = 0.0

    def add(self, check: BlockCheck, weight: float) -> None:
        self.note(check.violations, weight * check.priced, check.costliest)
        if check.linking.size:
            rows = self._linking.of_subperiod[self._count]
            self._sums[:, rows] += check.linking[:3]
            self._prices[rows] = np.maximum(self._prices[rows], weight * check.linking[3])
        self._count += 1

    def note(self, violations: Mapping[str, Violation], priced: float, costliest: str) -> None:
        for kind, violation in violations.items():
            self._violations[kind] = worst([violation, self._violations[kind]])
        self._priced += priced
        self._costliest = max(self._costliest, (priced, costliest))

    def violations(self, cost_tolerance: float) -> dict[str, Violation]:
        linking, (activity, tolerance, round_off) = self._linking, self._sums
        violation = np.maximum(np.maximum(linking.lower - activity, activity - linking.upper), 0.0)
        worth = self._prices * np.maximum(violation - round_off, 0.0)
        linked = [(worth.max(), linking.names[worth.argmax()])] if worth.any() else []
        costliest = max([self._costliest, *linked])
        return self._violations | {
            "linking_rows": largest(violation, tolerance, linking.names.__getitem__),
            "priced": Violation(self._priced + float(worth.sum()), cost_tolerance, costliest[1]),
        }


def audit(
    compiled: Compiled, risk: Risk, outcome: SolveOutcome, checked: list[tuple[Subperiod, BlockCheck]]
) -> Findings:
    """From every subperiod's check, and of the algorithm only its plan and what it says that costs."""
    assert outcome.incumbent
    plan, claimed = outcome.incumbent.plan, outcome.incumbent.cost
    first, tally = compiled.first_stage, Tally(outcome.linking)
    steps = Counter[str]()
    for subperiod, _ in checked:
        steps[subperiod.block.name] += len(subperiod.span)
    for block in compiled.blocks:
        if steps[block.name] != block.steps:
            return Findings({"rows": Violation(np.inf, 0.0, f"{block.name}, which has no operation")})

    blocks, checks = [subperiod.block for subperiod, _ in checked], [check for _, check in checked]
    scenario_risk, weights = ScenarioRisk(risk, blocks), np.array([block.weight for block in blocks], float)
    costs = weights * [-np.inf if check.is_unbounded else check.cost for check in checks]
    weights *= scenario_risk.factors(costs)
    for check, weight in zip(checks, weights.tolist(), strict=True):
        tally.add(check, weight)
    plan, rows = plan[: len(first.cost)], compiled.first_stage_rows
    names = rows.__getitem__, compiled.first_stage_columns.__getitem__
    tally.note(*check_point(first, plan, Residuals.of(first, plan), np.zeros(len(rows)), *names))

    cost = float(first.cost @ plan) + first.offset + scenario_risk.total(costs)
    magnitude = float(np.abs(first.cost) @ np.abs(plan) + weights @ [check.magnitude for check in checks])
    magnitude = (magnitude + abs(first.offset)) or cheapest(first.cost)
    tolerance = cost_tolerance(cost, magnitude)
    mismatch = Violation(abs(cost - claimed), tolerance, "the objective")
    return Findings(tally.violations(tolerance) | {"cost": mismatch}, cost, magnitude)


def with_criterion(
    findings: Findings, criterion: Criterion, measured: Sequence[tuple[Block, Mapping[str, Any]]]
) -> Findings:
    """Counted afresh from the operation that is written."""
    over = criterion.exceeded(criterion.totals(measured))
    excess = worst(Violation(over[name] - criterion.limits[name], 0.0, name) for name in over)
    return replace(findings, violations=findings.violations | {"criterion": excess})
