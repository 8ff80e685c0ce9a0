"""One rank's blocks in the interior-point start. `Barrier` calls these methods on every rank."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass

import numpy as np
from threadpoolctl import threadpool_limits

from decomp.base.errors import SolverError
from decomp.base.tolerances import STRICT
from decomp.lp.arrays import Flags, Floats, Indices
from decomp.lp.barrier.iterate import Request, Step
from decomp.lp.barrier.schur import BlockIterate
from decomp.lp.residuals import Residuals
from decomp.subproblems.barrier_forms import CostColumns, grouped, prepared
from decomp.subproblems.cuts import Cut, SubproblemResult
from decomp.subproblems.local import LocalSubproblems


@dataclass(frozen=True)
class _Stack:
    """Small blocks go together, or their time would go to Python."""

    indices: list[int]
    column_ends: Indices
    row_ends: Indices
    iterate: BlockIterate


class LocalBarriers:
    def __init__(
        self, local: LocalSubproblems, chances: dict[int, float], ample: Flags, costs: CostColumns | None
    ) -> None:
        """The rows of `ample` investments are left out, since those can be as large as need be."""
        self._local, self._ample, self._stacks = local, ample, list[_Stack]()
        self._costs, self._primals = costs, dict[int, Floats]()
        self._settings = ExitStack()
        for indices, recourses in grouped(local, chances, ample, costs):
            rows, columns = np.cumsum([own.program.matrix.shape for own in recourses], axis=0).T
            with _as_solver_error(), np.errstate(all="ignore"):
                iterate = BlockIterate(*prepared(local, indices, recourses), chances[indices[0]])
            self._stacks.append(_Stack(indices, columns, rows, iterate))

    def first_blocks(self) -> list[int]:
        return [own.indices[0] for own in self._stacks]

    def links(self) -> list[Indices]:
        return [own.form.links for own in self._each()]

    def sizes(self) -> list[Floats]:
        return [own.sizes() for own in self._each()]

    def start(self, amount: float, price: float, plan: Floats) -> None:
        # The matrices are too small for threads, which would only take the other ranks' cores.
        self._settings.enter_context(threadpool_limits(1))
        self._settings.enter_context(np.errstate(all="ignore"))
        for own in self._each():
            own.start(amount, price, plan[own.form.links])

    def advance(self, step: Step | None) -> list[Floats]:
        """Take a step, if there is one, and measure where it leads."""
        if step:
            for own in self._each():
                own.step(step)
        return [own.measure() for own in self._each()]

    def factorise(self, mean_product: float) -> list[Floats]:
        with _as_solver_error():
            return [own.factorise(mean_product) for own in self._each()]

    def reduce(self, request: Request) -> list[tuple[Floats, float]]:
        return [own.reduce(request) for own in self._each()]

    def expand(self, plan: Floats) -> list[Floats]:
        return [own.expand(plan[own.form.links]) for own in self._each()]

    def accept(self, share: float) -> None:
        for own in self._each():
            own.accept(share)

    def operate(self, plan: Floats) -> Floats:
        """Take the operation after a full step. Returns how much more it needs of each ample investment."""
        needs = np.zeros(len(plan))
        for own in self._stacks:
            parts = np.split(own.iterate.primal(1.0), own.column_ends[:-1])
            for index, part in zip(own.indices, parts, strict=True):
                recourse = self._local.without_slack(index)
                program, technology = recourse.program, recourse.technology
                self._primals[index] = primal = np.clip(part, program.lower, program.upper)
                if self._ample.any():
                    entries, activity = technology.tocoo(), program.matrix @ primal + technology @ plan
                    missing = np.clip(activity, program.row_lower, program.row_upper) - activity
                    np.maximum.at(needs, entries.col, missing[entries.row] / entries.data)
        return needs * self._ample

    def costs(self, plan: Floats) -> dict[int, SubproblemResult] | None:
        """Of that operation, by index, if all its rows hold under the plan."""
        results = {}
        for index, primal in self._primals.items():
            recourse, weight = self._local.without_slack(index), self._local.subperiods[index].block.weight
            rows, program = Residuals.under_plan(recourse, plan, primal), recourse.program
            if not rows.within(STRICT):
                return None
            cost = program.cost @ primal + program.offset + recourse.plan_cost @ plan
            results[index] = SubproblemResult(weight * float(cost))
        self._local.adopt(plan, self._primals)
        return results

    def cuts(self, length: float) -> dict[int, tuple[Cut, float]] | None:
        """From the duals after such a step, by index and with their factors, if each block's give a bound."""
        cuts = {}
        for index, dual, factor in self._duals(length):
            if not (factor > 0 and np.isfinite((cut := self._local.cut_of(index, dual)).constant)):
                return None
            cuts[cut.block] = cut, factor
        return cuts

    def keep_prices(self) -> None:
        self._local.prices = {index: dual for index, dual, _ in self._duals(0.0)}

    def close(self) -> None:
        self._stacks, self._primals = [], {}
        self._settings.close()

    def _duals(self, length: float) -> Iterator[tuple[int, Floats, float]]:
        """Of each block's unweighted cost, and the factor that the risk measure gives that cost."""
        for own in self._stacks:
            with _as_solver_error():
                duals = np.split(own.iterate.dual(length), own.row_ends[:-1])
            for index, dual in zip(own.indices, duals, strict=True):
                dual, factor = (dual[:-1], 1 - dual[-1] / self._costs.unit) if self._costs else (dual, 1.0)
                yield index, dual / (factor * self._local.subperiods[index].block.weight), factor

    def _each(self) -> Iterator[BlockIterate]:
        for own in self._stacks:
            self._local.deadline.check()
            yield own.iterate


@contextmanager
def _as_solver_error() -> Iterator[None]:
    """NumPy and SuperLU have errors of their own for a singular matrix."""
    try:
        yield
    except (np.linalg.LinAlgError, RuntimeError) as error:
        raise SolverError(f"A block's Newton equations have no solution: {error}") from None
