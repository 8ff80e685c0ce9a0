"""The commands, as Python functions. Under an MPI launcher, call them on every rank."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

from decomp import arrays  # noqa: F401  (must import Pyomo first)
from decomp.blocks.worker import Worker
from decomp.clock import Clock
from decomp.compiler.compiled import Compiled
from decomp.description import Description, describe
from decomp.errors import InputError
from decomp.families import load
from decomp.mpi import Team
from decomp.plan import read_plan
from decomp.problem import Problem
from decomp.result import Result
from decomp.run import Run
from decomp.scenarios import sample
from decomp.settings import Settings

Source = Problem | Path | str


def solve(
    source: Source,
    settings: Settings | None = None,
    *,
    out: Path | str | None = None,
    resume: bool = False,
    progress: bool = False,
) -> Result:
    """Find the plan of least cost for a case or a `Problem`.

    With `out`, results and checkpoints go into that folder, and `resume` continues from its checkpoint.
    Bad input raises `InputError`. Every other ending is a status of the result.
    """
    return _run(source, settings or Settings(), None, out, resume, progress)


def simulate(
    source: Source,
    plan: Mapping[str, float] | Path | str | None = None,
    settings: Settings | None = None,
    *,
    out: Path | str | None = None,
    resume: bool = False,
    progress: bool = False,
) -> Result:
    """Operate the system under a plan: values by name, or a file of them. No plan builds nothing."""
    if (
        out
        and isinstance(plan, Path | str)
        and Path(out).resolve() in (Path(plan).resolve(), Path(plan).resolve().parent)
        and Path(out, "summary.json").exists()
    ):
        raise InputError(f"{out} holds the run that made the plan. Name another --out folder, to keep it.")
    values = read_plan(Path(plan)) if isinstance(plan, Path | str) else plan or {}
    return _run(source, settings or Settings(), values, out, resume, progress)


def check(source: Source, settings: Settings | None = None) -> Description:
    """Validate and describe a case, without solving it."""
    settings = settings or Settings()
    return describe(Compiled(_problem(source, settings), settings.relax), settings)


def _run(
    source: Source,
    settings: Settings,
    plan: Mapping[str, float] | None,
    out: Path | str | None,
    resume: bool,
    progress: bool,
) -> Result:
    folder = None if out is None else Path(out)
    if folder and not isinstance(source, Problem) and folder.resolve() == Path(source).resolve():
        raise InputError(f"{folder} is the case itself. Name another --out folder.")
    team = Team()
    clock = Clock(settings.time_limit, team.poll)
    worker = Worker(lambda: _problem(source, settings), plan, settings, team, clock)
    with clock.catching_signals():
        if team.rank > 0:
            return team.serve(worker)
        run = Run(worker, team, clock, settings, folder, resume)
        return team.lead(worker, lambda: run.lead(progress), _for_other_ranks)


def _for_other_ranks(result: Result) -> Result:
    return result if result.out else replace(result, tables={})


def read(source: Source, settings: Settings) -> Problem:
    """The whole problem, before any sampling."""
    if not isinstance(source, Problem):
        return load(source, settings.model)
    if settings.model:
        raise InputError(
            "The `model` settings apply when a case is read. Pass them to `decomp.load` instead."
        )
    return source


def _problem(source: Source, settings: Settings) -> Problem:
    problem, sampling = read(source, settings), settings.sampling
    return (
        sample(problem, sampling.scenarios, sampling.seed, sampling.method) if sampling.scenarios else problem
    )
