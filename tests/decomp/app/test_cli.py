import json
import os
import pty
import shutil
import signal
import subprocess
import sys
import time

import pandas as pd
import pytest

from tests.commands import DECOMP, ROOT, decomp, invoke, run, summary
from tests.problems.opentepes.cases import write_case


def test_example_check_solve_and_simulate(tmp_path):
    assert invoke("example", "opentepes", "case", cwd=tmp_path).returncode == 0
    files = sorted((tmp_path / "case").iterdir())
    assert "island is valid" in invoke("check", "case", cwd=tmp_path).stdout
    done = decomp("solve", ".", cwd=tmp_path / "case", fresh=True)
    assert (done.returncode, done.stderr) == (0, "")
    assert sorted((tmp_path / "case").iterdir()) == files
    assert "\x1b" not in done.stdout

    out = tmp_path / "case-results"
    result = summary(out)
    assert (result["status"], result["unit"], result["method"], result["ranks"]) == (
        "optimal",
        "MEUR",
        "benders",
        1,
    )
    assert result["lower_bound"] <= result["objective"] <= result["lower_bound"] * (1 + 1.001e-4)
    assert {"total", "read", "compile", "master", "subproblems", "highs"} <= result["seconds"].keys()
    assert json.loads((ROOT / "tests/fixtures/summary-v1.json").read_text()).keys() <= result.keys()
    assert len(pd.read_csv(out / "iterations.csv")) == result["iterations"]
    assert (out / "run.log").read_text() == done.stdout
    plan = pd.read_csv(out / "investments.csv")
    assert dict(zip(plan.name, plan.value, strict=True)) == pytest.approx(result["investments"], rel=1e-15)
    assert set(plan.kind[plan.value > 0.1]) == {"line", "generator", "storage"}

    done = invoke("simulate", "case", "--plan", out / "investments.csv", "--out", "again", cwd=tmp_path)
    assert done.returncode == 0
    assert summary(tmp_path / "again")["objective"] == pytest.approx(result["objective"], rel=1e-9)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["solve", "nowhere"], "nowhere does not exist"),
        (["solve", "."], "is not a case"),
        (["solve", "{island}", "--gap", "-1"], "gap cannot be"),
        (["solve", "{island}", "--set", "model.compt=true"], "Did you mean model.compat"),
        (["solve", "{island}", "--out", "{island}"], "is the case itself"),
        (["solve", "{island}", "--out", "taken/out"], "cannot be written"),
        (["simulate", "{island}", "--plan", "taken"], "column name"),
        (["example", "nonesuch", "new"], "Choose from: antares"),
        (["example", "opentepes", "."], "not an empty folder"),
    ],
)
def test_bad_usage_is_exit_code_2(island, tmp_path, arguments, words):
    (tmp_path / "taken").write_text("a,b\n1,2\n")
    done = invoke(*(argument.format(island=island) for argument in arguments), cwd=tmp_path)
    assert done.returncode == 2
    assert words in done.stderr
    assert os.listdir(tmp_path) == ["taken"]  # noqa: PTH208


@pytest.mark.parametrize(
    ("table", "old", "new", "words"),
    [
        ("Network", None, None, ["oT_Data_Network_island.csv"]),
        ("Generation", "Harbour", "Harbor", ["oT_Data_Generation_island.csv", "row 2", "column Node"]),
        ("Network", ",500,", ",many,", ["oT_Data_Network_island.csv", "row 2", "column TTC"]),
        ("Scenario", "0.5", "0.6", ["oT_Data_Scenario_island.csv", "row", "column Probability"]),
    ],
)
def test_bad_input_names_file_row_and_column(island, tmp_path, table, old, new, words):
    case = shutil.copytree(island, tmp_path / "case")
    path = case / f"oT_Data_{table}_island.csv"
    path.unlink() if old is None else path.write_text(path.read_text().replace(old, new, 1))
    done = invoke("solve", case, "--out", tmp_path / "out")
    assert done.returncode == 2
    assert all(word in done.stderr for word in words)


def test_an_infeasible_case_is_exit_code_4(tmp_path):
    unit = {"MaximumPower": 90, "MinimumPower": 70, "MustRun": "Yes", "LinearTerm": 1, "FuelCost": 5}
    case = write_case(tmp_path / "case", units={"nuclear": unit}, demand={"A": [80, 60]})
    done = decomp("solve", case, "--out", tmp_path / "out")
    assert done.returncode == 4
    assert "2030|sc01" in done.stderr and "balance[A] at t0002" in done.stderr
    assert (summary(tmp_path / "out")["status"], summary(tmp_path / "out")["objective"]) == (
        "infeasible",
        None,
    )


def test_names_stay_text_in_the_tables(tmp_path):
    unit = {"MaximumPower": 90, "LinearTerm": 1, "FuelCost": 5}
    case = write_case(
        tmp_path / "case", units={"=1+1": unit, 'a,"b"': unit}, demand={"A": [80]}, scenarios={"@x": 1}
    )
    assert invoke("solve", case, "--out", tmp_path / "out").returncode == 0
    dispatch = pd.read_csv(tmp_path / "out/dispatch.csv")
    assert list(dispatch.columns[-2:]) == ["'=1+1", 'a,"b"']
    assert dispatch.Scenario[0] == "'@x"


@pytest.fixture
def hourly_island(island, tmp_path):
    """Takes the extensive form many minutes."""
    case = shutil.copytree(island, tmp_path / "case")
    table = case / "oT_Data_Parameter_island.csv"
    table.write_text(table.read_text().replace(",12,", ",1,"))
    return case


def test_the_time_limit_binds_inside_a_long_solver_call(hourly_island, tmp_path):
    done = decomp(
        "solve", hourly_island, "--method", "extensive", "--time-limit", 3, "--out", tmp_path / "out"
    )
    assert (done.returncode, summary(tmp_path / "out")["status"]) == (3, "time_limit")


def test_a_signal_leaves_the_best_plan_and_a_checkpoint(hourly_island, tmp_path):
    out = tmp_path / "out"
    with subprocess.Popen(
        [*DECOMP, "solve", hourly_island, "--out", out], stdout=subprocess.DEVNULL
    ) as process:
        while process.poll() is None and not (out / "checkpoint.h5").exists():
            time.sleep(0.05)
        process.send_signal(signal.SIGTERM)
    assert (process.returncode, summary(out)["status"]) == (3, "interrupted")
    assert summary(out)["objective"] == pytest.approx(sum(summary(out)["costs"].values()))
    assert (out / "dispatch.csv").exists()


def test_a_terminal_gets_a_progress_bar(island, tmp_path):
    screen, terminal = pty.openpty()
    command = [*DECOMP, "solve", island, "--out", tmp_path]
    with subprocess.Popen(command, stdout=terminal, env=os.environ | {"TERM": "xterm"}) as process:
        os.close(terminal)
        shown = b""
        try:
            while chunk := os.read(screen, 4096):
                shown += chunk
        except OSError:  # The terminal closes with the process.
            pass
    os.close(screen)
    assert process.returncode == 0
    assert all(text in shown.decode() for text in ("Iteration", "━", "lower bound", "Status: optimal"))
    assert "\x1b" not in (tmp_path / "run.log").read_text()


def test_help_is_light_and_a_run_without_a_launcher_loads_no_mpi(island):
    loaded = "print(sorted({'pyomo', 'pandas', 'mpi4py.MPI', 'problems'} & sys.modules.keys()))"
    helping = (
        f"import sys, atexit; atexit.register(lambda: {loaded}); from decomp.app.cli import main; main()"
    )
    shown = run(sys.executable, "-c", helping, "--help").stdout
    assert "Usage" in shown and shown.endswith("[]\n")
    solving = f"import sys, decomp; decomp.solve(sys.argv[1], decomp.Settings(gap=0.5)); {loaded}"
    assert run(sys.executable, "-c", solving, island).stdout == "['pandas', 'problems', 'pyomo']\n"


def test_a_signal_stops_a_large_mip_inside_its_root_relaxation(hourly_island, tmp_path):
    out = tmp_path / "out"
    command = [*DECOMP, "solve", hourly_island, "--method", "extensive", "--out", out]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        next(line for line in process.stdout if line.startswith("Extensive form"))
        time.sleep(4)
        process.send_signal(signal.SIGINT)
        process.communicate(timeout=120)
    assert (process.returncode, summary(out)["status"]) == (3, "interrupted")


@pytest.mark.parametrize("name", ["opentepes", "pyomo", "smps", "xpansion"])
def test_each_example_names_a_path_that_can_be_read(tmp_path, name):
    said = invoke("example", name, "new", cwd=tmp_path).stdout
    path = said.removeprefix("Wrote ").partition(". Pass")[0]
    assert invoke("check", path, cwd=tmp_path).returncode == 0
