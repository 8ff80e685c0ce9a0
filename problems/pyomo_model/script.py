"""Reading a Python file that defines `scenarios` and `build`."""

import hashlib
import inspect
import runpy
import sys
import traceback
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from decomp import InputError
from decomp.tables import suggest
from problems.pyomo_model.problem import PyomoModel


def read_script(path: Path, options: Mapping[str, Any]) -> PyomoModel:
    """Each `model` setting goes to whichever of the two functions has a parameter of that name."""
    path = path.resolve()
    # As when Python runs the file: it may import its neighbours, now or while it builds.
    if str(path.parent) not in sys.path:
        sys.path.append(str(path.parent))
    with _blaming(path, "reading the file"):
        defined = runpy.run_path(str(path), run_name="decomp_model")
    build, scenarios = defined.get("build"), defined.get("scenarios")
    if not callable(build) or scenarios is None:
        raise InputError(
            f"{path.name} must define `scenarios` and a function `build(scenario)`. "
            "`decomp example pyomo DIR` writes a file to follow."
        )
    for_build, for_scenarios = _keywords(build)[1:], _keywords(scenarios) if callable(scenarios) else []
    for key in options:
        if key not in (known := [*for_build, *for_scenarios]):
            raise InputError(
                f"There is no setting model.{key}.{suggest(key, known)} "
                f"Make it a parameter of `build` or `scenarios` in {path.name}."
            )
    if callable(scenarios):
        with _blaming(path, "listing the scenarios"):
            scenarios = scenarios(**{key: options[key] for key in for_scenarios if key in options})
    keywords = {key: options[key] for key in for_build if key in options}

    def checked_build(scenario: Any) -> Any:
        with _blaming(path, f"building the scenario {scenario}"):
            return build(scenario, **keywords)

    problem = PyomoModel(checked_build, scenarios, name=path.stem, options=options)
    problem.input_hash = hashlib.sha256(path.read_bytes()).hexdigest()
    return problem


def _keywords(function: Callable[..., Any]) -> list[str]:
    return list(inspect.signature(function).parameters)


@contextmanager
def _blaming(path: Path, task: str) -> Iterator[None]:
    """An error in the user's code is bad input, at its last line in their file."""
    writes_bytecode, sys.dont_write_bytecode = sys.dont_write_bytecode, True
    try:
        yield
    except (Exception, SystemExit) as error:
        lines = [
            frame.lineno for frame in traceback.extract_tb(error.__traceback__) if frame.filename == str(path)
        ]
        if isinstance(error, SyntaxError) and error.filename == str(path):
            lines.append(error.lineno)
        place = f"{path.name}, line {lines[-1]}" if lines else path.name
        raise InputError(
            f"{place}: {type(error).__name__} while {task}: {error}. Correct the file."
        ) from error
    finally:
        sys.dont_write_bytecode = writes_bytecode
