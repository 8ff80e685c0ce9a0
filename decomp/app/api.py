"""The commands, as Python functions. Under an MPI launcher, call them on every rank."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from os import PathLike
from pathlib import Path
from typing import Any

from decomp.algorithms.benders.checkpoint import model_settings
from decomp.algorithms.benders.methods import Methods
from decomp.algorithms.ranges import Margin
from decomp.app.description import Description, describe
from decomp.app.output.folder import Folder
from decomp.app.output.result import Result
from decomp.app.output.run_log import RunLog
from decomp.app.run import Request, Run
from decomp.base.deadline import Deadline
from decomp.base.errors import InputError
from decomp.base.mpi import Communicator, Remote
from decomp.base.signals import catching_signals
from decomp.base.timers import Timers, timing
from decomp.lp import arrays  # noqa: F401  (must import Pyomo first)
from decomp.model.compiler.compiled import Compiled
from decomp.model.families import family_of, load
from decomp.model.plan import read_plan
from decomp.model.problem import Problem
from decomp.model.scenarios import as_sampled
from decomp.model.settings import Settings
from decomp.subproblems.rank import Rank

Source = Problem | Path | str | object
"""An object is one that a family reads, such as a `pypsa.Network`."""


def solve(
    source: Source,
    settings: Settings | None = None,
    *,
    methods: Methods | None = None,
    out: Path | str | None = None,
    resume: bool = False,
    progress: bool = False,
    communicator: Any = None,
) -> Result:
    """Find the plan of least cost for a case or a `Problem`.

    With `out`, results and checkpoints go into that folder, and `resume` continues from its checkpoint.
    Bad input raises `InputError`. Every other ending is a status of the result. A `communicator` of mpi4py
    confines the run to its ranks, which all call this.
    """
    return _run(source, None, _request(settings, methods, out, resume), progress, communicator)


def simulate(
    source: Source,
    plan: Mapping[str, float] | Path | str | None = None,
    settings: Settings | None = None,
    *,
    methods: Methods | None = None,
    out: Path | str | None = None,
    resume: bool = False,
    progress: bool = False,
    communicator: Any = None,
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
    return _run(source, values, _request(settings, methods, out, resume), progress, communicator)


def near_optimal_ranges(
    source: Source,
    margin: float,
    settings: Settings | None = None,
    *,
    absolute: bool = False,
    checked: bool = True,
    methods: Methods | None = None,
    out: Path | str | None = None,
    resume: bool = False,
    progress: bool = False,
    communicator: Any = None,
) -> Result:
    """Solve, then find how far each investment and their total cost can move within a margin of the best.

    The margin is a share of that cost or, with `absolute`, an amount. Unless `checked`, the ranges of Benders
    come from its cuts alone, and enclose the true ones. They are the result's `ranges`.
    """
    if not 0 < margin < float("inf"):
        raise InputError(f"The margin cannot be {margin}. Give a number above zero.")
    request = replace(_request(settings, methods, out, resume), margin=Margin(margin, absolute, checked))
    return _run(source, None, request, progress, communicator)


def check(source: Source, settings: Settings | None = None) -> Description:
    """Validate and describe a case, without solving it."""
    settings = settings or Settings()
    problem = as_sampled(read(source, settings).for_check(), settings.sampling)
    return describe(Compiled(problem, settings.relax), settings)


def _request(
    settings: Settings | None, methods: Methods | None, out: Path | str | None, resume: bool
) -> Request:
    return Request(settings or Settings(), methods or Methods(), None if out is None else Path(out), resume)


def _run(
    source: Source, plan: Mapping[str, float] | None, request: Request, progress: bool, communicator: Any
) -> Result:
    refuse_case_as_out(source, request.out)
    if request.resume and (request.out is None or request.settings.method == "extensive"):
        raise InputError("Only Benders with an output folder can resume. Leave out --resume.")
    request = replace(request, path=path_of(source))
    ranks = Communicator(communicator)
    deadline = Deadline(request.settings.time_limit, ranks.poll)
    with Timers(), catching_signals(deadline), RunLog(progress and not ranks.rank) as log:
        rank = partial(
            Rank, partial(_prepared, source, plan, request), plan, ranks, deadline, log.progress, request.out
        )
        return ranks.run(
            lambda: Run(request, _started(ranks, rank, request), log).run(), _for_other_ranks, rank
        )


def _started(ranks: Communicator, rank: Callable[[Problem | None], Rank], request: Request) -> Remote[Rank]:
    """Where the family allows, rank 0 alone reads the files."""
    if ranks.size == 1 or request.path is None or not family_of(request.path).reads_once:
        return ranks.start(rank, None)
    with timing("read"):
        problem = _read_for(request.path, request)
    return ranks.start(lambda _: rank(problem), problem.without_inputs())


def solve_plainly(
    problem: Problem, plan: Mapping[str, float] | None, settings: Settings, communicator: Any = None
) -> Result:
    """For analyses, whose solves and fixed plans must all have one model and one gap."""
    return _run(problem, plan, Request(settings, Methods(), None, False, native=False), False, communicator)


def _prepared(
    source: Source, plan: Mapping[str, float] | None, request: Request, sent: Problem | None
) -> tuple[Problem, Settings]:
    problem, settings = _read_for(source, request) if sent is None else sent, request.settings
    if request.native and plan is not None:
        problem = problem.simulation(plan)
    elif reason := problem.refusal():
        raise InputError(reason)
    if request.native and (plan is None or problem.procedure):
        settings = settings.with_defaults(problem.defaults())
    return as_sampled(problem, settings.sampling), settings


def _read_for(source: Source, request: Request) -> Problem:
    """A resumed run keeps the model of its checkpoint, where a later release has another default."""
    problem = read(source, request.settings)
    if not (request.resume and request.out and problem._loaded_from):
        return problem
    if (stored := model_settings(Folder(request.out).checkpoints)) is None:
        return problem
    path, given = problem._loaded_from
    kept = {key: stored.get(key, value) for key, value in problem.added_options.items() if key not in given}
    return problem if kept.items() <= problem.options().items() else load(path, {**kept, **given})


def path_of(source: Source) -> Path | None:
    return Path(source) if isinstance(source, str | PathLike) else None


def refuse_case_as_out(source: Source, out: Path | str | None) -> None:
    if out is not None and (path := path_of(source)) and Path(out).resolve() == path.resolve():
        raise InputError(f"{out} is the case itself. Name another --out folder.")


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


def read_sampled(source: Source, settings: Settings) -> Problem:
    return as_sampled(read(source, settings), settings.sampling)
