"""All the blocks, as rank 0 sees them. Plans and cuts cross MPI, models never do."""

import hashlib
import json
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, TypeVar, TypeVarTuple

import numpy as np

from decomp.base.mpi import Remote
from decomp.base.timers import timing
from decomp.base.tuning import SPARE_PLANS
from decomp.lp.arrays import Floats, sparse
from decomp.lp.highs import Basis
from decomp.lp.scaling import is_badly_scaled
from decomp.model.compiler.compiled import Subperiod
from decomp.model.problem import Block
from decomp.subproblems.block_results import BlockResults
from decomp.subproblems.cuts import Cut, SubproblemResult
from decomp.subproblems.dealing import Deal
from decomp.subproblems.integer import Wanted
from decomp.subproblems.linking.constraints import LinkingConstraints
from decomp.subproblems.local import LocalSubproblems, Solves
from decomp.subproblems.posted import PostedSolves
from decomp.subproblems.rank import Rank, send_inputs
from decomp.subproblems.subperiods import LocalSubperiods

T = TypeVar("T")
Held = TypeVar("Held")
Shared = TypeVarTuple("Shared")


class SubproblemPool:
    def __init__(self, ranks: Remote[Rank], uninterruptible: bool, sample: Sequence[int] = ()) -> None:
        """With `uninterruptible`, no limit or signal stops the compilation. The sample is dealt first."""
        self._ranks, self.compiled = ranks, (compiled := ranks.local.compiled)
        self.communicator, self.deadline = ranks.communicator, ranks.local.deadline
        self.slack_penalty, self.has_operation = np.inf, False
        """Whether the ranks hold the operation of the incumbent."""
        self.subperiods = compiled.subperiods(ranks.local.settings.splitting.block_hours)
        self.names = [subperiod.name for subperiod in self.subperiods]
        self.is_split = len(self.subperiods) > len(compiled.blocks)
        self.deal = self._first_deal(sample)
        held = self.deal.by_rank(copies=len(self.deal.copies))
        self._send_inputs(held)
        with timing("compile"):
            compiling = ranks.build(LocalSubperiods, held, uninterruptible)
            contributions = self.of_blocks(compiling, LocalSubperiods.contributions)
            self.linking = linking = LinkingConstraints(compiled, contributions)
            self.first_stage, self.first_stage_rows = linking.first_stage, linking.first_stage_rows
            fixing_rows = linking.fixing_rows()
            dealt = [{block: fixing_rows[block] for block in own} for own in held]
            self.on_ranks = compiling.build(LocalSubproblems, dealt, self.first_stage)
            self._infos = self.of_blocks(self.on_ranks, LocalSubproblems.infos)
        self.posted = PostedSolves(self.on_ranks, self.deal)
        self._gather_induced_constraints()
        self.scenario_count = len({block.scenario or block.name for block in compiled.blocks})
        self.integer_investments = self.first_stage.integer & ~linking.variables
        self.recourse_bounds = np.array([info.recourse_bound for info in self._infos])
        self.weights = np.array([subperiod.block.weight for subperiod in self.subperiods], float)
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

    def identity(self) -> dict[str, str]:
        """What must be the same for cuts to carry over from one run to another."""
        compiled, problem = self.compiled, self.compiled.problem
        digests = [compiled.first_stage_digest(), *(info.digest for info in self._infos)]
        layout = [list(compiled.investments), [(p.name, f"{p.block.weight:.12g}") for p in self.subperiods]]
        options = {
            key: own
            for key, own in problem.options().items()
            if (key, own) not in problem.added_options.items()
        }
        criterion = compiled.criterion
        limits = {"criterion": json.dumps(list(criterion.limits.items()))} if criterion else {}
        return limits | {
            "input": (problem.input_hash or "")
            + (hashlib.sha256("".join(digests).encode()).hexdigest() if any(digests[1:]) else ""),
            "model settings": json.dumps(options, sort_keys=True),
            "relax setting": json.dumps(compiled.relax),
            "given plan": json.dumps(None if compiled.plan is None else sorted(compiled.plan.items())),
            "blocks and investments": hashlib.sha256(json.dumps(layout).encode()).hexdigest(),
        }

    def evaluate(
        self, plan: Floats, *, only: list[int] | None = None, along_ray: bool = False
    ) -> list[SubproblemResult]:
        """Solve blocks without their integrality: all of them, or those of a rising list."""
        with timing("subproblems"):
            replies = self.on_ranks.call_each(
                LocalSubproblems.evaluate, self.deal.by_rank(only), plan, along_ray
            )
        results = self._measured(replies)
        return [results[block] for block in (range(len(self.subperiods)) if only is None else only)]

    def evaluate_each(self, plans: Sequence[Floats]) -> list[dict[int, SubproblemResult]]:
        """All the blocks under the first plan, and at the same time each set of copies under another."""
        sets = [self.deal.owners, *self.deal.copies][: len(plans)]
        plan_of = {rank: plan for owners, plan in zip(sets, plans, strict=True) for rank in owners.tolist()}
        asked = [
            (own, plan_of.get(rank, plans[0]))
            for rank, own in enumerate(self.deal.by_rank(None, len(sets) - 1))
        ]
        with timing("subproblems"):
            replies = self.on_ranks.call_each(_evaluate_own, asked)
        return [
            {block: replies[rank][0][block] for block, rank in enumerate(owners.tolist())} for owners in sets
        ]

    def bound(self, plan: Floats, only: list[int]) -> list[SubproblemResult]:
        """Lower bounds and cuts from the duals of similar blocks on the same rank."""
        with timing("subproblems"):
            return self.of_blocks(self.on_ranks, LocalSubproblems.bound, plan, only=only)

    def solve_within(self, block: int, plan: Floats, least: Floats, most: Floats) -> Floats | None:
        """A block's best values of its linking variables in these ranges, if it has any."""
        with timing("subproblems"):
            return self.of_blocks(
                self.on_ranks, LocalSubproblems.solve_within, plan, least, most, only=[block]
            )[0]

    def solve_mip(self, gap: float, wanted: Wanted) -> list[SubproblemResult]:
        """Solve every block again under the last plan, with its integrality."""
        with timing("subproblems"):
            replies = self.on_ranks.call_each(LocalSubproblems.solve_mip, self.deal.by_rank(), gap, wanted)
        results = self._measured(replies, solves=0)
        return [results[block] for block in range(len(results))]

    def lagrangian(self, gap: float) -> tuple[Cut, Floats] | None:
        """The Lagrangian cut of the only block, and the plan at which it is tight."""
        with timing("subproblems"):
            return self.of_blocks(self.on_ranks, LocalSubproblems.lagrangian, gap, only=[0])[0]

    def _measured(self, replies: Sequence[Solves], solves: int = 1) -> dict[int, SubproblemResult]:
        """The ranks' results together. Their work is noted."""
        results = {block: result for own, _ in replies for block, result in own.items()}
        self.deal.measure(list(results), np.concatenate([work for _, work in replies]), solves)
        return results

    def balance(self) -> None:
        """Between two plans, move blocks from the busiest ranks to the idlest."""
        if self.is_tiny or not (moves := self.deal.moves()):
            return
        with timing("subproblems"):
            moved = self.of_blocks(self.on_ranks, LocalSubproblems.give, only=list(moves))
            self.deal.owners[list(moves)] = list(moves.values())
            self._send_inputs(self.deal.by_rank(list(moves)))
            self._to_blocks(LocalSubproblems.take, dict(zip(moves, moved, strict=True)))

    def bases(self) -> list[Basis | None]:
        return self.of_blocks(self.on_ranks, LocalSubproblems.bases)

    def start_from(self, bases: Mapping[int, Basis | None], slack_penalty: float) -> int:
        """Bases that were found under that penalty. Returns how many fit."""
        self.set_slack_penalty(slack_penalty)
        return sum(self._to_blocks(LocalSubproblems.start_from, bases))

    def is_integral(self, plan: Floats) -> bool:
        values = plan[self.integer_investments]
        return bool(np.all(values == np.round(values)))

    def set_slack_penalty(self, penalty: float) -> None:
        """What a subperiod pays for slack. At zero it ignores the short-term linking constraints."""
        if self.linking.count and penalty != self.slack_penalty:
            self.slack_penalty = penalty
            self.posted.forget()
            self.on_ranks.call_all(LocalSubproblems.set_slack_penalty, penalty)

    def linking_values(self, plan: Floats) -> Floats:
        """The plan last evaluated, with the linking values that the subperiods took where they used slack.

        Where both sides of a linking constraint missed it, the earlier subperiod has its way.
        """
        plan = plan.copy()
        for columns, values in reversed(self.of_blocks(self.on_ranks, LocalSubproblems.linking_values)):
            plan[columns] = values
        return plan

    def store_incumbent(self) -> list[Floats]:
        """The last plan is the new incumbent. Returns the values of each block's integer variables."""
        self.has_operation = True
        return self.of_blocks(self.on_ranks, LocalSubproblems.store_incumbent)

    def lose_operation(self) -> list[Floats]:
        """The same for an earlier plan, without integer operation. Its tables will take another solve."""
        self.has_operation = False
        return [np.zeros(0)] * len(self.subperiods)

    def shelve_incumbent(self) -> None:
        """Put the incumbent's operation by, so that later incumbents do not take its place."""
        self.on_ranks.call_all(LocalSubproblems.shelve_incumbent)

    def unshelve_incumbent(self) -> None:
        self.has_operation = True
        self.on_ranks.call_all(LocalSubproblems.unshelve_incumbent)

    def measures(self, name: str) -> list[tuple[Block, Mapping[str, Any]]]:
        """One of the family's measures of each block, under the incumbent."""
        with timing("subproblems"):
            found = self.of_blocks(self.on_ranks, LocalSubproblems.measures, name)
        return [(each.block, {name: own}) for each, own in zip(self.subperiods, found, strict=True)]

    def has_operation_at_hand(self) -> bool:
        """Whether the incumbent's tables need no further solve."""
        return self.has_operation and all(self.on_ranks.call_all(LocalSubproblems.has_operation))

    def recover_incumbent(self, plan: Floats, integers: list[Floats]) -> Floats:
        """The operation of a plan again, and its weighted costs. With its integers known, that is an LP."""
        self.set_slack_penalty(np.inf)
        with timing("subproblems"):
            costs = np.array(
                self._to_blocks(LocalSubproblems.recover_incumbent, dict(enumerate(integers)), plan)
            )
        self.has_operation = bool(np.all(costs < np.inf))
        return costs

    def block_results(self, as_text: bool) -> Iterator[tuple[Subperiod, BlockResults]]:
        """The operation under the incumbent. Several ranks keep their text, and one passes it on at once."""
        every = range(len(self.subperiods))
        for blocks in [every] if self.communicator.size > 1 else ([block] for block in every):
            found = self.of_blocks(self.on_ranks, LocalSubproblems.block_results, as_text, only=blocks)
            yield from ((self.subperiods[n], own) for n, own in zip(blocks, found, strict=True) if own)

    def of_blocks(
        self,
        ranks: Remote[Held],
        method: Callable[[Held, list[int], *Shared], list[T]],
        *shared: *Shared,
        only: Sequence[int] | None = None,
    ) -> list[T]:
        """`method` gets a rank's blocks, and answers for each. The answers come in the order asked."""
        return self._in_order(ranks.call_each(method, self.deal.by_rank(only), *shared), only)

    def _to_blocks(
        self,
        method: Callable[[LocalSubproblems, dict[int, Held], *Shared], list[T]],
        items: Mapping[int, Held],
        *shared: *Shared,
    ) -> list[T]:
        """The same with an item for each block."""
        dealt = [{block: items[block] for block in own} for own in self.deal.by_rank(list(items))]
        return self._in_order(self.on_ranks.call_each(method, dealt, *shared), list(items))

    def _in_order(self, replies: list[list[T]], blocks: Sequence[int] | None) -> list[T]:
        owners, each = self.deal.owners, list(map(iter, replies))
        return [next(each[rank]) for rank in (owners if blocks is None else owners[list(blocks)]).tolist()]

    def _first_deal(self, sample: Sequence[int]) -> Deal:
        """Copies serve further plans, which do not help the interior-point start or a plan that is given."""
        by_length = sorted(range(len(self.subperiods)), key=lambda block: -len(self.subperiods[block].span))
        stage = self.compiled.first_stage
        copies = SPARE_PLANS if (stage.lower < stage.upper).any() and not self.is_split else 0
        return Deal(list(dict.fromkeys([*sample, *by_length])), self.communicator.size, copies)

    def _send_inputs(self, by_rank: list[list[int]]) -> None:
        send_inputs(self._ranks, [[self.subperiods[index].block for index in own] for own in by_rank])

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


def _evaluate_own(local: LocalSubproblems, asked: tuple[list[int], Floats]) -> Solves:
    return local.evaluate(*asked)
