"""The one place where a run gets its status. A method only claims one."""

import math
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np

from decomp.algorithms.certificate.audit import Findings
from decomp.algorithms.interface import SolveOutcome
from decomp.base.status import Proof, Status
from decomp.base.tolerances import CROSSING, RAY, noise, relative_gap
from decomp.lp.infeasibility import gap_advice, rescaling_advice
from decomp.model.settings import Settings
from decomp.subproblems.checks import Violation

_FAULTS = {
    "integrality": "leaves {where} {amount:.3g} from a whole number",
    "bounds": "puts {where} outside its bounds by {amount:.3g}",
    "rows": "violates {where} by {amount:.3g}",
    "linking_rows": "violates {where} by {amount:.3g}",
    "criterion": "misses the criterion in {where} by {amount:.3g}",
    "priced": "has violations that are worth {amount:.3g} at their prices, most of all in {where}",
}
_OTHER_METHOD = {
    "benders": " `--method extensive` may not need that.",
    "extensive": " `--method benders` may not need that.",
}


@dataclass(frozen=True)
class Certificate:
    status: Status
    message: str
    cost: float | None
    """None if there is no plan, or it has failed."""
    lower_bound: float
    gap: float = np.inf
    violations: dict[str, Violation] = field(default_factory=dict)
    ray: Proof | None = None
    passed: bool | None = None
    """None if there was nothing to check. A gap that remains is no failure."""

    def summary(self) -> dict[str, Any]:
        kinds = {kind: _entry(own) for kind, own in self.violations.items()}
        ray = self.ray and {"margin": self.ray.margin, "tolerance": RAY, "where": self.ray.where}
        return {"passed": self.passed, **kinds, **({"ray": ray} if ray else {})}


_failed = partial(Certificate, Status.NUMERICAL_TROUBLE, passed=False)


def certify(outcome: SolveOutcome, findings: Findings | None, settings: Settings, method: str) -> Certificate:
    """`findings` are those of the best plan, if there is one."""
    claim, lower_bound, advice = outcome.termination, outcome.lower_bound, _OTHER_METHOD.get(method, "")
    if outcome.incumbent and not outcome.operated:
        cost = outcome.incumbent.cost
        gap = relative_gap(lower_bound, cost)
        return Certificate(claim.status, claim.message, cost, min(lower_bound, cost), gap)
    if claim.status in (Status.INFEASIBLE, Status.UNBOUNDED):
        if claim.proof and (claim.proof.margin is None or claim.proof.margin > RAY):
            return Certificate(claim.status, claim.message, None, -np.inf, ray=claim.proof, passed=True)
        where = claim.proof.where if claim.proof else ""
        message = f"The problem seems {claim.status}, but no ray proves it. {rescaling_advice(where)}{advice}"
        return _failed(message, None, -np.inf, ray=claim.proof)
    if findings is None:
        planless = Status.NUMERICAL_TROUBLE if claim.status is Status.OPTIMAL else claim.status
        return Certificate(planless, claim.message, None, lower_bound)

    cost, violations = findings.cost, findings.violations
    for kind, fault in _FAULTS.items():
        if (own := violations.get(kind, Violation())).excess > 1:
            message = f"The solution {fault.format_map(vars(own))}, so it is not written."
            message = f"{message} {rescaling_advice(own.where)}{advice}"
            return _failed(message, None, lower_bound, violations=violations)

    allowed = max(settings.gap * abs(cost), settings.absolute_gap) + noise(cost, findings.magnitude)
    # A bound that is too high by less than half the gap still proves the gap.
    crossed = lower_bound - cost > max(violations["cost"].tolerance, min(allowed / 2, CROSSING * abs(cost)))
    if violations["cost"].excess > 1 or crossed:
        fault = f"The lower bound {lower_bound:.10g} is above a plan's cost, {cost:.10g}."
        if (own := violations["cost"]).excess > 1:
            fault = f"The values written cost {cost:.10g}, {own.amount:.3g} from the method's figure."
        distance = Violation(abs(cost - lower_bound), violations["cost"].tolerance, "the bounds")
        message = f"{fault} {rescaling_advice('')}{advice}"
        return _failed(message, known(cost), -np.inf, violations=violations | {"gap": distance})

    above = lower_bound > cost + violations["cost"].tolerance
    lower_bound = cost - abs(cost - lower_bound) if above else min(lower_bound, cost)
    gap, status, message = relative_gap(lower_bound, cost, findings.magnitude), claim.status, claim.message
    violations = violations | {"gap": Violation(cost - lower_bound, allowed, "the bounds")}
    if violations["gap"].excess <= 1 and status is Status.GAP_REMAINS:
        status, message = Status.OPTIMAL, ""
    elif violations["gap"].excess > 1 and status is Status.OPTIMAL:
        status = Status.GAP_REMAINS
        message = f"The plan is feasible, but its gap is {gap:.2g}. {gap_advice(gap)}"
    return Certificate(status, message, cost, lower_bound, gap, violations, passed=True)


def worst_of(one: dict[str, Any], other: dict[str, Any]) -> dict[str, Any]:
    """Two summaries as one, without their rays."""

    def excess(found: dict[str, Any]) -> float:
        return np.inf if found["violation"] is None else found["violation"] / (found["tolerance"] or np.inf)

    passed = [own["passed"] for own in (one, other) if own["passed"] is not None]
    kinds = [kind for kind in one | other if kind not in ("passed", "ray")]
    worst = {kind: max((own[kind] for own in (one, other) if kind in own), key=excess) for kind in kinds}
    return {"passed": all(passed) if passed else None, **worst}


def _entry(own: Violation) -> dict[str, Any]:
    return {"violation": known(own.amount), "tolerance": known(own.tolerance), "where": own.where or None}


def known(value: float) -> float | None:
    """As strict JSON can hold it."""
    return float(value) if math.isfinite(value) else None
