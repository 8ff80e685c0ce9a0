"""A user's module or folder may be called `problems` too."""

import shlex
import sys
from pathlib import Path

import pytest

import decomp
from problems.pyomo_model import farmer
from tests.commands import ROOT, invoke, mpirun, summary

FORMS = {
    "problems.py": "problems",
    "problems/__init__.py": "problems",
    "problems/mps.py": "problems.mps",
}


def write(folder, file):
    (folder / file).parent.mkdir(exist_ok=True)
    (folder / file).write_text(Path(farmer.__file__).read_text("utf-8"), "utf-8")
    (folder / "model.py").write_text(
        f"from {FORMS[file]} import scenarios\n"
        f"def build(scenario):\n    from {FORMS[file]} import build\n    return build(scenario)\n"
    )
    return folder / "model.py"


@pytest.mark.parametrize("file", FORMS)
def test_a_model_imports_its_neighbour_and_the_families_stay(tmp_path, file):
    model = write(tmp_path, file)
    decomp.load(farmer.__file__)
    before = {name: module for name, module in sys.modules.items() if name.startswith("problems")}
    assert decomp.solve(model).objective == pytest.approx(-108390, rel=1e-4)
    assert {name: module for name, module in sys.modules.items() if name.startswith("problems")} == before


def test_the_ranks_of_a_study_work_beside_it(tmp_path, monkeypatch):
    write(tmp_path, "problems/__init__.py")
    (tmp_path / "typer.py").write_text("raise SystemExit('It ran.')")
    (tmp_path / "study.toml").write_text('ranks = [2]\n[[case]]\npath = "model.py"')
    monkeypatch.setenv("DECOMP_LAUNCHER", shlex.join(mpirun("{ranks}")))
    monkeypatch.setenv("PYTHONPATH", str(ROOT))
    done = invoke("study", "study.toml", "--only", 0, cwd=tmp_path)
    assert done.returncode == 0, done.stdout
    (found,) = map(summary, (tmp_path / "study-results/runs").iterdir())
    assert (found["ranks"], found["objective"]) == (2, pytest.approx(-108390, rel=1e-4))


def test_a_script_is_told_which_folder_hides_the_families(tmp_path, monkeypatch):
    model = write(tmp_path, "problems/__init__.py")
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.delitem(sys.modules, "problems")
    with pytest.raises(decomp.InputError, match=f"{tmp_path}/problems hides Decomp's own package"):
        decomp.solve(model)
