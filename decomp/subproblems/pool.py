"""All the blocks, as rank 0 sees them. Plans and cuts cross MPI, models never do."""

import hashlib
import json
from collections.abc import Callable, Iterator, Sequence
from typing import TypeVar

import numpy as np

from decomp.base.mpi import Remote
from decomp.base.timers import timing
from decomp.lp.arrays import Floats, sparse
from decomp.lp.scaling import is_badly_scaled
from decomp.model.compiler.compiled import Subperiod
from decomp.subproblems.block_results import BlockResults
from decomp.subproblems.cuts import SubproblemResult
from decomp.subproblems.integer import Wanted
from decomp.subproblems.linking.constraints import LinkingConstraints
from decomp.subproblems.local import LocalSubproblems
from decomp.subproblems.rank import Rank
from decomp.subproblems.subperiods import LocalSubperiods

T = TypeVar("T")


class SubproblemPool:
    """Subperiods are dealt out in turn, which spreads the seasons and the periods over the ranks."""

    def __init__(self, ranks: Remote[Rank], uninterruptible: bool) -> None:
        """With `uninterruptible`, no limit or signal stops the compilation."""
        self.compiled = compiled = ranks.local.compiled
        self.ranks, self.deadline = ranks.communicator.size, ranks.local.deadline
        self._slack_penalty, self.has_operation = np.inf, False
        """Whether the ranks hold the operation of the incumbent."""
        self.subperiods = compiled.subperiods(ranks.local.settings.splitting.block_hours)
        self.names = [subperiod.name for subperiod in self.subperiods]
        with timing("compile"):
            compiling = ranks.build(LocalSubperiods, self.dealt(range(len(self.subperiods))), uninterruptible)
            contributions = self._in_order(compiling.call_all(LocalSubperiods.contributions))
            self.linking = linking = LinkingConstraints(compiled, contributions)
            self.first_stage, self.first_stage_rows = linking.first_stage, linking.first_stage_rows
            self._local = compiling.build(
                LocalSubproblems, self.dealt(linking.fixing_rows()), self.first_stage
            )
            self._infos = self._in_order(self._local.call_all(LocalSubproblems.infos))
        self._gather_induced_constraints()
        self.is_split = len(self.subperiods) > len(compiled.blocks)
        self.scenario_count = len({block.scenario or block.name for block in compiled.blocks})
        self.integer_investments = self.first_stage.integer & ~linking.variables
        self.recourse_bounds = np.array([info.recourse_bound for info in self._infos])
        self.weights = np.array([subperiod.block.weight for subperiod in self.subperiods])
        chances = np.array([each.block.probability or each.block.weight for each in self.subperiods])
        self.chances = chances / chances.mean()
        """The probability of each subperiod's scenario, over the mean of all."""
        self.is_tiny = all(info.tiny for info in self._infos)
        first = compiled.first_stage
        self.is_badly_scaled = is_badly_scaled(first.cost, first.matrix) or any(
            info.badly_scaled for info in self._infos
        )
        self.kinds = [info.kind for info in self._infos]
        self.rows = np.array([info.rows for info in self._infos])
        self.integer_operation = any(info.integer for info in self._infos)

    @property
    def on_ranks(self) -> Remote[LocalSubproblems]:
        return self._local

    def identity(self) -> dict[str, str]:
        """What must be the same for cuts to carry over from one run to another."""
        compiled, problem = self.compiled, self.compiled.problem
        digests = [compiled.first_stage_digest(), *(info.digest for info in self._infos)]
        layout = [list(compiled.investments), [(p.name, f"{p.block.weight:.12g}") for p in self.subperiods]]
        return {
            "input": (problem.input_hash or "")
            + (hashlib.sha256("".join(digests).encode()).hexdigest() if any(digests[1:]) else ""),
            "model settings": json.dumps(dict(problem.options()), sort_keys=True),
            "relax setting": json.dumps(compiled.relax),
            "given plan": json.dumps(None if compiled.plan is None else sorted(compiled.plan.items())),
            "blocks and investments": hashlib.sha256(json.dumps(layout).encode()).hexdigest(),
        }

    def evaluate(
        self, plan: Floats, *, only: list[int] | None = None, along_ray: bool = False
    ) -> list[SubproblemResult]:
        """Solve blocks without their integrality: all of them, or those of a rising list."""
        asked = range(len(self.subperiods)) if only is None else only
        return self._of(
            asked, lambda own: self._local.call_each(LocalSubproblems.evaluate, own, plan, along_ray)
        )

    def bound(self, plan: Floats, only: list[int]) -> list[SubproblemResult]:
        """Lower bounds and cuts from the duals of similar blocks on the same rank."""
        return self._of(only, lambda own: self._local.call_each(LocalSubproblems.bound, own, plan))

    def solve_within(self, block: int, plan: Floats, least: Floats, most: Floats) -> Floats | None:
        """A block's best values of its linking variables in these ranges, if it has any."""
        number, owner = divmod(block, self.ranks)
        asked = [(number, plan, least, most) if rank == owner else None for rank in range(self.ranks)]
        with timing("subproblems"):
            return self._local.call_each(LocalSubproblems.solve_within, asked)[owner]

    def solve_mip(self, gap: float, wanted: Wanted) -> list[SubproblemResult]:
        """Solve every block again under the last plan, with its integrality."""
        with timing("subproblems"):
            return self._in_order(self._local.call_all(LocalSubproblems.solve_mip, gap, wanted))

    def is_integral(self, plan: Floats) -> bool:
        values = plan[self.integer_investments]
        return bool(np.all(values == np.round(values)))

    def set_slack_penalty(self, penalty: float) -> None:
        """What a subperiod pays for slack. At zero it ignores the short-term linking constraints."""
        if self.linking.count and penalty != self._slack_penalty:
            self._slack_penalty = penalty
            self._local.call_all(LocalSubproblems.set_slack_penalty, penalty)

    def linking_values(self, plan: Floats) -> Floats:
        """The plan last evaluated, with the linking values that the subperiods took where they used slack.

        Where both sides of a linking constraint missed it, the earlier subperiod has its way.
        """
        plan = plan.copy()
        for columns, values in reversed(
            self._in_order(self._local.call_all(LocalSubproblems.linking_values))
        ):
            plan[columns] = values
        return plan

    def store_incumbent(self) -> list[Floats]:
        """The last plan is the new incumbent. Returns the values of each block's integer variables."""
        self.has_operation = True
        return self._in_order(self._local.call_all(LocalSubproblems.store_incumbent))

    def has_operation_at_hand(self) -> bool:
        """Whether the incumbent's tables need no further solve."""
        return self.has_operation and not any(self._local.call_all(LocalSubproblems.evicts_solution))

    def recover_incumbent(self, plan: Floats, integers: list[Floats]) -> Floats:
        """The operation of a plan again, and its weighted costs. With its integers known, that is an LP."""
        self.set_slack_penalty(np.inf)
        with timing("subproblems"):
            replies = self._local.call_each(LocalSubproblems.recover_incumbent, self.dealt(integers), plan)
        costs = np.array(self._in_order(replies))
        self.has_operation = bool(np.all(costs < np.inf))
        return costs

    def block_results(self, as_text: bool) -> Iterator[tuple[Subperiod, BlockResults]]:
        """The operation under the incumbent. A message holds one block."""
        for number, first in enumerate(range(0, len(self.subperiods), self.ranks)):
            replies = self._local.call_all(LocalSubproblems.block_results, number, as_text)
            for subperiod, found in zip(self.subperiods[first:], replies, strict=False):
                if found is not None:
                    yield subperiod, found

    def _gather_induced_constraints(self) -> None:
        named = zip(reversed(self.names), reversed(self._infos), strict=True)
        rows = ((block, *each) for block, info in named for each in info.induced_constraints.items())
        found = {row: f"{name} of {block}" for block, row, name in rows}
        if found:
            columns, values, lower, upper = zip(*found, strict=True)
            entries = np.concatenate(values), np.concatenate(columns), np.cumsum([0, *map(len, columns)])
            matrix = sparse.csr_array(entries, shape=(len(found), len(self.first_stage.cost)))
            self.first_stage = self.first_stage.with_rows(matrix, np.array(lower), np.array(upper))
            self.first_stage_rows = [*self.first_stage_rows, *found.values()]

    def _of(self, blocks: Sequence[int], call: Callable[[list[list[int]]], list[list[T]]]) -> list[T]:
        """`call` gets each rank's numbers of the blocks."""
        asked: list[list[int]] = [[] for _ in range(self.ranks)]
        for block in blocks:
            asked[block % self.ranks].append(block // self.ranks)
        with timing("subproblems"):
            replies = [iter(reply) for reply in call(asked)]
        return [next(replies[block % self.ranks]) for block in blocks]

    def dealt(self, items: Sequence[T]) -> list[list[T]]:
        return [list(items[rank :: self.ranks]) for rank in range(self.ranks)]

    def _in_order(self, replies: list[list[T]]) -> list[T]:
        return [replies[index % self.ranks][index // self.ranks] for index in range(len(self.subperiods))]
