"""Drives openTEPES. It runs under the interpreter that has openTEPES, so it imports nothing of Decomp.

peer.py cases          print the folder of the bundled cases
peer.py run FOLDER     an ordinary run, with the fewest result files; print its cost
peer.py serve GAP      solve each folder named on the standard input to that gap
"""

import json
import os
import subprocess
import sys
from dataclasses import asdict, dataclass
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from typing import Any
from unittest import mock


@dataclass(frozen=True)
class Answer:
    status: str
    """`optimal`, `infeasible`, or what else happened."""
    cost: float | None = None


def exact_answer(folder: Path, gap: float) -> Answer:
    """Let openTEPES build its model, and solve all of it at once to a tight gap.

    Left alone, it stops at a gap of 1 %, and solves periods without investments block by block, so that the
    total it prints is not an expected cost.
    """
    program = import_module("openTEPES.openTEPES")
    stages = import_module("openTEPES.openTEPES_ProblemSolvingStageIter")

    class Built(Exception):
        pass

    def build(model: Any, *arguments: Any) -> None:
        stages.StageIterativeSolving(model, *arguments)
        raise Built(model)

    try:
        with (
            mock.patch.object(stages, "ProblemSolving"),
            mock.patch.object(program, "StageIterativeSolving", build),
        ):
            program.openTEPES_run(str(folder.parent), folder.name, "highs", "No", "No")
    except Built as built:
        model = built.args[0]
    except Exception as error:
        return Answer(f"refused: {error!r}")
    solver = import_module("pyomo.environ").SolverFactory("highs")
    solver.options.update(
        {"mip_rel_gap": gap, "mip_abs_gap": 0.0, "mip_feasibility_tolerance": 1e-9, "threads": 1}
    )
    result = solver.solve(model, load_solutions=False)
    status = str(result.solver.termination_condition)
    if status != "optimal":
        return Answer("infeasible" if status.startswith("infeasible") else status)
    model.solutions.load_from(result)
    return Answer(status, model.vTotalSCost.value)


def serve(gap: float) -> None:
    """Answer each folder named on the standard input with a line of JSON."""
    answers = os.fdopen(os.dup(1), "w", buffering=1)
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)
    for line in sys.stdin:
        print(json.dumps(asdict(exact_answer(Path(line.rstrip("\n")), gap))), file=answers)


def run(folder: Path) -> None:
    os.environ["OTEPES_THREADS"] = "1"
    program = import_module("openTEPES.openTEPES")
    model = program.openTEPES_run(str(folder.parent), folder.name, "highs", "No", "No")
    print(model.vTotalSCost.value)


def bundled_cases(python: str) -> Path:
    """From outside: where that interpreter has the bundled cases."""
    return Path(subprocess.check_output([python, __file__, "cases"], text=True).strip())


if __name__ == "__main__":
    if sys.argv[1] == "run":
        run(Path(sys.argv[2]))
    elif sys.argv[1] == "serve":
        serve(float(sys.argv[2]))
    elif (package := find_spec("openTEPES")) and package.origin:
        print(Path(package.origin).parent / "cases")
    else:
        sys.exit(f"{sys.executable} does not have openTEPES. Install opentepes==4.18.19 and highspy.")
