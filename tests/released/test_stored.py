"""What release 0.1.0 wrote still opens and resumes.

That release wrote all of `tests/fixtures/released`. Never make it again with later code.

- `cases.zip`: its examples cut to a few days, and a small model with integer operation. The archive keeps
  their bytes, which checkpoints hash, from generators, formatters and line endings.
- `unfinished/NAME`: a Benders solve of the case of `UNFINISHED`, with its settings and an iteration limit.
- `finished`: `decomp solve cases/syfop --method benders --gap 1e-6`, with `risk.weight=0.25` and
  `risk.alpha=0.75`.
- `study`: `decomp study study.toml`, with SIGTERM during its third entry.

Logs, hidden files and spare checkpoints were dropped, and the paths and the system in summaries replaced.
"""

import hashlib
import json
import shutil
from typing import NamedTuple

import h5py
import numpy as np
import pandas as pd
import pytest

import decomp
from decomp import Settings
from decomp.methods import Methods
from decomp.model.compiler.compiled import Compiled
from tests import commands

STORED = commands.ROOT / "tests/fixtures/released"


class Unfinished(NamedTuple):
    case: str
    optimum: float
    """Of the extensive form, as the release solved it."""
    settings: tuple[str, ...] = ()


UNFINISHED = {
    "antares": Unfinished("antares", 149137380.29),
    "darko": Unfinished("darko", 559234.627),
    "integer-operation": Unfinished("trucks/trucks.py", -4.8),
    "opentepes": Unfinished("opentepes", 160.835923),
    "opentepes-split": Unfinished("opentepes", 160.835923, ("splitting.block_hours=12",)),
    "pyomo-in-out": Unfinished("pyomo/farmer.py", -108390, ("benders.stabilisation=in_out",)),
    "smps-cvar": Unfinished("smps", 59775, ("risk.weight=0.5", "risk.alpha=0.8")),
    "syfop-split": Unfinished("syfop", 365232.116, ("splitting.block_hours=24",)),
    "xpansion": Unfinished("xpansion", 2496000),
}


def resume(name, cases, folder, methods=None, **flags):
    shutil.copytree(STORED / "unfinished" / name, folder, dirs_exist_ok=True)
    settings = Settings.load(None, UNFINISHED[name].settings, **flags)
    return decomp.solve(cases / UNFINISHED[name].case, settings, methods=methods, out=folder, resume=True)


def assert_goes_on(stored, folder):
    """The seconds tell a history that was kept from one that was repeated."""
    then, now = (pd.read_csv(place / "iterations.csv") for place in (stored, folder))
    assert len(now) > len(then)
    pd.testing.assert_frame_equal(now[then.columns][: len(then)], then, check_dtype=False, rtol=1e-9)
    last, following = then.iloc[-1], now.iloc[len(then)]
    assert following.cuts >= last.cuts
    assert following.lower_bound >= last.lower_bound - 1e-9 * abs(last.lower_bound)
    if pd.notna(last.upper_bound):  # It is blank until a plan is feasible.
        assert following.upper_bound <= last.upper_bound + 1e-9 * abs(last.upper_bound)


def keys_on_disk(checkpoint):
    with h5py.File(checkpoint) as file:
        keys = {f"@{name}" for name in file.attrs} | {f"history.{n}" for n in file["history"].dtype.names}
        file.visititems(lambda name, item: keys.update([name, *(f"{name}@{key}" for key in item.attrs)]))
        return keys | {f"memory.{key}" for key in json.loads(file.attrs["memory"])}


@pytest.mark.parametrize("name", UNFINISHED)
def test_a_checkpoint_resumes_to_the_optimum(name, cases, tmp_path):
    result = resume(name, cases, tmp_path, gap=1e-4)
    assert result.status == "optimal"
    assert result.objective == pytest.approx(UNFINISHED[name].optimum, rel=1.01e-4)
    assert_goes_on(STORED / "unfinished" / name, tmp_path)


@pytest.mark.parametrize(
    ("name", "key", "cost"), [("opentepes", "hint", 169.316189), ("opentepes-split", "mended", 415.145298)]
)
def test_the_plan_that_was_due_is_tried_next(name, key, cost, cases, tmp_path):
    """The cost is that of the release's own second trial, after the same resume."""
    assert key in keys_on_disk(STORED / "unfinished" / name / "checkpoint.h5")
    result = resume(name, cases, tmp_path, Methods(callback=lambda record: True))
    assert result.iterations.trial_cost[1] == pytest.approx(cost, rel=1e-6)


@pytest.mark.parametrize("name", ["pyomo-in-out", "syfop-split"])
def test_a_stabiliser_gets_back_what_it_knew(name, cases, tmp_path):
    seen = []

    class Spy:
        def next_plan(self, search):
            seen.append((dict(search.memory), search.delivered, search.magnitude, search.best_cost))
            return search.proposal

    resume(name, cases, tmp_path, Methods(stabiliser=Spy(), callback=lambda record: True))
    with h5py.File(STORED / "unfinished" / name / "checkpoint.h5") as file:
        memory, delivered, magnitude = (file.attrs[key] for key in ("memory", "delivered", "magnitude"))
        assert seen[0] == (json.loads(memory), delivered, magnitude, file["centre"].attrs["cost"])


def test_the_stored_integers_give_the_operation_of_the_best_plan(cases, tmp_path):
    result = resume("integer-operation", cases, tmp_path, max_iterations=8)
    assert (result.status, len(result.iterations)) == ("iteration_limit", 8)
    assert sum(result.costs.values()) == pytest.approx(-4.8)
    assert set(result.tables["recourse"].value.round(9)) == {0, 1}


@pytest.mark.parametrize("name", ["opentepes", "opentepes-split", "pyomo-in-out"])
def test_a_new_checkpoint_has_the_same_keys(name, cases, tmp_path):
    stored, run = STORED / "unfinished" / name, UNFINISHED[name]
    iterations = len(pd.read_csv(stored / "iterations.csv"))
    settings = Settings.load(None, run.settings, method="benders", max_iterations=iterations)
    decomp.solve(cases / run.case, settings, out=tmp_path)
    assert keys_on_disk(stored / "checkpoint.h5") - keys_on_disk(tmp_path / "checkpoint.h5") == set()


@pytest.fixture
def finished(tmp_path):
    return shutil.copytree(STORED / "finished", tmp_path / "finished")


def test_results_make_a_report(finished):
    done = commands.decomp("report", finished)
    assert (done.returncode, done.stderr) == (0, "")
    page = (finished / "report.html").read_text("utf-8")
    assert "size_storage_tank" in page
    assert "Flows at grid" in page


def test_results_give_their_plan_and_their_settings(finished, cases, tmp_path):
    then, config = commands.summary(finished), finished / "settings.toml"
    done = commands.decomp(
        "simulate", cases / "syfop", "--plan", finished, "--config", config, "--out", tmp_path / "out"
    )
    assert (done.returncode, done.stderr) == (0, "")
    now = commands.summary(tmp_path / "out")
    assert now["objective"] == pytest.approx(then["objective"], rel=2e-6)
    assert now["investments"] == pytest.approx(then["investments"])
    assert now["input_hash"] == then["input_hash"]
    for file in ("investments.csv", "summary.json"):
        assert decomp.simulate(cases / "syfop", finished / file).plan == pytest.approx(then["investments"])


def test_stored_settings_repeat_the_run(finished, cases):
    then = commands.summary(finished)
    now = decomp.solve(cases / "syfop", Settings.load(finished / "settings.toml"))
    assert (now.status, now.method) == ("optimal", "benders")
    assert now.objective == pytest.approx(then["objective"], rel=2e-6)
    for key, value in then["settings"].items():
        stated = now.summary["settings"][key]
        assert value.items() <= stated.items() if isinstance(value, dict) else value == stated


def test_a_half_finished_study_goes_on(cases, tmp_path):
    out = shutil.copytree(STORED / "study", tmp_path / "study")
    shutil.copytree(cases, tmp_path / "cases")
    shutil.copy(STORED / "study.toml", tmp_path)
    then = pd.read_csv(out / "results.csv", index_col="case")
    assert list(then.status) == ["optimal", "optimal", "interrupted", "pending"]

    done = commands.decomp("study", "study.toml", "--out", "study", cwd=tmp_path)
    assert (done.returncode, done.stderr) == (0, "")
    now = pd.read_csv(out / "results.csv", index_col="case")
    assert list(now.folder) == list(then.folder)
    assert list(now.status) == ["optimal"] * 4
    assert list(now.objective) == pytest.approx([45750, 2496000, 365232.116, -108390], rel=2e-6)
    assert list(now.resumed) == [False, False, True, False]
    for case in ("ended", "ended with no input hash"):
        before, after = (commands.summary(study / then.folder[case]) for study in (STORED / "study", out))
        assert after == before, f"the entry '{case}' was solved again"
    assert_goes_on(STORED / "study" / then.folder["interrupted"], out / then.folder["interrupted"])
    assert (out / "report.html").exists()


def test_an_opentepes_block_keeps_the_order_and_the_signs_of_its_rows(cases):
    """The linking variables in the cuts of a split run's checkpoint take theirs from them."""
    compiled = Compiled(decomp.load(cases / "opentepes"))
    block = compiled.recourse(compiled.block_data(compiled.subperiods()[0]))
    matrix = block.program.matrix
    parts = block.rows, block.columns, matrix.indptr, matrix.indices, np.sign(matrix.data)
    digest = hashlib.sha256(b"".join(np.asarray(part, "<i8").tobytes() for part in parts))
    assert digest.hexdigest().startswith("350c568b2770b38f")
