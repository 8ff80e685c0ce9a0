"""`export`, as a Python function."""

import textwrap
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import chain
from pathlib import Path
from typing import Any

from decomp.algorithms.extensive_form import ExtensiveForm
from decomp.app.api import Source, path_of, read
from decomp.app.exporting.mps import MpsFile
from decomp.app.exporting.names import column_names, row_names
from decomp.app.exporting.spelling import leading
from decomp.app.exporting.target import Target
from decomp.base.deadline import Deadline
from decomp.base.errors import InputError
from decomp.base.mpi import Communicator
from decomp.model.compiler.compiled import Compiled
from decomp.model.criterion import refuse_criterion
from decomp.model.plan import read_plan
from decomp.model.problem import Problem
from decomp.model.risk import risk_of
from decomp.model.scenarios import as_sampled
from decomp.model.settings import Settings

Plan = Mapping[str, float] | Path | str | None

_MAXIMISED = (
    "The objective is maximised. CBC ignores OBJSENSE, so give it -max. "
    "GLPK refuses it, so delete that line and the next, and give it --max."
)
_NOT_SIMULATED = (
    "This is the model of `solve`, with the plan fixed. `simulate` follows the procedure of the case's own "
    "tool, which is not one program, so its objective may differ."
)


@dataclass(frozen=True)
class Exported:
    path: Path
    rows: int
    """Without the objective."""
    columns: int
    integers: int
    nonzeros: int
    notes: tuple[str, ...]

    def __str__(self) -> str:
        size = f"{self.rows:,} rows, {self.columns:,} columns ({self.integers:,} integer)"
        notes = [f"Note: {note}" for note in self.notes]
        return "\n".join([*notes, f"Wrote {self.path}: {size}, {self.nonzeros:,} nonzeros."])


def export(
    source: Source,
    path: Path | str,
    settings: Settings | None = None,
    *,
    plan: Plan = None,
    communicator: Any = None,
) -> Exported:
    """Write the extensive form as free MPS, in the units of the case. A name that ends in .gz compresses it.

    Its optimum is the `objective` of `solve`. With `plan`, values by name or a file of them, the investments
    are held as `simulate` holds them. Under an MPI launcher call it on every rank: rank 0 alone writes.
    """
    return Communicator(communicator).run(partial(_export, source, Path(path), settings or Settings(), plan))


def _export(source: Source, path: Path, settings: Settings, plan: Plan) -> Exported:
    inputs = [Path(given) for given in (source, plan) if isinstance(given, Path | str)]
    target = Target(path, inputs, path_of(source))
    values = read_plan(Path(plan)) if isinstance(plan, Path | str) else plan
    problem, notes = _modelled(read(source, settings), values)
    settings = settings.with_defaults(problem.defaults()) if plan is None else settings
    problem = as_sampled(problem, settings.sampling)
    compiled = Compiled(problem, settings.relax, values)
    form = ExtensiveForm(compiled, Deadline(), risk_of(settings))
    file = MpsFile(problem.name, form.program, column_names(form), row_names(form), problem.maximise)
    if compiled.zero_probability:
        notes.append("Scenarios of probability 0 have no say in the optimum, and are not in the file.")
    if problem.maximise:
        notes.append(_MAXIMISED)
    target.write(chain(_comments(compiled, settings, notes), file.text()))
    program = file.program
    notes = [*problem.notes(), *compiled.notes, *compiled.block_notes, *notes]
    rows, columns = program.matrix.shape
    return Exported(path, rows, columns, int(program.integer.sum()), program.matrix.nnz, tuple(notes))


def _modelled(problem: Problem, plan: Mapping[str, float] | None) -> tuple[Problem, list[str]]:
    """The problem that `solve` takes or, under a plan, `simulate`, and a note if that is not one program."""
    if plan is not None and (simulated := problem.simulation(plan)).procedure is None:
        return simulated, []
    if reason := problem.refusal():
        raise InputError(reason)
    if plan is None:
        refuse_criterion(problem, "An export")
    return problem, [] if plan is None else [_NOT_SIMULATED]


def _comments(compiled: Compiled, settings: Settings, notes: Sequence[str]) -> Iterator[str]:
    """What someone who has only the file needs to know."""
    problem, risk, sampling = compiled.problem, settings.risk, settings.sampling
    lines = ["Names are variable@step@block."]
    if problem.unit:
        lines.append(f"The objective is in {problem.unit}.")
    if problem.input_hash:
        lines.append(f"Input hash: {problem.input_hash}")
    lines += [f"model.{key} = {value}" for key, value in settings.model.items()]
    if settings.relax:
        lines.append("All integrality is dropped.")
    if risk.weight:
        lines.append(f"CVaR at the level {risk.alpha} has the weight {risk.weight}.")
    if sampling.scenarios:
        lines.append(f"A {sampling.method} sample of {sampling.scenarios} scenarios, seed {sampling.seed}.")
    if compiled.plan is not None:
        lines.append("The investments are fixed at a given plan.")
    lines += [
        f"{leading(name)} counts units of {size}." for name, size in compiled.sizes.items() if size != 1
    ]
    for line in (*lines, *notes):
        # Some readers have a short buffer for a line.
        for part in textwrap.wrap(line.encode("ascii", "backslashreplace").decode(), 78):
            yield f"* {''.join(filter(str.isprintable, part))}\n"
