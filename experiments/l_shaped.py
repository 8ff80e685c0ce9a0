"""The farmer's problem with so many scenarios, by mpi-sppy's L-shaped method. It prints the optimum."""

import runpy
import sys
from importlib import import_module
from pathlib import Path
from typing import Any

FARMER = Path(__file__).resolve().parents[1] / "problems" / "pyomo_model" / "farmer.py"


def l_shaped(count: int) -> None:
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


if __name__ == "__main__":
    l_shaped(int(sys.argv[1]))
