import os
import shlex
import shutil
import signal
import subprocess
import sys
import time
from types import SimpleNamespace
from unittest.mock import Mock

import pandas as pd
import pytest
from pytest import approx

import decomp
from decomp.app.output import manifest
from decomp.app.output.folder import Folder
from decomp.app.study import cases, runner
from decomp.app.study.grid import read_study
from decomp.base.deadline import Deadline
from tests.commands import DECOMP, ROOT, invoke, mpirun, python, summary

STUDY = """
seeds = [3]
ranks = [1, 2]
settings.method = "benders"

[[case]]
name = "=grid"
example = "grid"
options = { nodes = 3, scenarios = 2, weeks = 1, step_hours = 6 }
"""


@pytest.fixture
def forked(monkeypatch):
    """Each entry is still a process of its own, but need not import Decomp."""
    monkeypatch.setattr("decomp.app.study.process.sys", SimpleNamespace(executable=python()))


def write(folder, text):
    (folder / "study.toml").write_text(text)
    return folder / "study.toml"


def test_a_study_repeats_itself_and_so_does_each_run(tmp_path):
    file = write(tmp_path, STUDY)
    assert invoke("study", file, "--out", tmp_path / "one").returncode == 0
    again = decomp.run_study(file, tmp_path / "two", only=1)
    results, histories = (pd.read_csv(tmp_path / f"one/{name}.csv") for name in ("results", "histories"))
    bounds = ["lower_bound", "upper_bound"]
    assert results[["case", "ranks", "seed", "status"]].values.tolist() == [
        ["'=grid", n, 3, "optimal"] for n in (1, 2)
    ]
    assert (
        again.results["status"].tolist() == ["pending", "optimal"] and (tmp_path / "one/report.html").exists()
    )
    assert (
        again.histories[bounds].values.tolist() == histories[histories["index"] == 1][bounds].values.tolist()
    )

    run = tmp_path / "one" / results["folder"][0]
    repeated = decomp.solve(summary(run)["input"], decomp.Settings.load(run / "settings.toml"))
    assert repeated.iterations[bounds].to_numpy() == approx(
        histories[histories["index"] == 0][bounds].to_numpy(), rel=1e-11
    )
    assert summary(run)["hardware"]["cores"] and repeated.summary["input_hash"] == results["input_hash"][0]


def test_a_failure_stops_no_other_run_and_only_what_changed_runs_again(tmp_path, forked):
    decomp.example("smps", tmp_path / "good")
    file = write(tmp_path, '[[case]]\npath = "late"\n[[case]]\npath = "good"\n')
    first = decomp.run_study(file, tmp_path / "out")
    assert (first.exit_code, first.results["status"].tolist()) == (1, ["failed", "optimal"])
    assert "does not exist" in first.results["message"][0]
    shutil.copytree(tmp_path / "good", tmp_path / "late")
    second = decomp.run_study(file, tmp_path / "out")
    assert (second.exit_code, second.results["seconds"][1]) == (0, first.results["seconds"][1])
    write(tmp_path, "settings.gap = 0.5\n" + file.read_text())
    third = decomp.run_study(file, tmp_path / "out", only=1)
    assert third.results["status"].tolist() == ["pending", "optimal"]
    assert summary(tmp_path / "out" / third.results["folder"][1])["settings"]["gap"] == 0.5


def test_a_change_in_any_file_of_a_case_counts_and_a_lost_case_costs_no_result(tmp_path, forked):
    case = decomp.example("syfop", tmp_path / "case")
    file = write(
        tmp_path, 'grid.gap = [0.9]\nsettings.time_limit = 1e-9\n[[case]]\npath = "case/network.toml"'
    )
    first = decomp.run_study(file, tmp_path / "out").results
    shutil.copy(case / "second.csv", case / "third.csv")
    second = decomp.run_study(file, tmp_path / "out").results
    assert first["input_hash"][0] != second["input_hash"][0] and second["settings.gap"][0] == 0.9
    shutil.rmtree(case)
    with pytest.raises(decomp.InputError, match="solved before"):
        decomp.run_study(file, tmp_path / "out")
    assert summary(tmp_path / "out" / second["folder"][0])["input_hash"] == second["input_hash"][0]


def test_a_sampled_entry_is_solved_once(tmp_path, monkeypatch, forked):
    file = write(tmp_path, 'seeds = [0, 1]\nsettings.sampling.scenarios = 3\n[[case]]\nexample = "smps"')
    first = decomp.run_study(file, tmp_path / "out").results
    monkeypatch.setattr(runner, "solve_in_subprocess", Mock(side_effect=AssertionError("solved again")))
    assert first["status"].tolist() == ["optimal"] * 2
    assert decomp.run_study(file, tmp_path / "out").results.equals(first)


def test_a_long_study_gathers_seldom_and_reads_each_case_once(tmp_path, monkeypatch):
    def solve_here(case, config, out, *_):
        decomp.solve(case, decomp.Settings.load(config), out=out)
        return 0, ""

    class SlowGathering(Deadline):
        @property
        def elapsed(self):
            return gather.call_count

    gather, load = Mock(wraps=manifest.gather), Mock(wraps=cases.load)
    monkeypatch.setattr(manifest, "gather", gather)
    monkeypatch.setattr(cases, "load", load)
    monkeypatch.setattr(runner, "solve_in_subprocess", solve_here)
    monkeypatch.setattr(runner, "Deadline", SlowGathering)
    file = write(tmp_path, 'seeds = [0, 1]\ngrid.model.count = [3, 4]\n[[case]]\nexample = "pyomo"')
    first = decomp.run_study(file, tmp_path / "out").results
    assert first["status"].tolist() == ["optimal"] * 4
    assert [call.kwargs for call in gather.call_args_list].count({"histories": False}) == 1
    assert decomp.run_study(file, tmp_path / "out").results.equals(first)
    assert [call.args[1] for call in load.call_args_list] == [{"count": 3}, {"count": 4}]


def test_an_interrupted_study_goes_on(island, island_optimum, tmp_path):
    file = write(tmp_path, f'settings = {{method = "benders", gap = 1e-8}}\n[[case]]\npath = "{island}"')
    with subprocess.Popen(
        [*DECOMP, "study", file, "--out", tmp_path / "out"], stdout=subprocess.DEVNULL
    ) as process:
        while process.poll() is None and not list(tmp_path.glob("out/runs/*/checkpoint.h5")):
            time.sleep(0.01)
        process.send_signal(signal.SIGTERM)
    assert process.returncode == 3
    row = decomp.run_study(file, tmp_path / "out").results.iloc[0]
    assert (row["resumed"], row["objective"]) == (True, approx(island_optimum, rel=1e-7))


# Like Intel's mpirun, it stays between the study and the real launcher, and passes nothing on.
WRAPPER = """#!/bin/bash
trap : EXIT
"$@"
exit $?
"""


@pytest.mark.skipif(sys.platform != "linux", reason="the launcher is found through /proc")
@pytest.mark.parametrize(
    "name",
    [pytest.param("SIGINT", marks=pytest.mark.any_mpi, id="Ctrl-C"), pytest.param("SIGHUP", id="hangup")],
)
def test_a_stop_from_the_terminal_reaches_the_ranks_behind_a_wrapper(island, tmp_path, name):
    settings = 'settings = {method = "benders", gap = 1e-8}'
    file = write(tmp_path, f'ranks = [2]\n{settings}\n[[case]]\npath = "{island}"')
    (tmp_path / "wrapper").write_text(WRAPPER)
    launcher = shlex.join(["bash", str(tmp_path / "wrapper"), *mpirun("{ranks}")])
    with subprocess.Popen(
        [*DECOMP, "study", file, "--out", tmp_path / "out"],
        stdout=subprocess.DEVNULL,
        env=os.environ | {"DECOMP_LAUNCHER": launcher},
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGHUP, signal.SIG_DFL),
    ) as process:
        while process.poll() is None and not list(tmp_path.glob("out/runs/*/checkpoint.h5")):
            time.sleep(0.01)
        os.killpg(process.pid, getattr(signal, name))
    (run,) = tmp_path.glob("out/runs/*")
    assert (process.returncode, summary(run)["status"], summary(run)["ranks"]) == (3, "interrupted", 2)
    assert (run / "dispatch.csv").exists()


def test_a_run_that_is_killed_has_failed_whatever_summary_it_left(tmp_path, monkeypatch):
    def killed(case, config, out, *_):
        Folder(out).write_summary({"status": "interrupted"})
        return 137, ""

    monkeypatch.setattr(runner, "solve_in_subprocess", killed)
    found = decomp.run_study(write(tmp_path, '[[case]]\nexample = "smps"'), tmp_path / "out", only=0)
    assert (found.exit_code, found.results["status"][0]) == (1, "failed")
    assert "code 137" in found.results["message"][0]


def test_a_study_is_refused_as_a_rank_unless_told_that_it_is_none(tmp_path, monkeypatch):
    file = write(tmp_path, 'ranks = [1, 2]\nsettings.method = "benders"\n[[case]]\nexample = "smps"')
    monkeypatch.setenv("SLURM_PROCID", "0")
    monkeypatch.setenv("SLURM_STEP_NUM_TASKS", "4")
    with pytest.raises(decomp.InputError, match="DECOMP_MPI=off"):
        decomp.run_study(file, tmp_path / "out")
    monkeypatch.setenv("DECOMP_MPI", "off")
    results = decomp.run_study(file, tmp_path / "out").results
    assert results["status"].tolist() == ["optimal"] * 2
    assert [summary(tmp_path / "out" / run)["ranks"] for run in results["folder"]] == [1, 2]


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("ranks", "rank", "Did you mean ranks"),
        ("example =", "exmple =", r"Did you mean case\[1\].example"),
        ("settings.method", "settings.metod", "Did you mean method"),
        ("seeds", "grid.risk.wieght = [0]\nseeds", "Did you mean risk.weight"),
        ("seeds", "grid.gap = 0.1\nseeds", "must list its values"),
        ("[1, 2]", "[1, 1]", "two entries"),
        ('= "grid"', '= "grit"', 'Did you mean "grid"'),
        ("nodes", "knodes", "Did you mean nodes"),
    ],
)
def test_a_fault_stops_the_study_before_any_run(tmp_path, old, new, words):
    with pytest.raises(decomp.InputError, match=words):
        decomp.run_study(write(tmp_path, STUDY.replace(old, new)), tmp_path / "out")
    assert not (tmp_path / "out/runs").exists()


@pytest.mark.parametrize("file", sorted((ROOT / "experiments").glob("*.toml")), ids=lambda file: file.stem)
def test_the_shipped_studies_need_nothing_else(file):
    entries = read_study(file).entries
    assert len(entries) > 1 and all(entry.case.example for entry in entries)


@pytest.mark.parametrize(
    "name", ["antares", "darko", "opentepes", "pyomo", "pypsa", "smps", "syfop", "xpansion"]
)
def test_the_settings_file_of_any_family_can_be_read_back(tmp_path, name):
    files = list(decomp.example(name, tmp_path / "case").iterdir())
    case = files[0] if len(files) == 1 else tmp_path / "case"
    first = decomp.solve(case, decomp.Settings(time_limit=1e-9), out=tmp_path / "out")
    again = decomp.solve(case, decomp.Settings.load(tmp_path / "out/settings.toml"))
    assert again.summary["settings"] == first.summary["settings"] | {"method": first.method}
    assert "No plan was found" in decomp.write_report(tmp_path / "out").read_text("utf-8")


def test_more_scenarios_leave_the_first_as_they_are(tmp_path):
    few, many = (decomp.example("grid", tmp_path / str(n), {"scenarios": n, "weeks": 1}) for n in (1, 2))
    for table in ("Generation", "Network", "Demand", "VariableMaxGeneration"):
        name = f"oT_Data_{table}_grid.csv"
        assert (many / name).read_text().startswith((few / name).read_text())
