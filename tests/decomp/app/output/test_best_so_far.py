"""The plan and the summary that a run keeps on disk as it goes."""

import signal
import sys
import time
from dataclasses import replace
from pathlib import Path

import pandas as pd
import pytest
from pytest import approx

import decomp
from decomp import Settings
from decomp.app import run as run_module
from decomp.app.output import best_so_far
from decomp.app.output.stored import read_summary
from decomp.methods import Methods
from tests.commands import python, run, summary
from tests.decomp.toys import Plain, newsvendor

BENDERS = Settings(method="benders", gap=1e-9, benders={"sample_first": False})


class Seller(Plain):
    def __init__(self, maximise=False):
        super().__init__(newsvendor, [2, 4, 6, 8])
        self.maximise = maximise

    def tables(self, block, operation):
        return {"sales": {"block": [block.name]}}


class Crash(Exception):
    pass


def crash_at(iteration):
    def callback(record):
        if record.iteration >= iteration:
            raise Crash

    return Methods(callback=callback)


def wait_for(condition):
    for _ in range(6000):
        if condition():
            return
        time.sleep(0.01)
    raise AssertionError("It never happened.")


def solve_until_killed(out):
    def callback(record):
        if record.iteration == 2:
            wait_for(lambda: summary(out)["iterations"] == 2)
            signal.raise_signal(signal.SIGKILL)

    decomp.solve(Seller(), BENDERS, methods=Methods(callback=callback), out=out)


def test_a_killed_run_leaves_a_plan_to_report_simulate_and_resume(tmp_path):
    process = run(python(), __file__, out := tmp_path / "out")
    left = summary(out)
    assert process.returncode == -signal.SIGKILL
    assert (left["ended"], left["status"], left["certificate"]) == (False, "interrupted", {"passed": None})
    assert all(words in left["message"] for words in ("had not ended", "unchecked", "--resume"))
    assert left["lower_bound"] <= -5.25 <= left["upper_bound"] == left["objective"]
    assert list(pd.read_csv(out / "investments.csv")["name"]) == list(left["investments"])
    assert len(pd.read_csv(out / "iterations.csv")) == left["iterations"] == 2
    assert read_summary(out) == {}, "a study would take the run for one that has ended"
    assert "had not ended" in decomp.write_report(out).read_text()
    assert decomp.simulate(Seller(), out / "summary.json").objective == approx(left["objective"], rel=1e-6)

    resumed = decomp.solve(Seller(), BENDERS, out=out, resume=True)
    assert (resumed.status, summary(out)["ended"]) == ("optimal", True)
    assert left.keys() <= summary(out).keys()
    assert [path.name for path in out.glob("earlier/*/*")] == ["report.html"]


@pytest.mark.parametrize("maximise", [False, True])
def test_a_later_plan_is_written_with_no_further_iteration(tmp_path, monkeypatch, maximise):
    def callback(record):
        wait_for(lambda: summary(tmp_path)["iterations"] == record.iteration)
        seen.append((record, summary(tmp_path), pd.read_csv(tmp_path / "iterations.csv").iloc[-1]))

    seen = []
    monkeypatch.setattr(best_so_far, "_PAUSE", 5)
    result = decomp.solve(Seller(maximise), BENDERS, methods=Methods(callback=callback), out=tmp_path)
    for record, kept, row in seen:
        for side in ("lower_bound", "upper_bound"):
            assert kept[side] == approx(getattr(record, side)) and row[side] == approx(kept[side])
    assert len(seen) > 1 and seen[-1][1]["investments"] == approx(result.plan)
    assert seen[-1][1]["objective"] == approx(5.25 if maximise else -5.25)


def test_writes_pause_but_not_after_an_error(tmp_path, monkeypatch):
    def callback(record):
        seen.append(summary(tmp_path)["iterations"])
        crash_at(3).callback(record)

    seen = []
    monkeypatch.setattr(best_so_far, "_PAUSE", 1e9)
    with pytest.raises(Crash):
        decomp.solve(Seller(), BENDERS, methods=Methods(callback=callback), out=tmp_path)
    assert (seen, summary(tmp_path)["iterations"], summary(tmp_path)["ended"]) == ([1, 1, 1], 3, False)


def test_nor_after_a_signal(tmp_path, monkeypatch):
    def callback(record):
        if record.iteration == 2:
            signal.raise_signal(signal.SIGTERM)
            wait_for(lambda: summary(tmp_path)["iterations"] == 2)

    monkeypatch.setattr(best_so_far, "_PAUSE", 1e9)
    result = decomp.solve(Seller(), BENDERS, methods=Methods(callback=callback), out=tmp_path)
    assert (result.status, summary(tmp_path)["ended"]) == ("interrupted", True)


def test_a_resumed_run_moves_the_tables_of_the_earlier_plan(tmp_path):
    first = decomp.solve(Seller(), BENDERS.model_copy(update={"max_iterations": 1}), out=tmp_path)
    for iteration in (2, 3):
        with pytest.raises(Crash):
            decomp.solve(Seller(), BENDERS, methods=crash_at(iteration), out=tmp_path, resume=True)
    assert {path.name for path in tmp_path.glob("*.csv")} == {"investments.csv", "iterations.csv"}
    (earlier,) = tmp_path.glob("earlier/*")
    assert summary(earlier) == first.summary and (earlier / "sales.csv").exists()
    assert decomp.write_report(earlier).exists() and "earlier/1" in (tmp_path / "run.log").read_text()


def test_a_run_that_fails_in_its_last_file_lists_its_tables(tmp_path):
    class Failing(Seller):
        def result_files(self):
            return {"shop.txt": lambda *_: 1 / 0}

    with pytest.raises(ZeroDivisionError):
        decomp.solve(Failing(), BENDERS, out=tmp_path)
    left = summary(tmp_path)
    assert (left["ended"], left["tables"], left["files"]) == (False, ["sales", "costs"], [])


def test_a_plan_that_fails_its_certificate_does_not_stay(tmp_path, monkeypatch):
    def failing(*arguments):
        return replace(certify(*arguments), cost=None, passed=False)

    certify = run_module.certify
    monkeypatch.setattr(run_module, "certify", failing)
    decomp.solve(Seller(), BENDERS, out=tmp_path)
    assert (summary(tmp_path)["ended"], summary(tmp_path)["investments"]) == (True, {})
    assert pd.read_csv(tmp_path / "investments.csv").empty and not (tmp_path / "sales.csv").exists()


if __name__ == "__main__":
    solve_until_killed(Path(sys.argv[1]))
