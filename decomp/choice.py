"""`--method auto`: Benders or the extensive form, and why."""

from dataclasses import dataclass

from decomp.compiler.compiled import Compiled, Piece
from decomp.settings import Settings

_SMALL_ROWS = 20_000


@dataclass(frozen=True)
class Choice:
    method: str
    reason: str


def choose(compiled: Compiled, settings: Settings, ranks: int, resume: bool) -> Choice:
    if settings.method != "auto":
        return Choice(settings.method, "as asked")
    if resume:
        return Choice("benders", "because only Benders resumes")
    if settings.max_iterations is not None:
        return Choice("benders", "because only Benders has iterations to limit")
    if ranks > 1:
        return Choice("benders", f"because only Benders can use {ranks} ranks")
    blocks = compiled.blocks
    sample = Piece(blocks[0], range(min(blocks[0].steps, 48)))
    recourse = compiled.recourse(compiled.window(sample))
    rows = len(recourse.rows) * sum(block.steps for block in blocks) // len(sample.span)
    if len(blocks) == 1:
        return Choice("extensive", "because a single block leaves nothing to decompose")
    return Choice("benders", f"because the problem has {len(blocks)} blocks and about {rows:,} rows")
