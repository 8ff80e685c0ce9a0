"""Running the product as a user does."""

import json
import os
import shutil
import subprocess
import sys
from contextlib import chdir
from pathlib import Path
from unittest.mock import patch

from typer.testing import CliRunner

from decomp.app.cli import app
from tests import forking

ROOT = Path(__file__).resolve().parents[1]
DECOMP = [sys.executable, "-m", "decomp"]

# The prefix of another MPI library, to use in place of the environment's own.
if OTHER_MPI := os.environ.get("DECOMP_TEST_MPI"):
    os.environ["MPI4PY_LIBMPI"] = str(Path(OTHER_MPI, "lib").resolve())
    os.environ["PATH"] = f"{Path(OTHER_MPI, 'bin').resolve()}{os.pathsep}{os.environ['PATH']}"

# Open MPI would refuse root and more ranks than cores, bind two tests to one core, and look for a network.
os.environ |= {
    "OMPI_ALLOW_RUN_AS_ROOT": "1",
    "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1",
    "PRTE_MCA_rmaps_default_mapping_policy": ":oversubscribe",
    "PRTE_MCA_hwloc_default_binding_policy": "none",
    "OMPI_MCA_pml": "ob1",
    "OMPI_MCA_btl": "self,sm",
}


def mpirun(ranks):
    beside = Path(OTHER_MPI, "bin").resolve() if OTHER_MPI else Path(sys.executable).parent
    launcher = shutil.which("mpirun", path=str(beside)) or (not OTHER_MPI and shutil.which("mpirun"))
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


def python():
    """For a test that needs processes, but is not about their start or their signals. See `forking`."""
    return sys.executable if OTHER_MPI else forking.python()


def decomp(*arguments, ranks=None, fresh=False, **options):
    """The command, in forks unless it must be `fresh`. An import may read `env`, so that implies it."""
    program = sys.executable if fresh or options.get("env") else python()
    done = run(*(mpirun(ranks) if ranks else ()), program, "-m", "decomp", *arguments, **options)
    assert "Traceback" not in done.stdout + done.stderr
    return done


def invoke(*arguments, cwd="."):
    """The command in this process, which spares the seconds of its imports. It sees only Python's output."""
    # A solve that an earlier test left behind would make the command end the process.
    with chdir(cwd), patch.dict(os.environ), patch("decomp.lp.highs.is_still_running", return_value=False):
        done = CliRunner().invoke(app, list(map(str, arguments)), prog_name="decomp", catch_exceptions=False)
    assert "Traceback" not in done.stdout + done.stderr
    return subprocess.CompletedProcess(arguments, done.exit_code, done.stdout, done.stderr)


def summary(folder):
    def refuse(constant):
        raise AssertionError(f"{constant} is not strict JSON")

    return json.loads((folder / "summary.json").read_text(), parse_constant=refuse)
