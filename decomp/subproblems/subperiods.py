"""The subperiods that are dealt to a rank, compiled as the model states them."""

from collections.abc import Iterator, Sequence
from contextlib import nullcontext
from dataclasses import dataclass

from decomp.lp.arrays import Floats
from decomp.lp.program import Recourse
from decomp.model.compiler.template import Template
from decomp.subproblems.cache import SubproblemCache
from decomp.subproblems.linking.contributions import Contribution, find_contributions
from decomp.subproblems.rank import Rank
from decomp.subproblems.warm_starts import series_fingerprint


@dataclass(frozen=True)
class CompiledSubperiod:
    template: Template
    fingerprint: Floats
    kind: str
    """The same for subperiods with the same constraints. Models of their own need only be of one size."""


class LocalSubperiods:
    """Subperiods are known by their index among those of all the ranks."""

    def __init__(self, rank: Rank, indices: Sequence[int], uninterruptible: bool) -> None:
        self.rank, self.subperiods = rank, rank.compiled.subperiods(rank.settings.splitting.block_hours)
        self.cache = SubproblemCache(rank.settings.benders, self._recourse, len(indices))
        self.held: dict[int, CompiledSubperiod] = {}
        self._contributions: dict[int, list[Contribution]] = {}
        with rank.deadline.unlimited() if uninterruptible else nullcontext():
            for index in self.each(indices):
                recourse, first_stage = self.add(index), rank.compiled.first_stage
                own = self.subperiods[index], self.held[index].template, recourse
                self._contributions[index] = find_contributions(*own, first_stage, rank.deadline)

    def add(self, index: int) -> Recourse:
        subperiod, compiled = self.subperiods[index], self.rank.compiled
        data, block = compiled.block_data(subperiod), subperiod.block
        recourse, template = compiled.recourse(data), data.template
        shape = len(template.constraints), len(template.variables), block.steps, len(subperiod.span)
        kind = repr((block.structure, shape))
        self.held[index] = CompiledSubperiod(template, series_fingerprint(data.symbols), kind)
        self.cache.add_original(index, recourse)
        return recourse

    def remove(self, index: int) -> None:
        del self.held[index]
        self.cache.remove(index)

    def contributions(self, indices: Sequence[int]) -> list[list[Contribution]]:
        """Each is asked for once."""
        return [self._contributions.pop(index) for index in indices]

    def each(self, indices: Sequence[int]) -> Iterator[int]:
        """In turn, within the deadline and the memory budget."""
        for done, index in enumerate(indices):
            self.rank.progress(done, len(indices))
            self.rank.deadline.check()
            yield index
            self.cache.done_with(index)

    def _recourse(self, index: int) -> Recourse:
        return self.rank.compiled.recourse(self.rank.compiled.block_data(self.subperiods[index]))
