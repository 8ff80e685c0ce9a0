"""What a cluster does to a run, with real processes."""

import errno
import os
import resource
import signal
import subprocess
import sys
import threading
import time

import numpy as np
import pytest
from pytest import approx

import decomp
from decomp import Settings
from decomp.app.output import lock
from decomp.model.scenarios import sample
from tests.commands import DECOMP, ROOT, invoke, mpirun, run, summary
from tests.decomp.random_problems import RandomProblem
from tests.decomp.toys import Plain, newsvendor

TIGHT = ("--method", "benders", "--gap", "1e-8")


def started(case, out, *options, launcher=()):
    """A solve that has written its first checkpoint."""
    process = subprocess.Popen(
        [*launcher, *DECOMP, "solve", case, "--out", out, *TIGHT, *options], stdout=subprocess.DEVNULL
    )
    while process.poll() is None and not (out / "checkpoint.h5").exists():
        time.sleep(0.01)
    return process


@pytest.mark.skipif(sys.platform != "linux", reason="the ranks are found through /proc")
def test_a_killed_rank_loses_no_finished_iteration():
    done = run(sys.executable, ROOT / "experiments/kills.py", "--kills", 2)
    assert done.returncode == 0 and done.stdout.startswith("2 kills"), done.stdout + done.stderr


@pytest.mark.parametrize(
    ("name", "ranks", "memory"), [("SIGINT", 0, 1000), ("SIGUSR1", 0, 0), ("SIGTERM", 2, 1000)]
)
def test_a_signal_leaves_a_plan_to_resume_from(island, island_optimum, tmp_path, name, ranks, memory):
    with started(
        island, tmp_path, "--set", f"benders.memory_mb={memory}", launcher=mpirun(ranks) if ranks else ()
    ) as process:
        process.send_signal(getattr(signal, name))
    stopped = summary(tmp_path)
    assert (stopped["status"], stopped["objective"] > island_optimum) == ("interrupted", True)
    assert (tmp_path / "dispatch.csv").exists() == bool(memory)
    resumed = decomp.solve(island, Settings(gap=1e-8), out=tmp_path, resume=True)
    assert resumed.objective == approx(island_optimum, rel=1e-7) and "dispatch" in resumed.tables


def test_a_file_that_cannot_grow_keeps_the_last_checkpoint(island, island_optimum, tmp_path):
    decomp.solve(island, Settings(max_iterations=2), out=tmp_path)
    room = (tmp_path / "checkpoint.h5").stat().st_size + 3000
    done = subprocess.run(
        [*DECOMP, "solve", island, "--out", tmp_path, *TIGHT, "--resume"],
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (room, room)),
        capture_output=True,
        text=True,
    )
    assert done.returncode == 2 and "checkpoint.h5 cannot be written" in done.stderr
    assert decomp.solve(island, Settings(gap=1e-8), out=tmp_path, resume=True).objective == approx(
        island_optimum
    )


def test_a_read_only_folder_is_refused_and_left_alone(island, tmp_path):
    decomp.solve(island, Settings(max_iterations=1), out=tmp_path)
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    tmp_path.chmod(0o555)
    as_a_user = ["setpriv", "--bounding-set", "-dac_override"] if os.geteuid() == 0 else []
    done = run(*as_a_user, *DECOMP, "solve", island, "--out", tmp_path, "--resume")
    tmp_path.chmod(0o755)
    assert done.returncode == 2 and "cannot be written: Permission denied" in done.stderr
    assert before == {path: path.read_bytes() for path in tmp_path.iterdir()}


@pytest.mark.parametrize("seed", range(12))
def test_a_damaged_checkpoint_gives_way_to_the_one_before(tmp_path, seed):
    problem, path, random = (
        Plain(newsvendor, [2, 4, 6, 8]),
        tmp_path / "checkpoint.h5",
        np.random.default_rng(seed),
    )
    decomp.solve(problem, Settings(max_iterations=2), out=tmp_path)
    data = bytearray(path.read_bytes())
    data[place := random.integers(len(data))] ^= 1 << random.integers(8)
    path.write_bytes(data if seed % 3 else data[:place])
    assert decomp.solve(problem, Settings(gap=1e-9), out=tmp_path, resume=True).objective == approx(-5.25)
    assert "Resuming after iteration 1" in (tmp_path / "run.log").read_text()


def test_a_second_run_sets_the_first_aside(tmp_path):
    (tmp_path / "costs.csv").write_text("mine")
    first = decomp.solve(Plain(newsvendor, [2, 4, 6, 8]), Settings(method="benders"), out=tmp_path)
    second = decomp.solve(Plain(newsvendor, [1]), out=tmp_path)
    assert (tmp_path / "earlier/1/costs.csv").read_text() == "mine"
    assert [summary(tmp_path / name)["objective"] for name in ("earlier/2", ".")] == [
        first.objective,
        second.objective,
    ]
    assert (tmp_path / "earlier/2/checkpoint.h5").exists() and "earlier/2" in (
        tmp_path / "run.log"
    ).read_text()


def test_a_folder_in_use_is_refused(island, tmp_path):
    with started(island, tmp_path) as process:
        process.send_signal(signal.SIGSTOP)
        done = invoke("solve", island, "--out", tmp_path)
        process.send_signal(signal.SIGCONT)
    assert done.returncode == 2 and f"in use by another run (process {process.pid}" in done.stderr
    assert summary(tmp_path)["status"] == "optimal"


def test_without_file_locks_the_folder_is_held_while_its_heart_beats(tmp_path, monkeypatch):
    def unsupported(*_):
        raise OSError(errno.ENOLCK, "No locks available")

    monkeypatch.setattr("fcntl.flock", unsupported)
    monkeypatch.setattr(lock, "_BEAT_SECONDS", 0.1)
    with lock.locked(tmp_path), pytest.raises(decomp.InputError, match="in use"):
        decomp.solve(Plain(newsvendor, [1]), out=tmp_path)
    monkeypatch.setattr(lock, "_SILENCE_SECONDS", 0.3)
    (tmp_path / lock.NAME).write_text("elsewhere 1 0")
    threads = threading.active_count()
    assert decomp.solve(Plain(newsvendor, [1]), out=tmp_path).status == "optimal"
    assert threading.active_count() == threads


@pytest.mark.parametrize("method", ["benders", "extensive"])
def test_scaled_costs_give_the_same_plan(island, method):
    def load():
        """The extensive form of all three scenarios takes many times as long as that of one."""
        whole = decomp.load(island)
        return whole if method == "benders" else sample(whole, 1, 0, "latin")

    class Scaled(decomp.Problem):
        def __init__(self, factor):
            self.factor, self.inner = factor, load()

        def blocks(self):
            return self.inner.blocks()

        def series(self, block):
            return self.inner.series(block)

        def first_stage(self):
            stage = self.inner.first_stage()
            stage.model.cost.expr = self.factor * stage.model.cost.expr
            return stage

        def structure(self, block):
            structure = self.inner.structure(block)
            structure.model.objective.expr = self.factor * structure.model.objective.expr
            return structure

    plain = decomp.solve(load(), Settings(method="benders", gap=1e-9))
    for factor in (1e-6, 1e6):
        scaled = decomp.solve(Scaled(factor), Settings(method=method, gap=1e-9))
        assert (scaled.status, scaled.objective) == ("optimal", approx(factor * plain.objective, rel=1e-7))
        assert scaled.plan == approx(plain.plan, abs=1e-4)


def test_nothing_is_unpickled_on_loading(tmp_path, monkeypatch):
    problem = RandomProblem(3, steps=6)
    decomp.solve(problem, Settings(max_iterations=2), out=tmp_path)
    unpickled = []
    for name in ("load", "loads", "Unpickler"):
        monkeypatch.setattr(f"pickle.{name}", unpickled.append)
    result = decomp.solve(problem, out=tmp_path, resume=True)
    assert len(result.tables["costs"]) and decomp.write_report(tmp_path).exists() and not unpickled
