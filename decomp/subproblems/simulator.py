"""One rank's side of `simulate` by a problem's own procedure."""

from collections.abc import Hashable, Iterator, Mapping

from numpy.typing import ArrayLike

from decomp.base.errors import NoSolution, SolverError, Stopped
from decomp.base.status import Status, Termination
from decomp.base.timers import count, timing
from decomp.model.operation import Operation
from decomp.model.problem import Block
from decomp.subproblems.block_results import BlockResults, weighted_results
from decomp.subproblems.checks import BlockCheck, of_procedure
from decomp.subproblems.rank import Rank
from decomp.subproblems.standalone import CheckedStandalone

Chain = list[int]
"""The numbers of blocks that are operated in turn."""
Done = tuple[int, BlockResults]
"""A block's number, and its results."""


class Simulator:
    def __init__(self, rank: Rank, as_text: bool) -> None:
        self._compiled, self._settings, self._deadline = rank.compiled, rank.settings, rank.deadline
        self._as_text, self._spool = as_text, rank.spool
        self._models: dict[Hashable, CheckedStandalone] = {}
        self._checks: list[BlockCheck] = []
        """Of the solves since the last block was done."""

    def operate(self, chains: list[Chain]) -> tuple[list[Done], Termination | None]:
        """The blocks that were operated, and why the rest were not."""
        found: list[Done] = []
        try:
            found.extend(self._operate(chains))
        except Stopped as stop:
            return found, stop.termination
        return found, None

    def _operate(self, chains: list[Chain]) -> Iterator[Done]:
        compiled = self._compiled
        assert compiled.problem.procedure is not None
        plan = compiled.named(compiled.first_stage.lower)
        for model in self._models.values():
            model.restart()
        for chain in chains:
            blocks = [compiled.blocks[number] for number in chain]
            operated = compiled.problem.procedure(blocks, plan, self._solve)
            for number, block, (costs, measures, tables) in zip(chain, blocks, operated, strict=True):
                shown = tables() if self._settings.output.tables else {}
                check, self._checks = of_procedure(self._checks, float(sum(costs.values()))), []
                count("blocks")
                found = costs, measures, shown, check
                yield (
                    number,
                    self._spool.held(weighted_results(compiled.problem, block, *found, self._as_text)),
                )

    def _solve(self, block: Block, series: Mapping[str, ArrayLike]) -> Operation:
        self._deadline.check()
        count("block solves")
        key = block if block.structure is None else block.structure
        if key not in self._models:
            structure = self._compiled.problem.structure(block)
            self._models[key] = CheckedStandalone(structure, self._settings, self._deadline)
        try:
            operation = self._models[key].solve(block, series)
        except NoSolution as error:
            status = Status.UNBOUNDED if error.unbounded else Status.INFEASIBLE
            raise Stopped(Termination(status, str(error), error.proof)) from None
        except SolverError as error:
            raise Stopped(Termination(Status.NUMERICAL_TROUBLE, f"{block.name}: {error}")) from None
        with timing("certificate"):
            self._checks.append(self._models[key].check())
        return operation
