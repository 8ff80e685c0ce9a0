"""What reads the tables back gives the same from Parquet as from CSV."""

import netCDF4
import numpy as np
import pytest
from pytest import approx

import decomp
from decomp.app.output.stored import read_json, table_files
from decomp.app.report import operation

NETWORK = {
    "network": "name,pypsa_version\ntiny,1.0.0\n",
    "snapshots": ",snapshot\n" + "".join(f"{n},2030-01-01 {n:02}:00:00\n" for n in range(12)),
    "buses": "name\nNA\n",
    "loads": "name,bus\ntown,NA\n",
    "loads-p_set": ",town\n" + "".join(f"{n},{10 + n / 3}\n" for n in range(12)),
    "generators": "name,bus,p_nom_extendable,capital_cost,marginal_cost\n"
    "gas,NA,True,1,9\nscenario,NA,True,30,1\n",
}


@pytest.fixture(scope="module")
def solved(tmp_path_factory):
    folder = tmp_path_factory.mktemp("formats")
    (case := folder / "case").mkdir()
    for name, text in NETWORK.items():
        (case / f"{name}.csv").write_text(text)
    return [
        decomp.solve(case, decomp.Settings(method="extensive", output={"format": kind}), out=folder / kind)
        for kind in ("csv", "parquet")
    ]


def test_the_network_file(solved):
    with (
        netCDF4.Dataset(solved[0].out / "network.nc") as text,
        netCDF4.Dataset(solved[1].out / "network.nc") as ours,
    ):
        assert list(ours.variables) == list(text.variables) and "generators_t_p" in ours.variables
        for name, variable in text.variables.items():
            if variable.dtype == float:
                np.testing.assert_allclose(ours[name][:], variable[:], rtol=1e-8)


def test_the_report(solved, monkeypatch):
    def charts(result):
        view = read_json(result.out / "view.json", None)
        return list(filter(None, operation.charts(result.out, view, table_files(result.summary))))

    text, ours = map(charts, solved)
    assert len(ours) > 1 and [(c.title, c.caption) for c in ours] == [(c.title, c.caption) for c in text]
    for one, other in zip(text, ours, strict=True):
        assert [trace["y"] for trace in other.traces] == [approx(t["y"], rel=1e-3) for t in one.traces]
    assert ours[0].title in decomp.write_report(solved[1].out).read_text()
    monkeypatch.setattr(operation, "_CELLS", 20)
    assert any("A sample of" in chart.caption for chart in charts(solved[1]))
