"""Every command but `analyse`."""

import atexit
import gc
import os
from pathlib import Path
from typing import Annotated

import typer

import decomp
from decomp.app.cli.shared import SOLVING, Case, Ended, Plan, Resume, command, default_out, out_option
from decomp.base.launcher import launcher_rank
from decomp.base.screen import escape_on_streams
from decomp.base.signals import hold_warning

app = typer.Typer(
    help="Benders decomposition for stochastic energy-system expansion. Runs under mpirun too.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)


def _version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        print(f"decomp {version('decomp')}")
        raise typer.Exit


@app.callback()
def options(
    version: Annotated[bool, typer.Option("--version", callback=_version, help="Show the version.")] = False,
) -> None:
    # Ranks are the parallelism: a thread pool in each would fight over the cores.
    for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
        os.environ.setdefault(variable, "1")
    # Pyomo makes millions of objects that live to the end, and the collector would go through them
    # often, and again at exit.
    gc.set_threshold(200_000, 50, 100)
    atexit.register(gc.freeze)


@command(app, *SOLVING, "max_iterations")
def solve(
    path: Case,
    settings: "decomp.Settings",
    out: Annotated[Path | None, out_option("CASE-results")] = None,
    resume: Resume = False,
    in_study: Annotated[bool, typer.Option("--in-study", hidden=True)] = False,
) -> Ended:
    """Find the plan of least cost, and prove its gap."""
    out = out or default_out(path, "results")
    return decomp.solve(path, settings, out=out, resume=resume, progress=True)


@command(app, *SOLVING)
def simulate(
    path: Case,
    settings: "decomp.Settings",
    out: Annotated[Path | None, out_option("CASE-simulation-results")] = None,
    plan: Plan = None,
    resume: Resume = False,
) -> Ended:
    """Operate the system under a given plan, or with nothing built."""
    out = out or default_out(path, "simulation-results")
    return decomp.simulate(path, plan, settings, out=out, resume=resume, progress=True)


@command(app)
def check(path: Case, settings: "decomp.Settings") -> None:
    """Validate and describe a case, without solving it."""
    if launcher_rank() == 0:
        print(decomp.check(path, settings))


@command(app, "relax")
def export(
    path: Case,
    settings: "decomp.Settings",
    file: Annotated[
        Path, typer.Argument(metavar="FILE.mps", help="Or FILE.mps.gz, to compress it.", show_default=False)
    ],
    plan: Plan = None,
) -> None:
    """Write the extensive form as an MPS file, for any solver to check."""
    exported = decomp.export(path, file, settings, plan=plan)
    if launcher_rank() == 0:
        print(exported)


@command(app)
def example(
    name: Annotated[
        str, typer.Argument(metavar="NAME", help="Such as opentepes or grid. A wrong name lists all.")
    ],
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="A new or empty folder.")],
    assignments: Annotated[
        list[str] | None, typer.Option("--set", metavar="key=value", help="An option of a generated case.")
    ] = None,
) -> None:
    """Write a starter case."""
    if launcher_rank() == 0:
        from decomp.app.study.cases import example_path
        from decomp.model.settings import assigned

        written = decomp.example(name, folder, assigned({}, assignments or ()))
        print(f"Wrote {example_path(written)}. Pass it to `decomp solve`.")


@command(app)
def study(
    file: Annotated[Path, typer.Argument(metavar="FILE.toml", help="The study.", show_default=False)],
    out: Annotated[Path | None, out_option("FILE-results")] = None,
    only: Annotated[int | None, typer.Option(metavar="INDEX", help="Run one entry, counted from 0.")] = None,
    listing: Annotated[bool, typer.Option("--list", help="Print the entries, and run none.")] = False,
) -> None:
    """Run a grid of cases, methods, settings, seeds and rank counts, and write its report."""
    if listing:
        from decomp.app.study.grid import read_study

        print(*(f"{entry.index} {entry.name}" for entry in read_study(file).entries), sep="\n")
    else:
        found = decomp.run_study(file, out or default_out(file, "results"), only=only, progress=True)
        raise typer.Exit(found.exit_code)


@command(app)
def report(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="The output folder of a run or a study.")],
    figures: Annotated[
        str | None, typer.Option(metavar="svg|pdf", help="Save each figure too. It needs Chrome or Chromium.")
    ] = None,
) -> None:
    """Write report.html, one page that works offline."""
    if launcher_rank() == 0:
        print(f"Report: {decomp.write_report(folder, figures)}")


def main() -> None:
    hold_warning(True)
    escape_on_streams()
    app(prog_name="decomp")
