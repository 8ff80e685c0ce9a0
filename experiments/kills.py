"""Kill a rank of a running solve with SIGKILL, resume, and compare with an undisturbed run. It needs Linux.

Every third kill waits until rank 0 is writing a checkpoint. The others strike any rank at any time.
"""

import argparse
import json
import os
import random
import re
import shutil
import signal
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import decomp
from measure import mpirun

GAP = 1e-6


def solve(case: Path, out: Path, *options: str) -> subprocess.Popen[str]:
    command = [*mpirun(2), sys.executable, "-m", "decomp", "solve", case, "--out", out]
    command += ["--method", "benders", "--gap", str(GAP), *options]
    return subprocess.Popen(
        list(map(str, command)), stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True
    )


def ranks(launcher: int) -> dict[int, int]:
    """The process of each rank, among the launcher's descendants."""
    found = dict[int, int]()
    with suppress(OSError):
        for child in map(int, Path(f"/proc/{launcher}/task/{launcher}/children").read_text().split()):
            rank = re.search(rb"(?:PMI|PMIX)_RANK=(\d+)", Path(f"/proc/{child}/environ").read_bytes())
            found |= {int(rank[1]): child} if rank else ranks(child)
    return found


def strike(case: Path, out: Path, delay: float, rank: int, in_write: bool) -> tuple[bool, int]:
    """Whether the run was still alive to be killed, and how many iterations it had reported."""
    with solve(case, out) as process:
        while process.poll() is None and len(alive := ranks(process.pid)) < 2:
            time.sleep(0.01)
        time.sleep(delay)
        while in_write and process.poll() is None and not (out / ".checkpoint.h5.partial").exists():
            time.sleep(1e-4)
        if process.poll() is None:
            with suppress(ProcessLookupError):
                os.kill(alive[rank], signal.SIGKILL)
        output = process.communicate()[0]
    return process.returncode != 0, len(
        re.findall(r"^ *\d+ (?:relaxed|integer|operation) ", output, re.MULTILINE)
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--kills", type=int, default=60)
    parser.add_argument("--case", type=Path)
    given, draws = parser.parse_args(), random.Random(0)
    with tempfile.TemporaryDirectory() as scratch:
        case = given.case or decomp.example(
            "grid", Path(scratch, "case"), {"scenarios": 2, "weeks": 2, "step_hours": 4}
        )
        start = time.monotonic()
        solve(case, out := Path(scratch, "out")).communicate()
        length, optimum = (
            time.monotonic() - start,
            json.loads((out / "summary.json").read_text())["objective"],
        )
        kills = torn = late = behind = 0
        furthest = 0.0
        while kills < given.kills:
            shutil.rmtree(out, ignore_errors=True)
            in_write = kills % 3 == 0
            hit, reported = strike(
                case, out, draws.uniform(0, length), 0 if in_write else draws.randrange(2), in_write
            )
            if not hit:
                continue
            kills, torn, late = (
                kills + 1,
                torn + (out / ".checkpoint.h5.partial").exists(),
                late + (reported > 0),
            )
            output = solve(case, out, "--resume").communicate()[0]
            if "Status: optimal" not in output:
                sys.exit(output)
            kept = re.search(r"Resuming after iteration (\d+)", output)
            behind = max(behind, reported - (int(kept[1]) if kept else 0))
            furthest = max(
                furthest, abs(json.loads((out / "summary.json").read_text())["objective"] / optimum - 1)
            )
    print(f"{kills} kills, {late} after the first iteration and {torn} inside a checkpoint's write.")
    print(f"At most {behind} reported iterations were lost. The optimum was met within {furthest:.1e}.")
    sys.exit(behind > 0 or furthest > GAP)


if __name__ == "__main__":
    main()
