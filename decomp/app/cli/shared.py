"""The options, and the ways of ending, that the commands share."""

import os
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from inspect import Parameter, Signature, signature
from pathlib import Path
from typing import Annotated, Any, Protocol

import typer

import decomp
from decomp.base.errors import CheckpointMismatch, DecompError
from decomp.base.launcher import launcher_rank
from decomp.base.status import Status

_CASE = "A case's folder or file, or a Python file with a Pyomo model."
Case = Annotated[Path, typer.Argument(metavar="PATH", help=_CASE, show_default=False)]
Resume = Annotated[bool, typer.Option("--resume", help="Continue from the checkpoint in the output folder.")]
_PLAN = "A solve's output folder, or its investments.csv."
Plan = Annotated[Path | None, typer.Option(metavar="FILE", help=_PLAN, show_default="none")]


def out_option(default: str) -> Any:
    return typer.Option(metavar="DIR", help="Output folder.", show_default=default)


def _option(kind: Any, *names: str, **keywords: Any) -> Any:
    return Annotated[kind | None, typer.Option(*names, **keywords)]


_FLAGS = {
    "method": _option(str, metavar="auto|benders|extensive", help="How to solve.", show_default="auto"),
    "gap": _option(float, metavar="G", help="Relative gap to prove.", show_default="1e-4"),
    "relax": _option(bool, "--relax", help="Drop all integrality."),
    "time_limit": _option(float, metavar="S", help="Stop after so many seconds, and write results."),
    "max_iterations": _option(int, metavar="N", help="Stop after iteration N of Benders."),
    "config": _option(Path, metavar="FILE.toml", help="Read settings from a file."),
    "assignments": _option(list[str], "--set", metavar="section.key=value", help="Change a setting."),
}
SOLVING = ("method", "gap", "relax", "time_limit")


def command(app: typer.Typer, *flags: str) -> Callable[[Callable[..., "Ended | None"]], None]:
    """Errors become messages, and a result the exit code. --config, --set and `flags` make `settings`."""

    def register(run: Callable[..., Ended | None]) -> None:
        own = dict(signature(run).parameters)
        names = (*flags, "config", "assignments") if own.pop("settings", None) else ()
        own |= {n: Parameter(n, Parameter.KEYWORD_ONLY, default=None, annotation=_FLAGS[n]) for n in names}

        def reported(**given: Any) -> None:
            with _report_errors(given.get("in_study", False)):
                if names:  # A flag that is not given leaves the setting of the file or of `--set` alone.
                    stated = given.pop("config"), given.pop("assignments") or ()
                    given["settings"] = decomp.Settings.load(*stated, **{f: given.pop(f) for f in flags})
                if result := run(**given):
                    _exit_with_status(result)

        vars(reported)["__signature__"] = Signature(list(own.values()))
        app.command(run.__name__, help=run.__doc__)(reported)

    return register


def default_out(path: Path, suffix: str) -> Path:
    """A folder in the working directory, unless that lies inside the case."""
    case = path.resolve()
    name = f"{case.stem if case.is_file() else case.name}-{suffix}"
    return case.parent / name if Path.cwd().is_relative_to(case) else Path(name)


class Ended(Protocol):
    @property
    def status(self) -> Status: ...

    @property
    def message(self) -> str: ...


def _exit_with_status(result: Ended) -> None:
    if result.message:
        _print_error(result.message)
    from decomp.lp.highs import is_still_running

    if is_still_running():  # An ordinary exit would tear the library down under it.
        sys.stdout.flush()
        os._exit(result.status.exit_code)
    raise typer.Exit(result.status.exit_code)


@contextmanager
def _report_errors(in_study: bool) -> Iterator[None]:
    try:
        yield
    except typer.Exit:
        raise
    except DecompError as error:
        _print_error(f"Error: {error}")
        mismatch = in_study and isinstance(error, CheckpointMismatch)
        raise typer.Exit(CheckpointMismatch.code_in_study if mismatch else error.exit_code) from None
    except KeyboardInterrupt:
        raise typer.Exit(decomp.Status.INTERRUPTED.exit_code) from None
    except Exception as error:
        _print_error(
            f"Internal error: {type(error).__name__}: {error}\n"
            "Please report it, with run.log if there is one. DECOMP_TRACEBACK=1 shows where it happened."
        )
        if os.environ.get("DECOMP_TRACEBACK"):
            raise
        raise typer.Exit(1) from None


def _print_error(message: str) -> None:
    if launcher_rank() == 0:
        print(message, file=sys.stderr, flush=True)
