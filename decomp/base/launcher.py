"""Whether an MPI launcher started this process, and as which of how many ranks.

A launcher's variables pass to all its descendants, so a process may hold those of several launchers, or of
one that started only the shell in which it was typed.
"""

import os
import re
import signal
import stat
import sys
import warnings
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from decomp.base import windows
from decomp.base.errors import InputError

OVERRIDE = "DECOMP_MPI"
_ALONE = f"If this process is meant to run alone, set {OVERRIDE}=off."
# What ties a process to one launch. Settings such as OMPI_MCA_* and SLURM_MPI_TYPE are the user's.
_OF_A_LAUNCH = re.compile(
    r"PMI_(RANK|SIZE|FD|PORT|ID|JOBID)|MPI_LOCAL(NRANKS|RANKID)|PMIX_(RANK|NAMESPACE|SERVER_URI\w*)"
    r"|OMPI_(COMM_WORLD_\w+|UNIVERSE_SIZE)|SLURM_(PROCID|STEP_NUM_TASKS|PTY_PORT)"
)


@dataclass(frozen=True)
class _Launch:
    rank: int = 0
    size: int | None = 1
    """None if the launcher does not say."""
    least: int = 1
    """The fewest ranks that there can be."""
    variable: str = ""
    """The one that shows the launch."""


def launcher_rank() -> int:
    """Rank 0 speaks for all. MPI is not loaded for this, unless the override is on."""
    override = _override()
    if override == "off":
        return 0
    if override == "on":
        with suppress(InputError):
            world()
    mpi = sys.modules.get("mpi4py.MPI")
    if mpi and mpi.Is_initialized() and not mpi.Is_finalized():
        return int(mpi.COMM_WORLD.rank)
    launch = _launch()
    return 0 if _is_cut_off(launch) else launch.rank


def launcher_size() -> int | None:
    """How many processes were started: 1 without a launcher, None if the launcher does not say."""
    override = _override()
    if override not in ("auto", "on", "off"):
        raise InputError(f'{OVERRIDE} is "{os.environ[OVERRIDE]}". Set it to auto, on or off.')
    size = 1 if override == "off" else _launch().size
    return None if override == "on" and size == 1 else size


def world() -> Any:
    """The communicator of all the ranks. None if there is one rank, which needs no MPI library."""
    loaded = "mpi4py.MPI" in sys.modules
    if launcher_size() == 1 and (not loaded or _override() == "off"):
        return None
    launch = _launch()
    if not loaded:
        if "PMI_FD" in os.environ and _is_cut_off(launch):  # The library would crash.
            raise InputError(
                f"A launcher started {launch.size} processes, but this one has no connection to it (PMI_FD). "
                f"Have the launcher start it directly, or through a shell script. {_ALONE}"
            )
        _hide_outer_launches(launch)
    try:
        with warnings.catch_warnings():  # mpi4py takes inherited variables for a mismatch.
            warnings.filterwarnings("ignore", "suspicious MPI execution environment")
            from mpi4py import MPI
    except (ImportError, RuntimeError):
        raise InputError(
            "This run was started by an MPI launcher, but no MPI library could be loaded. "
            f'Load the MPI module of your cluster, or install the extra "mpi". {_ALONE}'
        ) from None
    if MPI.COMM_WORLD.size == 1 and launch.least > 1:
        raise InputError(
            f"The launcher started {launch.size or 'several'} processes ({launch.variable} is set), but each "
            f"sees only itself: it does not match the MPI library in use ({MPI.get_vendor()[0]}). Use that "
            f"library's own mpirun, or with Slurm `srun --mpi=pmix` or `pmi2`. {_ALONE}"
        )
    return MPI.COMM_WORLD if MPI.COMM_WORLD.size > 1 else None


def checked_communicator(given: Any) -> Any:
    """One that the user has passed in place of `world()`."""
    if hasattr(given, "Idup"):
        from mpi4py import MPI

        if isinstance(given, MPI.Intracomm) and given != MPI.COMM_NULL:
            return given
    raise InputError(
        "`communicator` must be an intracommunicator of mpi4py that this rank is part of. "
        "Pass one such as MPI.COMM_WORLD.Split(colour), or MPI.COMM_SELF for a run on this rank alone."
    )


def environment_for_a_launch() -> dict[str, str]:
    """For a child that is no rank of whatever started this process, and may start ranks of its own."""
    kept = {name: value for name, value in os.environ.items() if not _OF_A_LAUNCH.fullmatch(name)}
    if _override() == "off":
        del kept[OVERRIDE]
    return kept


def prints_to_a_terminal() -> bool:
    """Open MPI and `srun --unbuffered` give a rank a pseudo-terminal, wherever their own output goes."""
    if not (sys.stdout and sys.stdout.isatty()):  # pythonw has none.
        return False
    if not windows.IS_HOST and any(map(_OF_A_LAUNCH.fullmatch, os.environ)):
        try:
            os.tcgetpgrp(sys.stdout.fileno())  # Only the user's own terminal controls the process.
        except OSError:
            return False
    return True


def _override() -> str:
    return os.environ.get(OVERRIDE, "").strip().lower() or "auto"


def _launch() -> _Launch:
    """The innermost one. An mpirun may run inside a step of Slurm, and may itself use srun to reach nodes."""
    env = os.environ
    step = _stated("SLURM_PROCID", "SLURM_STEP_NUM_TASKS") if "SLURM_PROCID" in env else None
    hydra = "MPI_LOCALNRANKS" in env  # The launcher of MPICH and of Intel MPI.
    found = [_stated("OMPI_COMM_WORLD_RANK", "OMPI_COMM_WORLD_SIZE")]
    # srun sets PMI's or PMIx's variables too, but only its own are sure to be those of the newest step.
    if "PMI_PORT" in env and "PMI_ID" in env:
        found.append(_unsized("PMI_ID", _number("MPI_LOCALNRANKS") or 1))
    elif hydra or not (step and ("PMI_JOBID" in env or _number("PMI_SIZE") == 1)):
        found.append(_stated("PMI_RANK", "PMI_SIZE") or (_unsized("PMI_RANK") if _reaches_pmi() else None))
    if not found[0] and (space := env.get("PMIX_NAMESPACE")) and not (step and space.startswith("slurm.")):
        found.append(_unsized("PMIX_RANK"))
    if launches := [launch for launch in found if launch]:
        return next((launch for launch in launches if launch.size != 1), _Launch())
    return step if step and (_override() == "on" or not _is_inherited(step)) else _Launch()


def _stated(rank: str, size: str) -> _Launch | None:
    number, count = _number(rank) or 0, _number(size)
    return _Launch(number if number < count else 0, count, count, size) if count else None


def _unsized(rank: str, least: int = 1) -> _Launch | None:
    number = _number(rank)
    return None if number is None else _Launch(number, None, max(least, number + 1), rank)


def _number(name: str) -> int | None:
    return int(text) if (text := os.environ.get(name, "")).isdecimal() else None


def _reaches_pmi() -> bool:
    if (descriptor := _number("PMI_FD")) is None:
        return any(re.fullmatch(r"PMI_\w*(PORT|FD)", name) for name in os.environ)
    if windows.IS_HOST:  # A socket's number is no file descriptor there.
        return True
    try:
        return stat.S_ISSOCK(os.fstat(descriptor).st_mode)
    except (OSError, OverflowError):
        return False


def _is_cut_off(launch: _Launch) -> bool:
    """As is a process that a rank starts through `subprocess`."""
    return launch.variable == "PMI_SIZE" and not _reaches_pmi()


def _hide_outer_launches(launch: _Launch) -> None:
    """The library reads the variables too, and MPICH aborts on those of two launchers."""
    env, by_port = os.environ, launch.variable == "PMI_ID"
    outer = []
    if "PMI_FD" in env and (by_port or not _reaches_pmi()):
        outer += ["PMI_FD", "PMI_RANK", "PMI_SIZE", "PMI_JOBID"]
    if (space := env.get("PMIX_NAMESPACE", "")).startswith("slurm."):
        step = space.rpartition(".")[2]
        if by_port or ("PMI_FD" in env and not outer) or env.get("SLURM_STEP_ID", step) != step:
            outer += [name for name in env if name.startswith("PMIX_") and _OF_A_LAUNCH.fullmatch(name)]
    for name in outer:
        env.pop(name, None)


def _is_inherited(step: _Launch) -> bool:
    """Whether the step's variables come from the shell of `srun --pty`, or from where a job was submitted."""
    if step.rank:
        return False
    terminal, task = "SLURM_PTY_PORT" in os.environ, _number("SLURM_TASK_PID")
    if not task:
        return terminal
    with suppress(OSError):
        parent = Path(f"/proc/{task}/stat").read_bytes().rpartition(b")")[2].split()[1].decode()
        if re.match(rb"slurmstepd: \[\d+\.batch", Path(f"/proc/{parent}/cmdline").read_bytes()):
            return True
    try:
        # An srun in that shell passes SLURM_PTY_PORT on, but its tasks lead no session.
        if not terminal or os.getsid(task) != task:
            return False
    except OSError:  # The shell has gone, and left something like tmux.
        return True
    # Unlike a script, which all tasks run, a prompt gives a command its own group, or in $(...) no Ctrl-Z.
    return os.getpgrp() != task or signal.getsignal(signal.SIGTSTP) is signal.SIG_IGN
