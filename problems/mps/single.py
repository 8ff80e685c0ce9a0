"""One MPS file as a problem with a first stage and nothing after it."""

import re
from collections.abc import Mapping, Sequence
from pathlib import Path

from decomp import Block, FirstStage, Problem, Structure
from problems.mps.equations import build
from problems.mps.files import STOCH, TIME, lookalikes, stem
from problems.mps.model import size, some
from problems.mps.reader import read_mps
from problems.mps.records import digest

# In a master that Antares-Xpansion saved, these stand for the cost of the subproblems.
_COST_COLUMN = re.compile(r"alpha(_\d+)?|overall_cost")


class SingleFile(Problem):
    def __init__(self, path: Path) -> None:
        self.mps = read_mps(path)
        self.name, self.maximise, self.input_hash = stem(path), self.mps.maximise, digest(path)
        if beside := [file.name for file in lookalikes(path.parent, TIME + STOCH)]:
            self.mps.notes.append(
                f"{path.name} is solved on its own, without {some(beside)}. "
                "For an SMPS problem, give the stoch file."
            )

    def first_stage(self) -> FirstStage:
        mps = self.mps
        model = build(
            Structure(),
            mps.constraints(),
            mps.columns,
            constant=mps.constant,
            maximise=self.maximise,
        )
        names = [name for name in mps.columns if not _COST_COLUMN.fullmatch(name)]
        return FirstStage(model, {name: model.column[name] for name in names})

    def blocks(self) -> Sequence[Block]:
        return []

    def structure(self, block: Block) -> Structure:
        raise KeyError(f"{self.name} has no blocks.")

    def facts(self) -> Mapping[str, object]:
        return {"family": "MPS file", "first stage": size(self.mps.constraints(), self.mps.columns)}

    def notes(self) -> Sequence[str]:
        costs = [name for name in self.mps.columns if _COST_COLUMN.fullmatch(name)]
        note = f"Antares-Xpansion's cost columns are not listed as investments ({some(costs)})."
        return [*self.mps.notes, *([note] if costs else [])]
