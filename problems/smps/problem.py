"""An SMPS triple as a two-stage problem: a block for each scenario."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from decimal import Decimal
from functools import cached_property
from pathlib import Path

import pandas as pd

from decomp import Block, FirstStage, InputError, Operation, Problem, Structure
from decomp.tables import Source
from problems.mps.equations import build
from problems.mps.files import stem
from problems.mps.model import MpsModel, size, some
from problems.mps.reader import read_mps
from problems.mps.records import digest
from problems.received import Received
from problems.smps.distribution import Distribution, Floats
from problems.smps.entries import Entry
from problems.smps.files import find_files
from problems.smps.recourse import Recourse
from problems.smps.stages import Stage, read_stages
from problems.smps.stoch import read_stoch

MOST_SCENARIOS = 100_000


@dataclass(frozen=True)
class Case:
    stoch: Path
    core: MpsModel
    stages: tuple[Stage, Stage]
    distribution: Distribution
    notes: list[str]
    bare: bool = False
    """The values of its listed scenarios are left out."""


def read_smps(path: Path) -> "StochasticProgram":
    files, unused = find_files(path)
    core_file, time_file, stoch_file = files
    core = read_mps(core_file)
    stages, time_notes = read_stages(time_file, core)
    distribution, notes = read_stoch(stoch_file, core, stages)
    notes = [*core.notes, *time_notes, *notes]
    if unused or len({stem(file).casefold() for file in files}) > 1:
        notes.append(f"The files read are {core_file.name}, {time_file.name} and {stoch_file.name}.")
    if unused:
        notes.append(f"Other files in the folder are not read ({some([file.name for file in unused])}).")
    return StochasticProgram(
        Case(stoch_file, core, stages, distribution, notes), distribution, digest(*files)
    )


class StochasticProgram(Problem):
    """A case under its own distribution, or under a sample or the mean of it."""

    def __init__(self, case: Case, distribution: Distribution, input_hash: str) -> None:
        self.case, self.distribution = case, distribution
        self.name, self.maximise, self.input_hash = stem(case.stoch), case.core.maximise, input_hash
        self.randomness = len(distribution.factors)
        self._recourse = Recourse(case.core, case.stages, distribution.entries)
        self._received = Received[str, Floats]()

    def first_stage(self) -> FirstStage:
        stage = self.case.stages[0]
        constant = 0.0 if Entry("constant") in self.distribution.entries else self.case.core.constant
        model = build(Structure(), stage.rows, stage.columns, constant=constant, maximise=self.maximise)
        return FirstStage(model, dict(model.column.items()))

    def blocks(self) -> Sequence[Block]:
        names, probabilities = self._numbers, self.distribution.probabilities().tolist()
        probabilities += [0.0] * (len(names) - len(probabilities))
        return [
            Block(name, p, structure="recourse", scenario=name, probability=None if p else 0.0)
            for name, p in zip(names, probabilities, strict=True)
        ]

    def structure(self, block: Block) -> Structure:
        return self._recourse.structure()

    def series(self, block: Block) -> Mapping[str, Floats]:
        return self._recourse.series(self._values(block))

    def without_inputs(self) -> Problem:
        """Independent factors are short, whatever the number of scenarios, so they stay."""
        if not self.case.distribution.is_listed:
            return self
        distribution = self.distribution.without_values()
        case = replace(self.case, distribution=distribution, bare=True)
        return StochasticProgram(case, distribution, f"{self.input_hash}")

    def block_input(self, block: Block) -> Floats | None:
        return self._values(block) if self.case.distribution.is_listed else None

    def add_input(self, block: Block, data: Floats) -> None:
        self._received[block.name] = data

    def tables(self, block: Block, operation: Operation) -> Mapping[str, pd.DataFrame]:
        table = operation.values("column")
        table.index = pd.Index([block.name], name="scenario")
        return {"recourse": table}

    def sample(self, uniforms: Floats) -> Problem:
        return self._under(self.distribution.sample(uniforms), uniforms.tobytes())

    def expected(self, probabilities: Mapping[str, float] | None = None) -> Problem | None:
        if probabilities is not None:  # Its own samples carry theirs.
            return None
        return self._under(self.distribution.mean(), b"mean")

    def facts(self) -> Mapping[str, object]:
        (first, second), whole = self.case.stages, self.case.distribution
        kinds = Counter(entry.kind for entry in whole.entries)
        used = "" if self.distribution is whole else f"{_count(self.distribution)} in place of "
        more = f", and {whole.weightless:,} of probability 0" if whole.weightless and _fits(whole) else ""
        return {
            "family": "SMPS",
            "first stage": size(first.rows, first.columns),
            "second stage": size(second.rows, second.columns),
            "random": ", ".join(f"{n} {kind}{'s' * (n > 1)}" for kind, n in kinds.items()) or "nothing",
            "scenarios": used + _count(whole) + more,
        }

    def notes(self) -> Sequence[str]:
        if not self.distribution.weightless or _fits(self.distribution):
            return self.case.notes
        return [
            *self.case.notes,
            f"Scenarios of probability 0 are left out: with them there are more than {MOST_SCENARIOS:,}.",
        ]

    @cached_property
    def _numbers(self) -> dict[str, int]:
        count = self.distribution.count
        # A sample is as large as the user asked for.
        if self.distribution is self.case.distribution and (count is None or count > MOST_SCENARIOS):
            reason = "a law is continuous" if count is None else f"at most {MOST_SCENARIOS:,} are listed"
            raise InputError(
                f"{self.case.stoch}: there are {_count(self.distribution)} scenarios, and {reason}. "
                "Solve a sample with --set sampling.scenarios=N."
            )
        weightless = self.distribution.weightless_names() if _fits(self.distribution) else ()
        return {name: number for number, name in enumerate([*self.distribution.names(), *weightless])}

    def _values(self, block: Block) -> Floats:
        return (
            self._received[block.name]
            if self.case.bare
            else self.distribution.values(self._numbers[block.name])
        )

    def _under(self, distribution: Distribution, recipe: bytes) -> "StochasticProgram":
        return StochasticProgram(self.case, distribution, Source(f"{self.input_hash}", recipe).digest)


def _fits(distribution: Distribution) -> bool:
    """Whether there is room to list the scenarios of probability 0 too."""
    return distribution.count is not None and distribution.count + distribution.weightless <= MOST_SCENARIOS


def _count(distribution: Distribution) -> str:
    if (count := distribution.count) is None:
        return "infinitely many"
    # A count can be too large for a float.
    return f"{count:,}" if count < 10**15 else f"{Decimal(count):.2e}"
