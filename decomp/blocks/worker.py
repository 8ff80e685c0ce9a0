"""One rank's share of the blocks. Rank 0 calls these methods on every rank through `Team.ask`."""

import sys
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from decomp.arrays import Floats, Indices
from decomp.blocks import integer
from decomp.blocks.bundle import Bundle, bundles
from decomp.blocks.kin import Kin
from decomp.blocks.report import Report, report
from decomp.blocks.subproblem import Condition, Solution, Subproblem
from decomp.clock import Clock, Stopped
from decomp.compiler.compiled import Compiled, Piece
from decomp.compiler.template import Template
from decomp.cuts import Answer
from decomp.errors import SolverError
from decomp.mpi import Team
from decomp.problem import Problem
from decomp.program import Program, Recourse
from decomp.settings import Settings
from decomp.simulation import Chain, Operator
from decomp.splitting.shares import Share, find_shares
from decomp.splitting.ties import Ties, shares_taken, tie
from decomp.status import Status


@dataclass(frozen=True)
class Outline:
    """What rank 0 needs to know of a block that it does not hold."""

    floor: float
    integer: bool
    digest: str
    kind: str
    """The same for blocks with the same constraints."""
    conditions: dict[Condition, str]


class Worker:
    def __init__(
        self,
        source: Callable[[], tuple[Problem, Settings]],
        given: Mapping[str, float] | None,
        team: Team,
        clock: Clock,
    ) -> None:
        self._source = source
        self._given = given
        self._team = team
        self._clock = clock
        self.progress: Callable[[int, int], None] = lambda done, total: None
        self.compiled: Compiled
        self.settings: Settings
        """Both are set by `read`, since the input may state settings of its own."""
        self._operator: Operator | None = None
        self._first_stage: Program
        """With the shares. Set by `tie`."""
        self._pieces: list[Piece] = []
        self._untied: list[tuple[Template, Recourse]] = []
        self._ties: list[Ties] = []
        self._seam_price = np.inf
        self._blocks: list[Subproblem] = []
        self._bundles: list[Bundle] = []
        self._kinds: list[str] = []
        self._kin: defaultdict[str, Kin] = defaultdict(Kin)
        self._affordable = 0
        """So many blocks may keep their solver objects."""
        self._plan = self._kept_plan = np.zeros(0)
        self._kept: list[Solution | None] = []

    def patiently(self, method: str, *arguments: object) -> object:
        """Call a method, and let no limit or signal cut it short."""
        with self._clock.unlimited():
            return getattr(self, method)(*arguments)

    def read(self) -> str:
        with self._clock.timing("read"):
            problem, self.settings = self._source()
        self._clock.set_limit(self.settings.time_limit)
        with self._clock.timing("compile"):
            self.compiled = Compiled(problem, self.settings.relax, self._given)
        return self.compiled.layout()

    def compile(self) -> list[list[Share]]:
        """Pieces are dealt out in turn, which spreads the seasons and the periods over the ranks."""
        compiled, team = self.compiled, self._team
        self._pieces = compiled.pieces(self.settings.splitting.block_hours)[team.rank :: team.size]
        shares = []
        for number in self._each():
            piece = self._pieces[number]
            window = compiled.window(piece)
            recourse = compiled.recourse(window)
            self._untied.append((window.template, recourse))
            shares.append(find_shares(piece, window.template, recourse, compiled.first_stage, self._clock))
        return shares

    def tie(self, ties: list[Ties], first_stage: Program) -> list[Outline]:
        self._ties, self._first_stage = ties, first_stage
        self._blocks = [self._subproblem(number) for number in self._each()]
        self._kinds = [
            _kind(piece, template) for piece, (template, _) in zip(self._pieces, self._untied, strict=True)
        ]
        sizes = np.cumsum([block.solver_bytes for block in self._blocks])
        if self.settings.benders.warm_start and len(first_stage.cost) == len(self.compiled.first_stage.cost):
            self._bundles = list(bundles(self._blocks))
        self._affordable = int(np.searchsorted(sizes, self.settings.benders.memory_mb * 1e6))
        hashed = self.compiled.problem.input_hash
        return [
            Outline(
                block.floor,
                bool(block.recourse.program.integer.any()),
                "" if hashed and piece.block.structure is not None else block.recourse.digest(),
                kind,
                block.conditions() if piece.block.steps == 1 else {},
            )
            for piece, block, kind in zip(self._pieces, self._blocks, self._kinds, strict=True)
        ]

    def price_seams(self, price: float) -> None:
        self._seam_price = price
        for number, old in enumerate(self._blocks):
            self._blocks[number] = new = self._subproblem(number)
            new.start_like(old)
            old.release(keep_basis=False)

    def shares_taken(self) -> list[tuple[Indices, Floats]]:
        return [
            shares_taken(recourse, ties, self._plan, block.solution.primal)
            for (_, recourse), ties, block in zip(self._untied, self._ties, self._blocks, strict=True)
            if block.solution is not None
        ]

    def evaluate(self, numbers: Sequence[int], plan: Floats, along_ray: bool) -> list[Answer]:
        settings = self.settings.benders
        self._plan, answers = plan, []
        bundled = self._bundled(plan) if len(numbers) == len(self._blocks) and not along_ray else {}
        for number in self._each(numbers):
            block, kin = self._blocks[number], self._kin[self._kinds[number]]
            if block.index in bundled:
                answers.append(bundled[block.index])
            else:
                if block.is_cold and kin.latest is not None and settings.warm_start:
                    block.start_like(kin.latest)
                answers.append(self._solve(number, partial(block.evaluate, plan, along_ray=along_ray)))
            if number >= self._affordable or not settings.warm_start:
                block.release(keep_basis=settings.warm_start)
            kin.learn(block)
        return answers

    def bound(self, numbers: Sequence[int], plan: Floats) -> list[Answer]:
        return [self._kin[self._kinds[n]].bound(self._blocks[n], plan) for n in self._each(numbers)]

    def operate(self, gap: float, strengthen: bool) -> list[Answer]:
        """Solve the last plan again, with the blocks' integrality."""
        asked = self._first_stage, self._plan, gap, strengthen
        return [self._solve(n, partial(integer.operate, self._blocks[n], *asked)) for n in self._each()]

    def keep(self) -> list[Floats]:
        """Hold on to the last plan's operation for the result tables. Returns its integer values."""
        self._kept_plan, self._kept = self._plan, [block.solution for block in self._blocks]
        return [
            np.round(block.solution.primal[block.recourse.program.integer]) if block.solution else np.zeros(0)
            for block in self._blocks
        ]

    def restore(self, plan: Floats, integers: list[Floats]) -> bool:
        """Find again the operation of a plan that an earlier run kept."""
        self.evaluate(range(len(self._blocks)), plan, along_ray=False)
        for block, values in zip(self._blocks, integers, strict=True):
            if count := block.recourse.program.integer.sum():
                block.solution = integer.with_integers(block, plan, values) if len(values) == count else None
        self.keep()
        return all(block.solution and not block.uses_slack for block in self._blocks)

    def report(self, number: int, as_text: bool) -> Report | None:
        if number >= len(self._kept) or (solution := self._kept[number]) is None:
            return None
        block = self._blocks[number]
        block.release(keep_basis=False)
        return report(
            self.compiled,
            self._pieces[number],
            block.recourse,
            self._kept_plan,
            solution,
            self.settings.output.tables,
            as_text,
        )

    def simulate(self, chains: list[Chain], as_text: bool) -> list[tuple[Report, float]]:
        self._operator = self._operator or Operator(self.compiled, self.settings, self._clock)
        return self._operator.operate(chains, as_text)

    def notes(self) -> list[str]:
        return list(self.compiled.block_notes)

    def usage(self) -> dict[str, float | None]:
        return {
            "blocks": self._operator.operated if self._operator else len(self._blocks),
            "block_solves": self._clock.counts["block solves"],
            "highs_seconds": self._clock.seconds["highs"],
            "peak_memory_mb": _peak_memory_mb(),
        }

    def _bundled(self, plan: Floats) -> dict[int, Answer]:
        found: dict[int, Answer] = {}
        for bundle in self._bundles:
            self._clock.check()
            with suppress(SolverError):  # The members' own solves will name the one at fault.
                found.update(
                    zip(
                        (member.index for member in bundle.members), bundle.evaluate(plan) or (), strict=False
                    )
                )
        return found

    def _subproblem(self, number: int) -> Subproblem:
        block, (template, recourse) = self._pieces[number].block, self._untied[number]
        if len(self._first_stage.cost) > len(recourse.plan_cost) or len(self._ties[number].rows):
            recourse = tie(recourse, self._ties[number], len(self._first_stage.cost), self._seam_price)
        index = self._team.rank + number * self._team.size
        name = partial(template.row_name, block=block)
        return Subproblem(index, recourse, block.weight, self._clock, name, self._pieces[number].span.start)

    def _each(self, numbers: Sequence[int] | None = None) -> Iterator[int]:
        numbers = range(len(self._pieces)) if numbers is None else numbers
        for done, number in enumerate(numbers):
            self.progress(done, len(numbers))
            self._clock.check()
            yield number

    def _solve(self, number: int, solve: Callable[[], Answer]) -> Answer:
        try:
            answer = solve()
        except SolverError as error:
            raise Stopped(Status.NUMERICAL_TROUBLE, f"{self._pieces[number].name}: {error}") from None
        loose = self._seam_price == 0 and not self._ties[number].lasting.all()
        return replace(answer, joined=not (loose or self._blocks[number].uses_slack))


def _kind(piece: Piece, template: Template) -> str:
    """Models of their own count as the same if they are of one size."""
    shape = len(template.constraints), len(template.variables), piece.block.steps, len(piece.span)
    return repr((piece.block.structure, shape))


def _peak_memory_mb() -> float | None:
    if sys.platform == "win32":
        return None
    import resource

    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
