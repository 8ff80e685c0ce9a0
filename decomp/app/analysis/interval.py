"""A confidence interval on the optimum, from replications and an evaluation out of sample."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any

import pandas as pd

from decomp.app.analysis import files
from decomp.app.analysis.estimate import Estimate, infeasible, proven, shortfall, t_interval
from decomp.app.analysis.solves import Solves, refuse_risk
from decomp.app.api import Source, read
from decomp.app.output.result import Result
from decomp.base.errors import InputError, Stopped
from decomp.base.status import Status, Termination
from decomp.base.tolerances import NEGLIGIBLE
from decomp.model.criterion import refuse_criterion
from decomp.model.problem import Problem
from decomp.model.scenarios import sample
from decomp.model.settings import SamplingSettings, Settings

_STREAMS = {"replication": 1, "screening": 2, "evaluation": 3}
"""Each purpose has its own random numbers, so that no sample depends on how many there are of another."""
_LISTED = 10
_MOST_SCENARIOS = 1_000_000


@dataclass(frozen=True)
class ConfidenceInterval:
    """Statistical estimates, none of them proven. What a stopped analysis did not reach is None."""

    status: Status
    message: str
    unit: str
    maximise: bool
    confidence: float
    optimistic: Estimate | None
    """The mean proven bound of the replications. Its expectation is no worse than the optimum."""
    out_of_sample: Estimate | None
    """The mean objective of the plan over the batches. Infinite if a sampled scenario cannot be operated."""
    optimum: tuple[float, float] | None
    """From the outer end of one side to that of the other."""
    gap: float | None
    """By how much the plan seems to miss the optimum, in the unit. Chance can make it negative."""
    gap_limit: float | None
    """The most that the plan misses the optimum by, at the confidence."""
    plan: Mapping[str, float]
    samples: pd.DataFrame
    """A row a solve: its purpose, number, sample size, status, objective and proven bound."""

    def __str__(self) -> str:
        lines = [] if self.status is Status.OPTIMAL else [f"Status: {self.status}"]
        unit = f", in {self.unit}" if self.unit else ""
        lines.append(f"Estimates from samples, at {100 * self.confidence:g} % confidence{unit}:")
        sides = ("Upper", "Lower") if self.maximise else ("Lower", "Upper")
        lines.append(f"{sides[0]} side, from the replications  {self._side(self.optimistic, 'replication')}")
        side = self._side(self.out_of_sample, "evaluation")
        lines.append(f"{sides[1]} side, the plan out of sample {side}")
        if self.optimum:
            lines.append(f"{'Optimum':<35}{self.optimum[0]:.9g} to {self.optimum[1]:.9g}")
        if self.gap is not None and math.isfinite(self.gap):
            lines.append(f"{'Gap of the plan':<35}{self.gap:.4g}, at most {self.gap_limit:.4g}")
        if self.optimum and self.optimum[0] > self.optimum[1] + NEGLIGIBLE * abs(self.optimum[1]):
            lines.append("The two sides cross, so at least one of them has missed. Take larger samples.")
        if self.plan:
            chosen = [f"  {name} = {value:.6g}" for name, value in self.plan.items() if value]
            lines += [f"Plan: {len(chosen)} of {len(self.plan)} candidates", *chosen[:_LISTED]]
            lines += [f"  and {len(chosen) - _LISTED} more"] if len(chosen) > _LISTED else []
        return "\n".join(lines)

    def _side(self, side: Estimate | None, purpose: str) -> str:
        if side is None:
            return "-"
        if math.isinf(side.value):
            return f"{side}: the plan is infeasible out of sample"
        sizes = self.samples.scenarios[self.samples.purpose == purpose]
        return f"{side.value:.9g} +/- {side.half_width:.4g}  ({len(sizes)} samples of {sizes.iloc[0]})"


def confidence_interval(
    source: Source,
    settings: Settings | None = None,
    *,
    replications: int = 10,
    evaluation: int | None = None,
    batches: int = 30,
    confidence: float = 0.95,
    out: Path | str | None = None,
    progress: bool = False,
    communicator: Any = None,
) -> ConfidenceInterval:
    """Bracket the optimum of a problem with too many scenarios, and choose a plan for it.

    Each replication solves a sample of `sampling.scenarios`. The best of their plans on a screening sample
    is operated on `batches` further samples. These have `evaluation` scenarios each, by default as many as
    a replication. Bad input raises `InputError`. Every other ending is a status of the result.
    """
    settings = settings or Settings()
    refuse_risk(settings, "The confidence interval")
    size = settings.sampling.scenarios
    if size is None:
        raise InputError(
            "A confidence interval needs the size of its samples. Give it with --set sampling.scenarios=N."
        )
    evaluation = size if evaluation is None else evaluation
    _check(replications, evaluation, batches, confidence)
    with Solves(settings, progress, communicator) as solves:
        problem = read(source, settings)
        refuse_criterion(problem, "A confidence interval")
        folder = files.prepare(out, source, solves)
        for note in problem.notes():
            solves.say(f"Note: {note}")
        trials = _Trials(problem, settings.sampling, confidence, solves)
        with solves.until_stopped():
            trials.screen(trials.replicate(replications, size), evaluation)
            trials.evaluate(batches, evaluation)
        interval = trials.result()
        solves.conclude(interval)
        if folder:
            findings = {f.name: getattr(interval, f.name) for f in fields(interval) if f.name != "samples"}
            findings |= {"replications": replications, "evaluation": evaluation, "batches": batches}
            findings["investments"] = findings.pop("plan")
            del findings["maximise"]
            ends = interval.optimum
            findings["optimum"] = ends and {"low": ends[0], "high": ends[1]}
            plan = pd.DataFrame(interval.plan.items(), columns=["name", "value"])
            tables = {"samples": interval.samples, "investments": plan}
            files.write(
                folder, files.summarise("interval", findings, problem, settings, solves), tables, solves
            )
            solves.say(f"Results: {folder.path}")
    return interval


def _check(replications: int, evaluation: int, batches: int, confidence: float) -> None:
    for name, count in (("replications", replications), ("batches", batches)):
        if count < 2:
            raise InputError(f"{name} is {count}, too few to estimate a variance. Make it at least 2.")
    if not 1 <= evaluation <= _MOST_SCENARIOS:
        raise InputError(f"evaluation is {evaluation}. Give a batch from 1 to {_MOST_SCENARIOS:,} scenarios.")
    if not 0 < confidence < 1:
        raise InputError(f"confidence is {confidence:g}. Make it more than 0 and less than 1, such as 0.95.")


class _Trials:
    """Keeps a row of numbers from each solve, and neither its sample nor its result."""

    def __init__(
        self, problem: Problem, sampling: SamplingSettings, confidence: float, solves: Solves
    ) -> None:
        self._problem, self._sampling, self._confidence, self._solves = problem, sampling, confidence, solves
        self._rows: list[tuple[str, int, int, str, float, float]] = []
        self._plan: Mapping[str, float] = {}
        self._optimistic: Estimate | None = None
        self._out_of_sample: Estimate | None = None

    def replicate(self, count: int, size: int) -> dict[int, Mapping[str, float]]:
        """Returns the different plans, by replication."""
        plans: dict[int, Mapping[str, float]] = {}
        bounds = []
        for number in range(1, count + 1):
            problem = self._sample("replication", number, size)
            result = self._solves.solve(f"replication {number} of {count}", problem)
            # A plan's objective may be worse than the sample's optimum, and would shift this side inwards.
            bounds.append(self._record("replication", number, size, result)[1])
            if result.plan not in plans.values():
                plans[number] = result.plan
        self._optimistic = t_interval(bounds, self._confidence)
        return plans

    def screen(self, plans: dict[int, Mapping[str, float]], size: int) -> None:
        """All plans meet the same sample. It flatters the winner, so it takes no part in the estimate."""
        if len(plans) == 1:
            (self._plan,) = plans.values()
            return
        problem, objectives = self._sample("screening", 1, size), {}
        for number, plan in plans.items():
            result = self._solves.simulate(f"the screening of plan {number}", problem, plan)
            objectives[number] = self._record("screening", number, size, result)[0]
        best = (max if self._problem.maximise else min)(objectives, key=objectives.__getitem__)
        self._plan = plans[best]
        if math.isinf(objectives[best]):
            raise Stopped(self._infeasible("as is every other, on the screening sample", ""))

    def evaluate(self, count: int, size: int) -> None:
        """The scenarios of a Latin hypercube depend on each other, so only batch means give a variance."""
        means = []
        for number in range(1, count + 1):
            problem = self._sample("evaluation", number, size)
            result = self._solves.simulate(f"batch {number} of {count}", problem, self._plan)
            means.append(self._record("evaluation", number, size, result)[0])
            if result.status is Status.INFEASIBLE:
                raise Stopped(self._infeasible(f"in batch {number}", result.message))
        self._out_of_sample = t_interval(means, self._confidence)

    def result(self) -> ConfidenceInterval:
        problem, optimistic, achieved = self._problem, self._optimistic, self._out_of_sample
        optimum = gap = None
        if optimistic and achieved:
            # Either outer end fails with half of 1 - confidence, so both hold with the confidence.
            lower, upper = (achieved, optimistic) if problem.maximise else (optimistic, achieved)
            optimum, gap = (lower.low, upper.high), shortfall(achieved, optimistic, problem.maximise)
        return ConfidenceInterval(
            status=self._solves.termination.status,
            message=self._solves.termination.message,
            unit=problem.unit,
            maximise=problem.maximise,
            confidence=self._confidence,
            optimistic=optimistic,
            out_of_sample=achieved,
            optimum=optimum,
            gap=gap.value if gap else None,
            gap_limit=max(gap.high, 0.0) if gap else None,
            plan=self._plan,
            samples=pd.DataFrame(
                self._rows, columns=["purpose", "number", "scenarios", "status", "objective", "bound"]
            ),
        )

    def _sample(self, purpose: str, number: int, size: int) -> Problem:
        seed = (self._sampling.seed, _STREAMS[purpose], number)
        return sample(self._problem, size, seed, self._sampling.method)

    def _record(self, purpose: str, number: int, size: int, result: Result) -> tuple[float, float]:
        """Returns the objective and the proven bound."""
        objective = proven(result, self._problem.maximise)
        bound = objective.high if self._problem.maximise else objective.low
        self._rows.append((purpose, number, size, result.status.value, objective.value, bound))
        return objective.value, bound

    def _infeasible(self, where: str, conflict: str) -> Termination:
        self._out_of_sample = infeasible(self._problem.maximise)
        return Termination(
            Status.INFEASIBLE,
            f"The plan is infeasible out of sample, {where}, so the interval has one side only. "
            f"Raise sampling.scenarios, or give shortfalls a price. {conflict}".rstrip(),
        )
