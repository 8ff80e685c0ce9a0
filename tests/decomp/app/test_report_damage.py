"""A report blames the user's files only if they are at fault."""

import json
import shutil

import pytest

import decomp
from decomp.app.report.damage import damage_in
from tests.commands import ROOT, invoke

FIXTURES = ROOT / "tests/fixtures"


def without(key):
    return lambda text: json.dumps({name: value for name, value in json.loads(text).items() if name != key})


def test_no_stored_results_pass_for_damaged():
    folders = [path.parent for name in ("view.json", "study.json") for path in FIXTURES.rglob(name)]
    assert len(folders) > 2
    assert list(filter(None, map(damage_in, folders))) == []


def test_a_fault_of_ours_is_an_internal_error(tmp_path, monkeypatch):
    def fail(*_):
        raise ValueError("Buffer dtype mismatch")

    monkeypatch.setattr("decomp.app.report.run.network", fail)
    done = invoke("report", shutil.copytree(FIXTURES / "run-v1", tmp_path / "run"))
    assert (done.returncode, done.stderr[:26]) == (1, "Internal error: ValueError")


@pytest.mark.parametrize(
    ("file", "change"),
    [
        ("run-v1/summary.json", lambda text: text[:100]),
        ("run-v1/summary.json", without("costs")),
        ("run-v1/summary.json", lambda text: json.dumps(json.loads(text) | {"gap": "0.1"})),
        ("run-v1/view.json", without("links")),
        ("run-v1/iterations.csv", None),
        ("run-v1/iterations.csv", lambda text: text.replace(",", ";")),
        ("run-v1/investments.csv", lambda text: ""),
        ("run-v1/investments.csv", lambda text: text + "more,much,1\n"),
        ("run-v1/scenarios.csv", lambda text: text.replace("probability", "share")),
        ("run-v1/flows.csv", None),
        ("study-v1/study.json", without("varied")),
        ("study-v1/runs/farm-default-0-0-1-b3796c/summary.json", without("by_rank")),
    ],
)
def test_a_damaged_file_is_named(tmp_path, file, change):
    name = file.partition("/")[0]
    folder, path = shutil.copytree(FIXTURES / name, tmp_path / name), tmp_path / file
    if change:
        path.write_text(change(path.read_text("utf-8")), "utf-8")
    else:
        path.unlink()
    with pytest.raises(decomp.InputError, match=f"were changed: .*{file}"):
        decomp.write_report(folder)
