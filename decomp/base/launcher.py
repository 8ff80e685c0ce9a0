"""Whether an MPI launcher started this process, and as which of how many ranks."""

import os
import sys
from typing import Any

from decomp.base.errors import InputError

_RANKS = ("PMI_RANK", "PMIX_RANK", "OMPI_COMM_WORLD_RANK")
_SIZES = ("PMI_SIZE", "OMPI_COMM_WORLD_SIZE", "SLURM_STEP_NUM_TASKS")


def launcher_rank() -> int:
    """From the environment, without loading MPI."""
    return _first(*_RANKS, "SLURM_PROCID") or 0


def launcher_size() -> int | None:
    """How many processes were started: 1 without a launcher, None if the launcher does not say."""
    return _first(*_SIZES) or (1 if _first(*_RANKS) is None else None)


def _first(*names: str) -> int | None:
    return next((int(os.environ[name]) for name in names if os.environ.get(name, "").isdigit()), None)


def world() -> Any:
    """The communicator of all the ranks. None if there is one rank, which needs no MPI library."""
    expected = launcher_size()
    if expected == 1 and "mpi4py.MPI" not in sys.modules:
        return None
    try:
        from mpi4py import MPI
    except (ImportError, RuntimeError):
        raise InputError(
            "This run was started by an MPI launcher, but no MPI library could be loaded. "
            'Load the MPI module of your cluster, or install the extra "mpich".'
        ) from None
    if MPI.COMM_WORLD.size == 1 and (expected or 1) > 1:
        raise InputError(
            f"The launcher started {expected} processes, but each sees only itself: it does not match the "
            f"MPI library in use ({MPI.get_vendor()[0]}). Use that library's own mpirun, or with "
            f"Slurm `srun --mpi=pmix` or `pmi2`."
        )
    return MPI.COMM_WORLD if MPI.COMM_WORLD.size > 1 else None
