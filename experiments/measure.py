"""Measuring a whole process."""

import json
import os
import shutil
import subprocess
import sys
import tempfile
import threading
import time
from dataclasses import dataclass
from pathlib import Path
from typing import Any

ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


@dataclass(frozen=True)
class Usage:
    cpu_seconds: float
    wall_seconds: float
    peak_mb: float
    exit_code: int
    output: str
    stopped: bool
    """It was killed at its time limit."""

    def __str__(self) -> str:
        return f"{self.cpu_seconds:.1f} s CPU, {self.wall_seconds:.1f} s wall, {self.peak_mb:.0f} MB"


def mpirun(ranks: int) -> list[object]:
    return [shutil.which("mpirun", path=str(Path(sys.executable).parent)) or "mpirun", "-n", ranks]


def measure(*command: object, time_limit: float | None = None) -> Usage:
    start = time.monotonic()
    process = subprocess.Popen(
        list(map(str, command)), stdout=subprocess.PIPE, text=True, env=os.environ | ONE_THREAD
    )
    assert process.stdout
    timer = threading.Timer(time_limit or threading.TIMEOUT_MAX, process.kill)
    timer.start()
    try:
        output = process.stdout.read()
        _, status, usage = os.wait4(process.pid, 0)
    finally:
        timer.cancel()
    process.returncode = os.waitstatus_to_exitcode(status)
    peak = usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
    wall = time.monotonic() - start
    stopped = time_limit is not None and wall >= time_limit
    return Usage(usage.ru_utime + usage.ru_stime, wall, peak, process.returncode, output, stopped)


def measure_decomp(case: Path, *arguments: object, command: str = "solve") -> tuple[Usage, dict[str, Any]]:
    """A command on one rank, with its summary."""
    with tempfile.TemporaryDirectory() as out:
        usage = measure(sys.executable, "-m", "decomp", command, case, "--out", out, *arguments)
        if usage.exit_code:
            sys.exit(f"decomp {command} {case} ended with exit code {usage.exit_code}.")
        summary = json.loads(Path(out, "summary.json").read_text())
    print(
        f"Decomp: {summary['objective']:.4f} {summary['unit']}, gap {summary['gap']:.1e}, "
        f"{summary['method']}, {summary['iterations']} iterations: {usage}",
        flush=True,
    )
    return usage, summary
