"""The command line: a thin layer over the Python functions. Heavy imports wait until a command runs."""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import decomp
from decomp.errors import DecompError
from decomp.launcher import launcher_rank

if TYPE_CHECKING:
    from decomp.result import Result

app = typer.Typer(
    help="Benders decomposition for stochastic energy-system expansion. Runs under mpirun too.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)

Case = Annotated[Path, typer.Argument(metavar="PATH", help="The case.", show_default=False)]
Out = Annotated[Path | None, typer.Option(metavar="DIR", help="Output folder.", show_default="CASE-results")]
Method = Annotated[
    str | None, typer.Option(metavar="auto|benders|extensive", help="How to solve.", show_default="auto")
]
Gap = Annotated[float | None, typer.Option(metavar="G", help="Relative gap to prove.", show_default="1e-4")]
Relax = Annotated[bool, typer.Option("--relax", help="Drop all integrality.")]
TimeLimit = Annotated[float | None, typer.Option(metavar="S", help="Stop after so many seconds.")]
MaxIterations = Annotated[int | None, typer.Option(metavar="N", help="Stop after iteration N of Benders.")]
Config = Annotated[Path | None, typer.Option(metavar="FILE.toml", help="Read settings from a file.")]
Set = Annotated[
    list[str] | None, typer.Option("--set", metavar="section.key=value", help="Change a setting.")
]
Resume = Annotated[bool, typer.Option("--resume", help="Continue from the checkpoint in the output folder.")]
Plan = Annotated[
    Path | None, typer.Option(metavar="FILE", help="investments.csv of a solve.", show_default="none")
]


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


@app.command()
def solve(
    path: Case,
    out: Out = None,
    method: Method = None,
    gap: Gap = None,
    relax: Relax = False,
    time_limit: TimeLimit = None,
    max_iterations: MaxIterations = None,
    config: Config = None,
    assignments: Set = None,
    resume: Resume = False,
) -> None:
    """Find the plan of least cost, and prove its gap."""
    with _explaining():
        flags = {"method": method, "gap": gap, "time_limit": time_limit, "max_iterations": max_iterations}
        settings = decomp.Settings.load(config, assignments or (), relax=relax or None, **flags)
        _leave(
            decomp.solve(
                path, settings, out=out or _default_out(path, "results"), resume=resume, progress=True
            )
        )


@app.command()
def simulate(
    path: Case,
    out: Out = None,
    plan: Plan = None,
    method: Method = None,
    gap: Gap = None,
    relax: Relax = False,
    time_limit: TimeLimit = None,
    config: Config = None,
    assignments: Set = None,
    resume: Resume = False,
) -> None:
    """Operate the system under a given plan, or with nothing built."""
    with _explaining():
        flags = {"method": method, "gap": gap, "time_limit": time_limit}
        settings = decomp.Settings.load(config, assignments or (), relax=relax or None, **flags)
        out = out or _default_out(path, "simulation-results")
        _leave(decomp.simulate(path, plan, settings, out=out, resume=resume, progress=True))


@app.command()
def check(path: Case, config: Config = None, assignments: Set = None) -> None:
    """Validate and describe a case, without solving it."""
    with _explaining():
        if launcher_rank() == 0:
            print(decomp.check(path, decomp.Settings.load(config, assignments or ())))


@app.command()
def example(
    name: Annotated[
        str, typer.Argument(metavar="NAME", help="Such as opentepes. A wrong name lists them all.")
    ],
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="A new or empty folder.")],
) -> None:
    """Write a starter case."""
    with _explaining():
        if launcher_rank() == 0:
            print(f"Wrote {decomp.example(name, folder)}. Pass it to `decomp solve`.")


def _default_out(path: Path, suffix: str) -> Path:
    """A folder in the working directory, unless that lies inside the case."""
    case = path.resolve()
    name = f"{case.stem if case.is_file() else case.name}-{suffix}"
    return case.parent / name if Path.cwd().is_relative_to(case) else Path(name)


def _leave(result: "Result") -> None:
    if result.message:
        _complain(result.message)
    from decomp.highs import is_still_running

    if is_still_running():  # An ordinary exit would tear the library down under it.
        sys.stdout.flush()
        os._exit(result.status.exit_code)
    raise typer.Exit(result.status.exit_code)


@contextmanager
def _explaining() -> Iterator[None]:
    try:
        yield
    except typer.Exit:
        raise
    except DecompError as error:
        _complain(f"Error: {error}")
        raise typer.Exit(error.exit_code) from None
    except KeyboardInterrupt:
        raise typer.Exit(decomp.Status.INTERRUPTED.exit_code) from None
    except Exception as error:
        _complain(
            f"Internal error: {type(error).__name__}: {error}\n"
            "Please report it, with run.log if there is one. DECOMP_TRACEBACK=1 shows where it happened."
        )
        if os.environ.get("DECOMP_TRACEBACK"):
            raise
        raise typer.Exit(1) from None


def _complain(message: str) -> None:
    if launcher_rank() == 0:
        print(message, file=sys.stderr, flush=True)


def main() -> None:
    app(prog_name="decomp")
