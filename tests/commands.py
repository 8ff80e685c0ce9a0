"""Running the product as a user does, in processes of its own."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
DECOMP = [sys.executable, "-m", "decomp"]


def mpirun(ranks):
    launcher = shutil.which("mpirun", path=str(Path(sys.executable).parent)) or shutil.which("mpirun")
    assert launcher, 'The MPI tests need mpirun: install the extra "mpich".'
    return [launcher, "-n", str(ranks)]


def run(*command, cwd=None, env=None):
    done = subprocess.run(
        list(map(str, command)),
        cwd=cwd,
        env=os.environ | {"PYTHONPATH": str(ROOT)} | (env or {}),
        capture_output=True,
        text=True,
        timeout=200,
    )
    return done


def decomp(*arguments, ranks=None, **options):
    done = run(*(mpirun(ranks) if ranks else ()), *DECOMP, *arguments, **options)
    assert "Traceback" not in done.stdout + done.stderr
    return done


def summary(folder):
    def refuse(constant):
        raise AssertionError(f"{constant} is not strict JSON")

    return json.loads((folder / "summary.json").read_text(), parse_constant=refuse)
