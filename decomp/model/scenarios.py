"""Whole scenarios: which blocks make up each, and the same problem under other probabilities."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np

from decomp.base.errors import InputError
from decomp.base.tolerances import NEGLIGIBLE, PROBABILITY_SUM
from decomp.lp.arrays import Floats, Indices
from decomp.model.operation import Operation
from decomp.model.problem import Block, FirstStage, Problem
from decomp.model.settings import SamplingSettings
from decomp.model.structure import Structure


@dataclass(frozen=True)
class Scenarios:
    names: list[str]
    probabilities: Floats
    of_block: Indices

    def costs(self, weighted: Floats) -> Floats:
        """What each scenario costs if it comes about, from the weighted costs of the blocks."""
        return np.bincount(self.of_block, weighted, len(self.names)) / self.probabilities


def weighted_blocks(problem: Problem) -> list[Block]:
    """Those that have a say in the plan. A scenario of probability 0 is never drawn or averaged."""
    return [block for block in problem.blocks() if block.weight != 0]


def scenarios_of(blocks: Sequence[Block]) -> Scenarios:
    """Raises InputError if the blocks do not add up to scenarios with probabilities."""
    places: dict[str, int] = {}
    probabilities: list[float] = []
    for block in blocks:
        name, probability = block.scenario or block.name, block.probability or block.weight
        if places.setdefault(name, len(places)) == len(probabilities):
            probabilities.append(probability)
        elif abs(probabilities[places[name]] - probability) > NEGLIGIBLE:
            raise InputError(
                f"This needs whole scenarios, but {name} has the probability "
                f"{probabilities[places[name]]:g} and, in {block.name}, {probability:g}. "
                "Give it the same one in every period."
            )
    if abs(sum(probabilities) - 1) > PROBABILITY_SUM:
        raise InputError(
            f"This needs whole scenarios, but their probabilities sum to {sum(probabilities):g}. "
            "Make them sum to 1, with the same scenarios in every period."
        )
    of_block = np.array([places[block.scenario or block.name] for block in blocks], np.intp)
    return Scenarios(list(places), np.array(probabilities), of_block)


def sample(
    problem: Problem, count: int, seed: int | Sequence[int], method: Literal["latin", "random"]
) -> Problem:
    """A Latin hypercube puts one draw in each of `count` equal slices of every random number."""
    random, shape = np.random.default_rng(seed), (count, problem.randomness)
    uniforms = random.random(shape)
    if method == "latin":
        slices = random.permuted(np.broadcast_to(np.arange(count)[:, None], shape), axis=0)
        uniforms = (slices + uniforms) / count
    return problem.sample(uniforms)


def as_sampled(problem: Problem, sampling: SamplingSettings) -> Problem:
    count = sampling.scenarios
    return sample(problem, count, sampling.seed, sampling.method) if count else problem


def resample(problem: Problem, uniforms: Floats) -> Problem:
    """Draw from a problem's own scenarios. One that comes up twice counts twice."""
    scenarios = scenarios_of(weighted_blocks(problem))
    ends = np.cumsum(scenarios.probabilities)
    counts = np.bincount(np.searchsorted(ends / ends[-1], uniforms, side="right"), minlength=len(ends))
    return Reweighted(problem, dict(zip(scenarios.names, (counts / len(uniforms)).tolist(), strict=True)))


class Reweighted(Problem):
    """Another problem with new probabilities. A scenario that is given none is left out."""

    def __init__(self, problem: Problem, probabilities: Mapping[str, float]) -> None:
        self._problem = problem
        self._probabilities = probabilities
        self._originals = {block.name: block for block in weighted_blocks(problem)}
        self.name, self.unit, self.maximise = problem.name, problem.unit, problem.maximise
        self.input_hash, self.procedure = problem.input_hash, problem.procedure
        self.added_options = dict(problem.added_options)
        self.criterion = problem.criterion
        for name in (
            *("overview", "refusal", "diagnosis", "candidates", "view", "facts", "notes", "options"),
            *("input_paths", "summary_entries", "result_files", "operation_warnings", "totals"),
        ):
            setattr(self, name, getattr(problem, name))

    def blocks(self) -> Sequence[Block]:
        return [
            replace(block, weight=block.weight * new / (block.probability or block.weight), probability=new)
            for block in self._originals.values()
            if (new := self._probabilities.get(block.scenario or block.name, 0.0)) > 0
        ]

    def expected(self, probabilities: Mapping[str, float] | None = None) -> Problem | None:
        own = {name: p for name, p in self._probabilities.items() if p > 0}
        return self._problem.expected(probabilities or own)

    def first_stage(self) -> FirstStage:
        return self._problem.first_stage()

    def structure(self, block: Block) -> Structure:
        return self._problem.structure(self._originals[block.name])

    def series(self, block: Block) -> Any:
        return self._problem.series(self._originals[block.name])

    def block_input(self, block: Block) -> Any:
        return self._problem.block_input(self._originals[block.name])

    def add_input(self, block: Block, data: Any) -> None:
        self._problem.add_input(self._originals[block.name], data)

    def tables(self, block: Block, operation: Operation) -> Any:
        return self._problem.tables(self._originals[block.name], operation)

    def measures(self, block: Block, operation: Operation) -> Any:
        return self._problem.measures(self._originals[block.name], operation)


class Weighted(Reweighted):
    """Another problem without its blocks of weight 0. The others stay exactly as they are."""

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem, {})

    def blocks(self) -> Sequence[Block]:
        return weighted_blocks(self._problem)

    def expected(self, probabilities: Mapping[str, float] | None = None) -> Problem | None:
        return self._problem.expected(probabilities)
