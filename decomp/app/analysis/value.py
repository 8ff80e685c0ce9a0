"""The value of the stochastic solution, and the expected value of perfect information."""

import math
from collections.abc import Mapping
from dataclasses import astuple, dataclass, fields
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from decomp.app.analysis import files
from decomp.app.analysis.estimate import Estimate, proven, shortfall
from decomp.app.analysis.mean import mean_problem
from decomp.app.analysis.solves import Solves, refuse_risk
from decomp.app.api import Source, read_sampled
from decomp.app.output.result import Result
from decomp.base.errors import Stopped
from decomp.base.status import Status, Termination
from decomp.base.tolerances import COST
from decomp.model.criterion import refuse_criterion
from decomp.model.problem import Problem
from decomp.model.scenarios import Reweighted, Weighted, scenarios_of
from decomp.model.settings import Settings

_LABELS = {
    "stochastic": "Stochastic optimum",
    "mean_value": "Optimum on mean data",
    "mean_value_outcome": "Mean-value plan, over the scenarios",
    "wait_and_see": "Wait and see",
    "vss": "Value of the stochastic solution",
    "evpi": "Value of perfect information",
}


@dataclass(frozen=True)
class InformationValue:
    """Each interval is what the gaps of the solves allow. What a stopped analysis did not reach is None."""

    status: Status
    message: str
    unit: str
    sample_size: int | None
    """If given, every figure is that of one sample of so many scenarios, and not of the whole problem."""
    stochastic: Estimate | None
    mean_value: Estimate | None
    """The optimum of the expected-value problem."""
    mean_value_outcome: Estimate | None
    """The expected objective of that problem's plan. Infinite if some scenario cannot be operated."""
    wait_and_see: Estimate | None
    vss: Estimate | None
    evpi: Estimate | None
    stochastic_plan: Mapping[str, float]
    mean_value_plan: Mapping[str, float]
    scenarios: pd.DataFrame
    """Each scenario's probability, and its whole objective under either plan and with foresight."""

    def __str__(self) -> str:
        lines = [] if self.status is Status.OPTIMAL else [f"Status: {self.status}"]
        lines += [f"In {self.unit}:"] if self.unit else []
        lines += [f"{label:<37}{getattr(self, name) or '-'}" for name, label in _LABELS.items()]
        if self.mean_value_outcome and math.isinf(self.mean_value_outcome.value):
            lines.append("The mean-value plan is infeasible in some scenario.")
        if self.sample_size:
            lines.append(
                f"These are the figures of one sample of {self.sample_size} scenarios. "
                "The intervals leave out its sampling error."
            )
        return "\n".join(lines)


def value_of_information(
    source: Source,
    settings: Settings | None = None,
    *,
    out: Path | str | None = None,
    progress: bool = False,
    communicator: Any = None,
) -> InformationValue:
    """What it is worth to plan for the scenarios rather than for their mean, and to know which will come.

    Bad input raises `InputError`. Every other ending is a status of the result.
    """
    settings = settings or Settings()
    refuse_risk(settings, "The value of information")
    with Solves(settings, progress, communicator) as solves:
        problem = read_sampled(source, settings)
        refuse_criterion(problem, "The value of information")
        # No figure depends on a scenario of probability 0, so no solve needs to operate one.
        comparison = _Comparison(Weighted(problem), mean_problem(problem), solves)
        folder = files.prepare(out, source, solves)
        for note in problem.notes():
            solves.say(f"Note: {note}")
        with solves.until_stopped():
            comparison.run()
        value = comparison.result(settings.sampling.scenarios)
        solves.conclude(value)
        if folder:
            findings = {f.name: getattr(value, f.name) for f in fields(value) if f.name != "scenarios"}
            plans = pd.DataFrame({"stochastic": value.stochastic_plan, "mean_value": value.mean_value_plan})
            tables = {"scenarios": value.scenarios, "plans": plans.rename_axis("name")}
            files.write(folder, files.summarise("value", findings, problem, settings, solves), tables, solves)
            solves.say(f"Results: {folder.path}")
    return value


class _Comparison:
    """Keeps each figure as it is found, so that a stop loses none."""

    def __init__(self, problem: Problem, mean: Problem, solves: Solves) -> None:
        self._problem, self._mean, self._solves = problem, mean, solves
        self._scenarios = scenarios_of(problem.blocks())
        self._shares = self._scenarios.probabilities / self._scenarios.probabilities.sum()
        self._figures: dict[str, Estimate] = {}
        self._plans: dict[str, Mapping[str, float]] = {"stochastic_plan": {}, "mean_value_plan": {}}
        self._columns = {name: np.full(len(self._shares), np.nan) for name in (*self._plans, "wait_and_see")}
        self._remark = ""

    def run(self) -> None:
        problem, solves, figures = self._problem, self._solves, self._figures
        result = solves.solve("the stochastic problem", problem)
        figures["stochastic"] = proven(result, problem.maximise)
        self._keep("stochastic_plan", result)

        result = solves.solve("the expected-value problem", self._mean)
        figures["mean_value"] = proven(result, problem.maximise)
        self._plans["mean_value_plan"] = result.plan
        result = solves.simulate("the test of the mean-value plan", problem, result.plan)
        figures["mean_value_outcome"] = proven(result, problem.maximise)
        if result.status is Status.INFEASIBLE:
            self._remark = f"The mean-value plan is infeasible in some scenario. {result.message}"
        else:
            self._keep("mean_value_plan", result)
        figures["vss"] = self._advantage("mean_value_outcome", "stochastic")

        figures["wait_and_see"] = self._wait_and_see()
        figures["evpi"] = self._advantage("stochastic", "wait_and_see")

    def result(self, sample_size: int | None) -> InformationValue:
        termination, scenarios = self._solves.termination, self._scenarios
        names = pd.Index(scenarios.names, name="scenario")
        table = pd.DataFrame({"probability": scenarios.probabilities, **self._columns}, names)
        return InformationValue(
            termination.status,
            "\n".join(filter(None, (termination.message, self._remark))),
            self._problem.unit,
            sample_size,
            **{name: self._figures.get(name) for name in _LABELS},
            stochastic_plan=self._plans["stochastic_plan"],
            mean_value_plan=self._plans["mean_value_plan"],
            scenarios=table,
        )

    def _keep(self, name: str, result: Result) -> None:
        operation = np.array([result.scenario_costs[scenario] for scenario in self._scenarios.names])
        first_stage = result.objective - self._scenarios.probabilities @ operation
        self._plans[name], self._columns[name] = result.plan, first_stage + operation

    def _wait_and_see(self) -> Estimate:
        names, total = self._scenarios.names, np.zeros(3)
        # Probabilities may miss 1 by round-off. The stochastic problem weights operation by them as they are.
        certain = float(self._scenarios.probabilities.sum())
        for number, name in enumerate(names):
            label = f"{name} alone (scenario {number + 1} of {len(names)})"
            result = self._solves.solve(label, Reweighted(self._problem, {name: certain}))
            optimum = proven(result, self._problem.maximise)
            self._columns["wait_and_see"][number] = optimum.value
            total += self._shares[number] * np.array(astuple(optimum))
        return Estimate(*total.tolist())

    def _advantage(self, worse: str, better: str) -> Estimate:
        """It cannot be negative, so only the gaps can make it seem so."""
        figures = self._figures
        difference = shortfall(figures[worse], figures[better], self._problem.maximise)
        scale = max(np.abs(self._columns["stochastic_plan"]).max(), 1.0)
        if difference.high < -COST * scale:
            message = (
                f'"{_LABELS[worse]}" is better than "{_LABELS[better]}", beyond their gaps. Check that the '
                "mean problem keeps the first stage, and the coefficient ranges that `decomp check` reports."
            )
            raise Stopped(Termination(Status.NUMERICAL_TROUBLE, message))
        return Estimate(*(max(0.0, number) for number in astuple(difference)))
