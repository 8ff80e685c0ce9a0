"""An entry runs as a process of its own, so that its memory is its own and its failure stops no other."""

import os
import re
import shlex
import shutil
import signal
import sys
from collections import defaultdict
from contextlib import suppress
from pathlib import Path
from subprocess import DEVNULL, PIPE, Popen, TimeoutExpired
from typing import Any

from decomp.base import windows
from decomp.base.deadline import Deadline
from decomp.base.errors import InputError
from decomp.base.launcher import environment_for_a_launch
from decomp.base.signals import catching_hangup

_LAUNCHER = "DECOMP_LAUNCHER"
_SHELLS = {"sh", "ash", "bash", "busybox", "dash", "ksh", "ksh93", "zsh", "csh", "tcsh"}
_REPEAT_SECONDS = 5.0
"""A launcher drops a signal that comes before its ranks have started."""
_NEW_PROCESS_GROUP, _CTRL_BREAK = 0x200, 1
"""Python names them only on Windows, where no other signal lets a chosen process stop in order."""


def solve_in_subprocess(
    case: Path, config: Path, out: Path, ranks: int, resume: bool, deadline: Deadline
) -> tuple[int, str]:
    """Its exit code and what it complained of. A signal to this process is passed on."""
    arguments = "solve", case, "--config", config, "--out", out, *["--resume", "--in-study"] * resume
    launcher = _launcher(ranks)
    command = [*launcher, sys.executable, "-m", "decomp", *map(str, arguments)]
    # A fixed hash seed makes the order of a user's Python sets repeat.
    environment = {"PYTHONHASHSEED": "0"} | environment_for_a_launch() | {"PYTHONIOENCODING": "utf-8"}
    if launcher and (folder := Path(launcher[0]).parent).is_absolute():
        hydra = folder / "mpiexec.hydra"  # Intel's mpirun looks for it on the PATH.
        if hydra.exists() and shutil.which(hydra.name) != str(hydra):
            environment["PATH"] = os.pathsep.join([str(folder), environment.get("PATH", os.defpath)])
    # Ctrl-C must not reach a launcher from the terminal: Open MPI's would kill the ranks.
    apart = bool(launcher)
    group: dict[str, Any] = (
        {"creationflags": _NEW_PROCESS_GROUP} if windows.IS_HOST else {"start_new_session": apart}
    )
    with catching_hangup():
        try:
            process = Popen(command, stdin=DEVNULL, stdout=DEVNULL, stderr=PIPE, env=environment, **group)
        except OSError as error:
            raise InputError(f"{command[0]} cannot be started: {error.strerror}. Set {_LAUNCHER}.") from None
        try:
            complaint = _complaint(process, apart, deadline)
        except BaseException:
            _stop(process, apart)
            raise
    return process.returncode, complaint[-2000:]


def _complaint(process: Popen[bytes], apart: bool, deadline: Deadline) -> str:
    """Waits for the process to end."""
    next_telling = 0.0
    while True:
        try:
            return process.communicate(timeout=0.05)[1].decode(errors="replace").strip()
        except TimeoutExpired:
            if deadline.interrupted and deadline.elapsed >= next_telling:
                _stop(process, apart)
                next_telling = deadline.elapsed + _REPEAT_SECONDS


def _stop(process: Popen[bytes], apart: bool) -> None:
    """srun and Open MPI answer SIGTERM by killing the ranks, but pass SIGUSR1 on."""
    if windows.IS_HOST:
        try:
            process.send_signal(_CTRL_BREAK)
        except OSError:  # There is no console to carry it.
            process.terminate()
        return
    if not apart or not Path("/proc/self/status").exists():
        process.send_signal(signal.SIGUSR1)
        return
    # If none listens yet, there is no work to save, and the whole group can go.
    for target in _listeners(process.pid, _children()) or [-process.pid]:
        with suppress(OSError):
            os.kill(target, signal.SIGUSR1)


def _listeners(pid: int, children: dict[int, list[int]]) -> list[int]:
    """The outermost processes that handle SIGUSR1. A wrapper, such as Intel's mpirun, would die of it."""
    with suppress(OSError):
        masks = re.findall(rb"^Sig(?:Cgt|Blk):\s*(\w+)", Path(f"/proc/{pid}/status").read_bytes(), re.M)
        handles = any(int(mask, 16) >> (signal.SIGUSR1 - 1) & 1 for mask in masks)
        # A shell may catch it only to clean up before it dies.
        if handles and Path(f"/proc/{pid}/exe").readlink().name not in _SHELLS:
            return [pid]
    return [found for child in children[pid] for found in _listeners(child, children)]


def _children() -> dict[int, list[int]]:
    children = defaultdict(list)
    for process in Path("/proc").glob("[0-9]*"):
        with suppress(OSError, IndexError):
            parent = (process / "stat").read_bytes().rpartition(b")")[2].split()[1]
            children[int(parent)].append(int(process.name))
    return children


def _launcher(ranks: int) -> list[str]:
    if stated := os.environ.get(_LAUNCHER):
        try:
            return [word.replace("{ranks}", str(ranks)) for word in _words(stated)]
        except ValueError as error:
            raise InputError(f"{_LAUNCHER} cannot be read: {error}. Quote it as for a shell.") from None
    if ranks == 1:
        return []
    # As mpi4py does for the library, the environment comes first. Intel's wheel for Windows uses Library.
    for place in (str(Path(sys.executable).parent), str(Path(sys.prefix, "Library", "bin")), None):
        for name in ("mpirun", "mpiexec"):
            if found := shutil.which(name, path=place):
                return [found, "-n", str(ranks)]
    raise InputError(f'{ranks} ranks need mpirun or mpiexec. Install the extra "mpi", or set {_LAUNCHER}.')


def _words(command: str) -> list[str]:
    words = shlex.shlex(command, posix=True)
    words.whitespace_split, words.commenters = True, ""
    if windows.IS_HOST:  # A backslash is part of a path there.
        words.escape = ""
    return list(words)
