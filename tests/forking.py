"""A stand-in for `python` that has already imported Decomp, which takes a new process seconds.

It hands its arguments, environment, folder and streams to a waiting parent. A fork of that parent does the
work, and the stand-in ends as the fork does. mpirun can start it as a rank. It passes no signal on, so tests
of signals, of imports or of how a process starts need the real `python`.
"""

import atexit
import functools
import gc
import marshal
import os
import signal
import socket
import sys
from contextlib import suppress

# Each has its own hash seed. Ranks take turns, so they still disagree on the order of a set.
PARENTS = 2
IMPORTED = ["decomp.app.api", "decomp.app.cli", "h5py", "problems.opentepes.problem", "scipy.optimize"]


@functools.cache
def python():
    """The path of the stand-in. It takes `-c CODE`, `-m MODULE` or a script, and then their arguments."""
    import shlex
    import subprocess
    import tempfile
    from pathlib import Path

    folder, parents = tempfile.TemporaryDirectory(), []
    own = {"PYTHONPATH": str(Path(__file__).resolve().parents[1]), "OPENBLAS_NUM_THREADS": "1"}
    for number in range(PARENTS):
        with socket.socket(socket.AF_UNIX) as door:
            door.bind(f"{folder.name}/{number}")
            door.listen()
            command = [sys.executable, "-P", __file__]
            parents.append(subprocess.Popen(command, stdin=door, env=os.environ | own))

    @atexit.register
    def end():
        for parent in parents:
            parent.kill()
            parent.wait()
        folder.cleanup()

    script = Path(folder.name, "python")
    script.write_text(f'#!/bin/sh\nexec {shlex.join([sys.executable, "-IS", __file__, folder.name])} "$@"\n')
    script.chmod(0o755)
    return str(script)


def stand_in(folder, *arguments):
    with socket.socket(socket.AF_UNIX) as line:
        line.connect(f"{folder}/{int(os.environ.get('PMI_RANK', 0)) % PARENTS}")
        to_mpirun = [int(os.environ["PMI_FD"])] if "PMI_FD" in os.environ else []
        socket.send_fds(line, [b"."], [0, 1, 2, *to_mpirun])
        line.sendall(marshal.dumps((arguments, dict(os.environ), os.getcwd())))  # noqa: PTH109
        code = int(line.recv(8))
    if code < 0:
        with suppress(OSError):
            signal.signal(-code, signal.SIG_DFL)
        signal.raise_signal(-code)
    sys.exit(code)


def serve():
    """Returns only in a fork, with its arguments, so that it ends as any Python program does."""
    owner, door = os.getppid(), socket.socket(fileno=os.dup(0))
    gc.disable()
    for name in IMPORTED:
        __import__(name)
    gc.freeze()
    gc.enable()
    door.settimeout(1)
    while os.getppid() == owner:
        with suppress(ChildProcessError):
            while os.waitpid(-1, os.WNOHANG)[0]:
                pass
        try:
            line, _ = door.accept()
        except TimeoutError:
            continue
        with line:
            if os.fork() == 0:
                door.close()
                return take_over(line)
    sys.exit()


def take_over(line):
    descriptors = socket.recv_fds(line, 1, 4)[1]
    with line.makefile("rb") as request:
        arguments, environment, folder = marshal.load(request)
    if worker := os.fork():
        try:
            for descriptor in descriptors:
                os.close(descriptor)
            report(worker, line)
        finally:
            os._exit(0)
    for stream, descriptor in enumerate(descriptors[:3]):
        os.dup2(descriptor, stream)
        os.close(descriptor)
    os.environ.clear()
    os.environ.update(environment)
    if "PMI_FD" in environment:
        os.environ["PMI_FD"] = str(descriptors[3])
    os.chdir(folder)
    return list(arguments)


def report(worker, line):
    """How the worker ends. If the stand-in is killed first, by a timeout or by mpirun, so is the worker."""
    import threading

    def watch():
        with suppress(OSError):
            line.recv(1)
        if status is None:
            os.kill(worker, signal.SIGKILL)

    status = None
    threading.Thread(target=watch, daemon=True).start()
    status = os.waitpid(worker, 0)[1]
    line.sendall(b"%d" % os.waitstatus_to_exitcode(status))


def run_as_python(first, *rest):
    import runpy
    import types

    if first == "-c":
        sys.argv, sys.path[:0] = [first, *rest[1:]], [""]
        main = sys.modules["__main__"] = types.ModuleType("__main__")
        exec(compile(rest[0], "<string>", "exec"), vars(main))
    elif first == "-m":
        sys.argv, sys.path[:0] = list(rest), [os.getcwd()]  # noqa: PTH109
        runpy.run_module(rest[0], run_name="__main__", alter_sys=True)
    else:
        sys.argv, sys.path[:0] = [first, *rest], [os.path.dirname(first)]  # noqa: PTH120
        runpy.run_path(first, run_name="__main__")


if __name__ == "__main__":
    if sys.argv[1:]:
        stand_in(*sys.argv[1:])
    else:
        run_as_python(*serve())
