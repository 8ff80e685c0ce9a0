"""`simulate` by a problem's own procedure: chains of blocks, shared among the ranks."""

from collections import defaultdict
from collections.abc import Hashable, Iterator
from dataclasses import replace
from itertools import groupby, zip_longest

import numpy as np

from decomp.algorithms.interface import EvaluatedPlan, Sink, SolveOutcome
from decomp.base.mpi import Remote
from decomp.base.status import Status, Termination
from decomp.base.timers import timing
from decomp.base.tuning import BLOCKS_A_MESSAGE
from decomp.model.compiler.compiled import Subperiod
from decomp.model.risk import Risk, ScenarioRisk
from decomp.subproblems.rank import Rank, send_inputs
from decomp.subproblems.simulator import Chain, Simulator


class Simulation:
    def __init__(self, ranks: Remote[Rank], risk: Risk) -> None:
        self._ranks, self._compiled = ranks, ranks.local.compiled
        self._risk = ScenarioRisk(risk, self._compiled.blocks)

    def solve(self, sink: Sink) -> SolveOutcome:
        blocks, done = self._compiled.blocks, 0
        costs, bounds = np.zeros((2, len(blocks)))
        simulators = self._ranks.build(Simulator, [sink.as_text] * self._ranks.communicator.size)
        for dealt in self._rounds():
            self._ranks.local.progress(done, len(blocks))
            send_inputs(self._ranks, [[blocks[n] for chain in own for n in chain] for own in dealt])
            with timing("subproblems"):
                replies = simulators.call_each(Simulator.operate, dealt)
            for number, results in (each for found, _ in replies for each in found):
                block, check, done = blocks[number], results.check, done + 1
                costs[number], bounds[number] = block.weight * check.cost, block.weight * check.bound
                sink.take([(Subperiod(block, range(block.steps)), results)])
            for stop in (stop for _, stop in replies if stop):
                message = f"{stop.message} The tables hold {done} of {len(blocks)} blocks.".strip()
                return SolveOutcome(replace(stop, message=message))
        first = self._compiled.first_stage
        building = float(first.cost @ first.lower + first.offset)
        best = EvaluatedPlan(first.lower, building + self._risk.total(costs))
        return SolveOutcome(Termination(Status.OPTIMAL), best, building + self._risk.total(bounds))

    def _rounds(self) -> Iterator[tuple[list[Chain], ...]]:
        """Each rank's chains, a few at a time, so that the tables are written as they come.

        A batch starts cold and holds one scenario, so its results do not depend on the ranks or the others.
        """
        chains: defaultdict[Hashable, Chain] = defaultdict(list)
        for number, block in enumerate(self._compiled.blocks):
            chains[block if block.chain is None else block.chain].append(number)
        batches: list[list[Chain]] = []
        for _, alike in groupby(chains.values(), lambda chain: self._compiled.blocks[chain[0]].scenario):
            batches.append([])
            for chain in alike:
                if sum(map(len, batches[-1])) >= BLOCKS_A_MESSAGE:
                    batches.append([])
                batches[-1].append(chain)
        return zip_longest(*[iter(batches)] * self._ranks.communicator.size, fillvalue=[])
