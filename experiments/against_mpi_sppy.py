"""The farmer's problem, as the same plain Pyomo model, by Decomp and by mpi-sppy's L-shaped method.

    python experiments/against_mpi_sppy.py --peer-python PYTHON [--scenarios 1000]

PYTHON is an interpreter that has mpi-sppy and highspy. Each runs as a whole process on one rank.
"""

import argparse
import runpy
import sys
from importlib import import_module
from pathlib import Path
from typing import Any

from measure import measure, measure_decomp

FARMER = Path(__file__).resolve().parents[1] / "problems" / "pyomo_model" / "farmer.py"


def l_shaped(count: int) -> None:
    """Under the peer's interpreter."""
    farmer = runpy.run_path(str(FARMER))
    utilities = import_module("mpisppy.utils.sputils")

    def create(name: str) -> Any:
        model, first_stage = farmer["build"](name)
        planting = sum(cost * model.acres[crop] for crop, cost in farmer["PLANTING_COST"].items())
        utilities.attach_root_node(model, planting, first_stage)
        model._mpisppy_probability = 1 / count
        return model

    names = farmer["scenarios"](count)
    options = {"root_solver": "highs", "sp_solver": "highs", "max_iter": 100, "verbose": False}
    result = import_module("mpisppy.opt.lshaped").LShapedMethod(options, names, create).lshaped_algorithm()
    print(result.Problem[0].Lower_bound)


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--peer-python", required=True)
    parser.add_argument("--scenarios", type=int, default=1000)
    arguments = parser.parse_args()
    common = "--set", f"model.count={arguments.scenarios}", "--gap", 1e-6
    ours = {method: measure_decomp(FARMER, "--method", method, *common)[0] for method in ("auto", "benders")}
    theirs = measure(arguments.peer_python, __file__, "--serve", arguments.scenarios)
    if theirs.exit_code:
        sys.exit(f"mpi-sppy failed with exit code {theirs.exit_code}.")
    print(f"mpi-sppy: {float(theirs.output.split()[-1]):.4f}: {theirs}")
    for method, usage in ours.items():
        print(f"--method {method} is {theirs.cpu_seconds / usage.cpu_seconds:.1f} times faster.")


if __name__ == "__main__":
    l_shaped(int(sys.argv[2])) if sys.argv[1:2] == ["--serve"] else main()
