"""Telling a launch from inherited variables, and what each MPI library's launcher does to a run."""

import os
import pty
import shlex
import signal
import socket
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import pandas as pd
import pytest
from pytest import approx

import decomp
from decomp.base.launcher import environment_for_a_launch, launcher_rank, launcher_size, world
from tests import commands
from tests.commands import DECOMP, ROOT, invoke, mpirun, run, summary

SHELL = "SLURM_PROCID=0 SLURM_STEP_NUM_TASKS=4 SLURM_PTY_PORT=1"
PMI2 = "PMI_JOBID=7.0 PMI_RANK=0 PMI_FD=open"
PMIX = "PMIX_NAMESPACE=slurm.pmix.7.0 PMIX_RANK=0"
OPEN_MPI = "OMPI_COMM_WORLD_RANK=1 OMPI_COMM_WORLD_SIZE=2 PMIX_NAMESPACE=prterun-1@1 PMIX_RANK=1"
HYDRA = "MPI_LOCALNRANKS=2 PMI_RANK=1 PMI_SIZE=2 PMI_FD=open"
PORT = "MPI_LOCALNRANKS=2 PMI_ID=1 PMI_PORT=localhost:1"
ASK = "from decomp.base.launcher import *; print('found', launcher_rank(), launcher_size())"


def variables(text):
    return dict(word.split("=") for word in text.split())


@pytest.fixture
def given(monkeypatch):
    """Sets the variables of a process that has not loaded MPI."""
    monkeypatch.delitem(sys.modules, "mpi4py.MPI", raising=False)
    monkeypatch.setattr(os, "environ", environment_for_a_launch())
    one, other = socket.socketpair()
    with one, other:
        yield lambda text: os.environ.update(variables(text.replace("=open", f"={one.fileno()}")))


@pytest.mark.parametrize(
    ("text", "rank", "size"),
    [
        ("", 0, 1),
        (OPEN_MPI, 1, 2),
        (HYDRA, 1, 2),
        (PORT, 1, None),
        ("PMIX_NAMESPACE=other PMIX_RANK=3", 3, None),
        ("PMI_RANK=3 PMI_SIZE=4 PMI_CONTROL_PORT=1", 3, 4),
        ("SLURM_PROCID=0 SLURM_STEP_NUM_TASKS=4", 0, 4),
        ("SLURM_PROCID=3 SLURM_STEP_NUM_TASKS=4", 3, 4),
        # Left over from something else.
        ("SLURM_PROCID=3", 0, 1),
        ("SLURM_STEP_NUM_TASKS=4", 0, 1),
        ("PMI_RANK=3", 0, 1),
        ("PMIX_RANK=3", 0, 1),
        ("PMI_RANK=3 PMI_SIZE=1", 0, 1),
        ("PMI_RANK=3 PMI_SIZE=4 PMI_FD=999", 0, 4),
        ("PMI_RANK=x PMI_SIZE=²", 0, 1),
        # Typed in the shell of `srun --pty`.
        (SHELL, 0, 1),
        (f"{SHELL} {PMI2} PMI_SIZE=4", 0, 1),
        (f"{SHELL} {PMIX}", 0, 1),
        (f"{SHELL} {PMI2} PMI_SIZE=4 {OPEN_MPI}", 1, 2),
        (f"PMI_RANK=0 PMI_SIZE=1 {OPEN_MPI}", 1, 2),
        (f"{SHELL} {PMI2} PMI_SIZE=1 {HYDRA}", 1, 2),
        (f"{SHELL} {PMIX} {HYDRA}", 1, 2),
        (f"{SHELL} {PMI2} PMI_SIZE=1 {PORT}", 1, None),
        (f"{SHELL} {PMI2} PMI_SIZE=1 {PMIX} SLURM_PROCID=2", 2, 4),
        # An mpirun that reaches its nodes through srun.
        ("SLURM_PROCID=2 SLURM_STEP_NUM_TASKS=3 MPI_LOCALNRANKS=1 PMI_RANK=0 PMI_SIZE=1", 0, 1),
        (f"SLURM_PROCID=2 SLURM_STEP_NUM_TASKS=3 {HYDRA} PMI_RANK=0", 0, 2),
        (f"{HYDRA} DECOMP_MPI=off", 0, 1),
        (f"{HYDRA} DECOMP_MPI=auto", 1, 2),
    ],
)
def test_the_innermost_launch_counts(given, text, rank, size):
    given(text)
    assert (launcher_rank(), launcher_size()) == (rank, size)
    if size == 1:
        assert world() is None and "mpi4py.MPI" not in sys.modules


@pytest.mark.parametrize(
    ("flags", "line", "size"),
    [
        pytest.param("-i", "{}; exit", 1, id="at the prompt"),
        pytest.param("-i", "echo $({}); exit", 1, id="substituted at the prompt"),
        pytest.param("", "{}; exit", 4, id="a script that every task runs"),
        pytest.param("", "exec {}", 4, id="the task itself"),
        pytest.param("-i", "sh -c 'SLURM_TASK_PID=$$ exec \"$@\"' - {}; exit", 4, id="a task of a new step"),
    ],
)
@pytest.mark.skipif(sys.platform != "linux", reason="Slurm runs on Linux")
def test_only_a_prompt_under_srun_pty_runs_its_commands_alone(flags, line, size):
    """As Slurm does, this makes the task the leader of a session with a terminal."""
    screen, terminal = pty.openpty()
    line = "export SLURM_TASK_PID=$$; " + line.format(shlex.join([sys.executable, "-c", ASK]))
    done = subprocess.run(
        ["setsid", "--ctty", "--wait", "bash", "--norc", *flags.split(), "-c", line],
        env=os.environ | variables(SHELL) | {"PYTHONPATH": str(ROOT)},
        stdin=terminal,
        stderr=terminal,
        stdout=subprocess.PIPE,
        text=True,
        timeout=100,
    )
    os.close(screen), os.close(terminal)
    assert done.stdout == f"found 0 {size}\n"


@pytest.mark.parametrize(("step", "size"), [("batch", 1), ("0", 4)])
@pytest.mark.skipif(sys.platform != "linux", reason="Slurm runs on Linux")
def test_a_batch_script_is_no_task_of_the_step_that_submitted_it(step, size):
    task = ["sh", "-c", 'SLURM_TASK_PID=$$ exec "$@"', "-", sys.executable, "-c", ASK]
    daemon = shlex.join([f"slurmstepd: [8.{step}]", "bash", "-c", f"{shlex.join(task)}; exit"])
    done = run("bash", "-c", f"exec -a {daemon}", env=variables("SLURM_PROCID=0 SLURM_STEP_NUM_TASKS=4"))
    assert done.stdout == f"found 0 {size}\n"


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("SLURM_PROCID=3", "does not exist"),
        ("PMI_RANK=3", "does not exist"),
        (SHELL, "does not exist"),
        ("PMI_RANK=3 PMI_SIZE=4 PMI_FD=999", "DECOMP_MPI=off"),
        ("PMI_RANK=3 PMI_SIZE=4 PMI_FD=999 DECOMP_MPI=off", "does not exist"),
        ("DECOMP_MPI=perhaps", "auto, on or off"),
    ],
)
def test_inherited_variables_silence_no_error(given, tmp_path, text, words):
    given(text)
    done = invoke("solve", "missing", cwd=tmp_path)
    assert done.returncode == 2 and words in done.stderr


def test_a_child_keeps_the_users_settings_but_not_the_launch(given):
    before, settings = dict(os.environ), "PMIX_MCA_gds=hash SLURM_MPI_TYPE=pmi2 SLURM_JOB_ID=7"
    given(f"{SHELL} {PMI2} {OPEN_MPI} {HYDRA} {PORT} {settings} DECOMP_MPI=off")
    assert environment_for_a_launch() == before | variables(settings)


@pytest.mark.parametrize(
    "text",
    ["SLURM_PROCID=3 SLURM_STEP_NUM_TASKS=4 PMI_JOBID=7.0 PMI_SIZE=1 PMI_FD=999", "PMI_RANK=1 PMI_SIZE=2"],
)
def test_each_copy_that_finds_itself_alone_says_so_and_writes_nothing(island, tmp_path, text):
    done = commands.decomp("solve", island, "--out", tmp_path / "out", env=variables(text))
    assert done.returncode == 2 and "sees only itself" in done.stderr
    assert not (tmp_path / "out").exists()


JOIN = """
import os
{}
from decomp.base.launcher import launcher_rank, world
rank = launcher_rank()
ranks = world().gather(rank)
if rank == 0:
    print(ranks)
"""


@pytest.mark.any_mpi
@pytest.mark.parametrize("interface", ["PMI_JOBID=7.0 PMI_RANK=0 PMI_SIZE=1", PMIX], ids=["pmi2", "pmix"])
def test_mpirun_outranks_the_shell_that_it_was_typed_in(interface):
    shell = variables(f"{SHELL} {interface}")
    done = run(*mpirun(2), sys.executable, "-c", JOIN.format(""), env=shell)
    assert (done.stdout, done.stderr) == ("[0, 1]\n", "")


@pytest.mark.any_mpi
def test_the_override_joins_the_ranks_of_an_unknown_launcher():
    """The library reads the process's true environment, and Python only its copy."""
    hidden = JOIN.format(
        "os.environ = {k: v for k, v in os.environ.items() if 'MPI4PY' in k or 'DECOMP' in k}"
    )
    assert run(*mpirun(2), sys.executable, "-c", hidden, env={"DECOMP_MPI": "on"}).stdout == "[0, 1]\n"


@pytest.mark.skipif(bool(commands.OTHER_MPI), reason="-pmi-port is MPICH's")
def test_mpich_may_use_a_port():
    shell = variables(f"{PMIX} PMI_JOBID=7.0 PMI_RANK=0 PMI_SIZE=1 PMI_FD=999")
    done = run(*mpirun(2), "-pmi-port", sys.executable, "-c", JOIN.format(""), env=shell)
    assert done.stdout == "[0, 1]\n"


@pytest.mark.any_mpi
@pytest.mark.skipif(not commands.OTHER_MPI, reason="it needs two libraries: run `make test-openmpi`")
def test_the_mpirun_of_another_library_is_an_error():
    done = run(Path(sys.executable).with_name("mpirun"), "-n", 2, sys.executable, "-c", JOIN.format(""))
    assert (done.returncode != 0, done.stdout.count("[0")) == (True, 0)
    assert "sees only itself" in done.stderr


@pytest.mark.any_mpi
def test_a_redirected_log_has_plain_lines(tmp_path):
    case = decomp.example("smps", tmp_path / "case")
    command = [*mpirun(2), *DECOMP, "solve", case, "--method", "benders", "--out", tmp_path / "out"]
    with (tmp_path / "job.log").open("wb") as log:
        subprocess.run(command, stdout=log, env=os.environ | {"TERM": "xterm"}, timeout=200, check=True)
    assert (tmp_path / "job.log").read_bytes() == (tmp_path / "out/run.log").read_bytes()
    assert (summary(tmp_path / "out")["status"], summary(tmp_path / "out")["ranks"]) == ("optimal", 2)


@pytest.mark.skipif(sys.platform != "linux", reason="setsid is Linux's")
def test_the_shell_of_srun_pty_keeps_its_terminal():
    screen, terminal = pty.openpty()
    ask = "from decomp.base.launcher import *; raise SystemExit(7 * prints_to_a_terminal())"
    environment = os.environ | variables(SHELL) | {"PYTHONPATH": str(ROOT)}
    codes = [
        subprocess.call([*start, sys.executable, "-c", ask], stdin=terminal, stdout=terminal, env=environment)
        for start in (["setsid", "--ctty", "--wait"], [])
    ]
    os.close(screen), os.close(terminal)
    assert codes == [7, 0]


# To need no timing, rank 0 waits for the signal in the fourth iteration.
SIGNALLED = """
import os, signal, time
from decomp.app.cli import main
from decomp.app.output.run_log import RunLog

def log_and_wait(self, record, log=RunLog.iteration):
    log(self, record)
    if record.iteration == 4:
        heard, handler = [], signal.getsignal(signal.SIGTERM)
        signal.signal(signal.SIGTERM, lambda *args: heard.append(handler(*args)))
        print("waiting", flush=True)
        # Open MPI's SIGKILL follows. On a large case it comes before the results are written.
        while not heard or "OMPI_COMM_WORLD_SIZE" in os.environ:
            time.sleep(0.01)

RunLog.iteration = log_and_wait
main()
"""


@pytest.mark.any_mpi
def test_sigterm_to_mpirun_leaves_a_plan_to_resume_from(tmp_path):
    size = {"nodes": 3, "scenarios": 2, "weeks": 1, "step_hours": 6}
    case, out = decomp.example("grid", tmp_path / "case", size), tmp_path / "out"
    optimum = decomp.solve(case, decomp.Settings(method="extensive", gap=1e-9)).objective
    arguments = ["solve", case, "--method", "benders", "--gap", "1e-8", "--out", out]
    command = [*mpirun(2), sys.executable, "-c", SIGNALLED, *arguments]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True, start_new_session=True) as process:
        try:
            assert any(line.startswith("waiting") for line in process.stdout)
            process.terminate()
            process.communicate(timeout=100)
        finally:
            with suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)
    stopped, plan = summary(out), pd.read_csv(out / "investments.csv")
    assert stopped["status"] == "interrupted" and stopped["iterations"] >= 3
    assert stopped["lower_bound"] <= optimum < stopped["objective"]
    kept = decomp.simulate(case, out / "investments.csv")
    assert len(plan) and kept.objective == approx(stopped["objective"], rel=1e-6)

    assert invoke(*arguments, "--resume").returncode == 0
    assert summary(out)["objective"] == approx(optimum, rel=1e-7)


@pytest.mark.any_mpi
def test_a_rank_that_dies_ends_the_job():
    code = """
import os, decomp
from decomp.base.launcher import launcher_rank
from tests.decomp.toys import Plain, newsvendor
def fill(m, demand):
    if launcher_rank() == 1:
        os.kill(os.getpid(), 9)
    newsvendor(m, demand)
decomp.solve(Plain(fill, [2, 4, 6]), decomp.Settings(method="benders"))
print("went on")
"""
    done = run(*mpirun(2), sys.executable, "-c", code)
    assert done.returncode != 0 and "went on" not in done.stdout
    assert "signal 9" in done.stdout + done.stderr or "SIGNAL: 9" in done.stdout
