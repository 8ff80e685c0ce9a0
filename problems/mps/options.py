"""The options file of Antares-Xpansion's Benders solver."""

import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from decomp import InputError
from problems.mps.records import INFINITY, text_of

_NAMES = {
    "INPUTROOT": ".",
    "MASTER_NAME": "master",
    "STRUCTURE_FILE": "structure.txt",
    "SLAVE_WEIGHT": "CONSTANT",
}
_REFUSED = {"MICRO_ITERATIONS": "rows added during the solve"}
_STOPPING = ("GAP", "ABSOLUTE_GAP", "RELATIVE_GAP", "MAX_ITERATIONS", "TIME_LIMIT")
# These steer the tool's search or its output, and leave the optimum alone.
_HARMLESS = {
    *("AGGREGATION", "BATCH_SIZE", "BOUND_ALPHA", "RELAXED_GAP", "RESUME", "SEPARATION_PARAM", "SOLVER_NAME"),
    *("CSV_NAME", "JSON_FILE", "LAST_ITERATION_JSON_FILE", "LAST_MASTER_BASIS", "LAST_MASTER_MPS"),
    *("LOG_LEVEL", "OUTPUTROOT", "TRACE"),
}
_KNOWN = {
    *_NAMES,
    *_REFUSED,
    *_STOPPING,
    *_HARMLESS,
    "SLAVE_WEIGHT_VALUE",
    "MASTER_FORMULATION",
    "PROBLEMS_FORMAT",
    "DO_OUTER_LOOP",
    "OUTER_LOOP_OPTION_FILE",
}


@dataclass(frozen=True)
class Options:
    root: Path
    master: str
    structure: str
    weighting: str
    """CONSTANT, UNIFORM or the name of a file."""
    divisor: float
    relaxed: bool
    criterion: str | None
    """The file of the adequacy criterion, if the outer loop is on."""
    notes: list[str]


def read_options(path: Path) -> Options:
    given = _json(path)

    def wrong(key: str, remedy: str) -> InputError:
        return InputError(f"{path}: {key} cannot be {json.dumps(given[key])}. {remedy}.")

    for key, what in _REFUSED.items():
        if given.get(key):
            raise InputError(f"{path}: {key} ({what}) is not supported. Set it to false to solve without it.")
    if str(given.get("PROBLEMS_FORMAT", "MPS")).upper() not in ("MPS", "MPS_FILE"):
        raise wrong("PROBLEMS_FORMAT", "Have the problems written as MPS files")
    if given.get("MASTER_FORMULATION", "integer") not in ("integer", "relaxed"):
        raise wrong("MASTER_FORMULATION", 'Write "integer" or "relaxed"')
    if (outer_loop := given.get("DO_OUTER_LOOP")) and outer_loop != 1:
        raise wrong("DO_OUTER_LOOP", "Write true or false, without quotation marks")
    defaults = _NAMES | ({"OUTER_LOOP_OPTION_FILE": "adequacy_criterion.yml"} if outer_loop else {})
    names = {key: given.get(key, default) for key, default in defaults.items()}
    for key, name in names.items():
        if not isinstance(name, str):
            raise wrong(key, "Write a name in quotation marks")
    divisor = given.get("SLAVE_WEIGHT_VALUE", 1) if names["SLAVE_WEIGHT"] == "CONSTANT" else 1
    if type(divisor) not in (int, float) or not 1 / INFINITY < divisor < INFINITY:
        raise wrong("SLAVE_WEIGHT_VALUE", "Write the positive number that divides each subproblem's cost")

    notes = []
    if stopping := [key for key in _STOPPING if given.get(key, -1) != -1]:
        notes.append(
            f"{path.name}: its stopping rules ({', '.join(stopping)}) are not used. "
            "Give --gap, --max-iterations or --time-limit instead."
        )
    if unknown := [key for key in given if key not in _KNOWN]:
        notes.append(f"{path.name}: unknown options have no effect ({', '.join(unknown)}).")
    return Options(
        root=path.parent / names["INPUTROOT"],
        master=names["MASTER_NAME"],
        structure=names["STRUCTURE_FILE"],
        weighting=names["SLAVE_WEIGHT"],
        divisor=divisor,
        relaxed=given.get("MASTER_FORMULATION") == "relaxed",
        criterion=names.get("OUTER_LOOP_OPTION_FILE"),
        notes=notes,
    )


def _json(path: Path) -> dict[str, Any]:
    text = text_of(path)
    try:
        given = json.loads(text)
    except json.JSONDecodeError as error:
        raise InputError(f"{path}, line {error.lineno}: not valid JSON ({error.msg}). Correct it.") from None
    if not isinstance(given, dict):
        raise InputError(f"{path}: the options are not a JSON object. Put them between {{ and }}.")
    return given
