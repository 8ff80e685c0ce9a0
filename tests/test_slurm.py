"""The job scripts, run as Slurm runs them, with stand-ins for its commands around a real mpirun."""

import os
import shlex
import sys

import pandas as pd
import pytest

from decomp.app.output.folder import Folder
from tests.commands import ROOT, mpirun, run, summary
from tests.problems.syfop.cases import short_example

SCRIPTS = sorted(path.stem for path in (ROOT / "slurm").glob("*.sbatch"))

_SRUN = """#!/usr/bin/env bash
ranks=$SLURM_NTASKS
while [[ $1 == -* ]]; do
    [[ $1 == --ntasks=* ]] && ranks=${1#*=}
    shift
done
echo "srun $ranks ranks, threads $OMP_NUM_THREADS $OPENBLAS_NUM_THREADS $MKL_NUM_THREADS" >>"$CALLS"
export BATCH_SHELL=$PPID
exec MPIRUN -n "$ranks" "$@"
""".replace("MPIRUN", shlex.quote(mpirun(1)[0]))

_SCONTROL = """#!/usr/bin/env bash
echo "scontrol $*" >>"$CALLS"
exit "${SCONTROL_CODE:-0}"
"""

# The real program. To need no timing, it has the warning sent at a given iteration, and waits to hear it.
_DECOMP = """
import os, signal, time
from decomp.app.cli import main

if "WARN_AT" in os.environ:
    from decomp.algorithms.benders import checkpoint

    def save_and_warn(path, state, identity, save=checkpoint.save):
        save(path, state, identity)
        if len(state.loop.history) == int(os.environ["WARN_AT"]):
            heard, handler = [], signal.getsignal(signal.SIGUSR1)
            signal.signal(signal.SIGUSR1, lambda *args: heard.append(handler(*args)))
            os.kill(int(os.environ["BATCH_SHELL"]), signal.SIGUSR1)
            deadline = time.monotonic() + 60
            while not heard:
                assert time.monotonic() < deadline, "The warning did not reach the ranks."
                time.sleep(0.01)

    checkpoint.save = save_and_warn
main()
"""

# In place of srun and the solve: it hears the warning, if there is one, and then ends as it is told.
_STEP = """#!/usr/bin/env bash
if [[ $WARN ]]; then
    trap 'heard=1' USR1
    kill -USR1 $PPID
    until [[ $heard ]] || ((SECONDS > 60)); do sleep 0.01; done
fi
exit "$CODE"
"""


class Cluster:
    def __init__(self, folder):
        self.folder = folder
        self._bin, self._calls = folder / "bin", folder / "calls"
        self._bin.mkdir(parents=True)
        self.install("srun", _SRUN)
        self.install("scontrol", _SCONTROL)
        self.install("decomp", f'#!/bin/sh\nexec {shlex.join([sys.executable, "-c", _DECOMP])} "$@"\n')

    def install(self, name, text):
        (self._bin / name).write_text(text)
        (self._bin / name).chmod(0o755)

    def job(self, script, *arguments, **variables):
        """Like Slurm, run a copy of the script. Return how it ended, and what it asked of Slurm."""
        self.install("slurm_script", (ROOT / "slurm" / f"{script}.sbatch").read_text())
        self._calls.write_text("")
        environment = {
            "PATH": f"{self._bin}:{os.environ['PATH']}",
            "CALLS": self._calls,
            "SLURM_JOB_ID": 77,
            "SLURM_NTASKS": 2,
            "OMP_NUM_THREADS": 8,
            "DECOMP_MPI": "off",
            **variables,
        }
        environment = {name: str(value) for name, value in environment.items()}
        done = run(self._bin / "slurm_script", *arguments, cwd=self.folder, env=environment)
        assert "Traceback" not in done.stdout + done.stderr
        return done, self._calls.read_text().splitlines()


@pytest.fixture
def cluster(tmp_path):
    return Cluster(tmp_path / "my runs")


def test_a_warned_and_requeued_solve_ends_at_the_optimum_of_an_uninterrupted_one(cluster):
    short_example(cluster.folder / "a case", days=2)
    launch, out = "srun 2 ranks, threads 1 1 1", cluster.folder / "in two parts"
    options = ("--gap", "1e-7", "--set", "splitting.block_hours=24")

    done, calls = cluster.job("solve", "a case", "in one go", "--method", "benders", *options)
    whole = summary(cluster.folder / "in one go")
    assert (done.returncode, calls, whole["status"], whole["ranks"]) == (0, [launch], "optimal", 2)

    done, calls = cluster.job("requeue", "a case", out.name, *options, WARN_AT=5)
    stopped, before = summary(out), pd.read_csv(out / "iterations.csv")
    assert (done.returncode, calls) == (3, [launch, "scontrol requeue 77"])
    assert (stopped["status"], stopped["iterations"]) == ("interrupted", 5)
    assert stopped["lower_bound"] < 0.99 * whole["objective"]

    done, calls = cluster.job("requeue", "a case", out.name, *options, SLURM_RESTART_COUNT=1)
    resumed = summary(out)
    assert (done.returncode, calls, resumed["status"]) == (0, [launch], "optimal")
    assert resumed["objective"] == pytest.approx(whole["objective"], rel=1e-7)
    pd.testing.assert_frame_equal(pd.read_csv(out / "iterations.csv").head(5), before)


@pytest.mark.parametrize(
    ("warned", "code", "status", "variables", "requeued", "advice"),
    [
        pytest.param(True, 3, "interrupted", {}, True, "", id="interrupted"),
        pytest.param(True, 138, "interrupted", {}, True, "", id="warned while starting"),
        pytest.param(True, 0, "optimal", {}, False, "", id="finished all the same"),
        pytest.param(True, 3, "iteration_limit", {}, False, "", id="at another limit"),
        pytest.param(True, 1, "interrupted", {}, False, "", id="failed, with an earlier summary"),
        pytest.param(False, 3, "interrupted", {}, False, "", id="stopped by the user"),
        pytest.param(False, 137, "interrupted", {}, False, "", id="killed"),
        pytest.param(True, 3, "interrupted", {"SLURM_RESTART_COUNT": 19}, True, "", id="last restart"),
        pytest.param(
            True, 3, "interrupted", {"SLURM_RESTART_COUNT": 20}, False, "again", id="no restart left"
        ),
        pytest.param(True, 3, "interrupted", {"DECOMP_MAX_REQUEUES": 0}, False, "again", id="none allowed"),
        pytest.param(True, 3, "interrupted", {"SCONTROL_CODE": 1}, True, "again", id="the site refuses"),
    ],
)
def test_only_a_warned_and_unfinished_job_requeues(
    cluster, warned, code, status, variables, requeued, advice
):
    Folder(cluster.folder).write_summary({"status": status})
    cluster.install("srun", _STEP)
    done, calls = cluster.job("requeue", "case", ".", WARN="yes" * warned, CODE=code, **variables)
    assert (done.returncode, calls) == (code, ["scontrol requeue 77"] * requeued)
    assert advice in done.stderr


def test_a_job_of_an_array_runs_its_own_entry(cluster):
    study, out = cluster.folder / "a study.toml", cluster.folder / "the results"
    study.write_text('ranks = [1, 2]\nsettings.max_iterations = 1\n[[case]]\nexample = "smps"\n')
    done, calls = cluster.job("study", study.name, out.name, SLURM_ARRAY_TASK_ID=1, SLURM_NTASKS=4)
    assert (done.returncode, calls) == (0, ["srun 2 ranks, threads 1 1 1"])
    assert list(pd.read_csv(out / "results.csv")["status"]) == ["pending", "iteration_limit"]


@pytest.mark.parametrize(
    ("script", "arguments", "variables", "advice"),
    [
        *((script, (), {}, "Usage") for script in SCRIPTS),
        ("solve", ("case", "--gap", "0.1"), {}, "Usage"),
        ("requeue", ("case", "--gap", "0.1"), {}, "Usage"),
        ("requeue", ("case", "out"), {"DECOMP_MAX_REQUEUES": "many"}, "whole number"),
        ("study", ("study.toml", "out"), {}, "--array"),
    ],
)
def test_misuse_starts_nothing(cluster, script, arguments, variables, advice):
    done, calls = cluster.job(script, *arguments, **variables)
    assert (done.returncode, calls) == (2, [])
    assert advice in done.stderr


@pytest.mark.parametrize(("script", "to"), [("solve", ""), ("study", ""), ("requeue", "B:")])
def test_the_warning_is_asked_for_where_the_script_expects_it(script, to):
    """sbatch reads no directive after the first command."""
    head = (ROOT / "slurm" / f"{script}.sbatch").read_text().partition("\nset ")[0].splitlines()
    assert {f"#SBATCH --signal={to}USR1@300", "#SBATCH --cpus-per-task=1"} <= set(head)
