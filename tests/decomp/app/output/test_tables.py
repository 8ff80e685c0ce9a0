"""The operational tables in both formats, as one rank and as several write them."""

import os
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow.parquet as pq
import pyomo.core as pyo
import pytest
from pandas.testing import assert_frame_equal

import decomp
from decomp import Settings
from decomp.app import run as run_module
from decomp.subproblems import spool
from decomp.subproblems.rank import Rank
from decomp.tables import parquet
from tests.commands import mpirun, python, run, summary
from tests.decomp.toys import Plain, newsvendor

FORMATS = ("csv", "parquet")
NAMES = ["Zürich", "東京", "=1+1", 'a,"b"\nc', "007", "NA", "🌬"]


class Shops(Plain):
    """Blocks with unequal numbers of rows, one with none, and a column that is whole in only some."""

    def __init__(self):
        super().__init__(newsvendor, [2, 3, 4, 5, 6, 7, 8])

    def tables(self, block, operation):
        number = int(block.name[1:])
        rows = np.arange(40 * ((number + 5) % 7))
        sales = {"shop": [NAMES[number]] * len(rows), "step": rows, "Größe": rows / 4 if number else rows}
        return {"sales": sales, "käufe": {"shop": [NAMES[number]], "=number": [number]}}


class ByProcedure(Shops):
    def structure(self, block):
        m = pyo.ConcreteModel()
        m.x = pyo.Param(initialize=5)
        newsvendor(m, self.scenarios[int(block.name[1:])])
        return decomp.Structure(m)

    def procedure(self, blocks, plan, solve):
        for block in blocks:
            operation = solve(block, {})
            yield {"operation": sum(operation.costs().values())}, {}, lambda b=block: self.tables(b, None)

    def blocks(self):
        return [replace(block, scenario=block.name) for block in super().blocks()]


def settings(kind="parquet", method="benders", **more):
    return Settings(method=method, gap=0.5, output={"format": kind}, **more)


def write_all(out):
    for kind in FORMATS:
        decomp.solve(Shops(), settings(kind), out=out / f"solve-{kind}")
        decomp.solve(Shops(), settings(kind, "extensive"), out=out / f"extensive-{kind}")
        decomp.simulate(ByProcedure(), {"x": 5}, settings(kind, "auto"), out=out / f"simulate-{kind}")


def write_all_under_mpirun(out):
    """Then again with a spool that overflows, and with a last rank that has a disk of its own."""
    from mpi4py import MPI

    def elsewhere(write):
        def moved(rank, pieces):
            assert rank.spool._file is None or rank.spool._file._rolled
            left = write(rank, [piece._replace(path=out / "absent" / piece.path.name) for piece in pieces])
            assert None not in left
            return left

        return moved

    write_all(out / "shared")
    spool.SPOOLED_BYTES = 10
    if MPI.COMM_WORLD.rank == 2:
        Rank.write_tables, Rank.write_parts = elsewhere(Rank.write_tables), elsewhere(Rank.write_parts)
    write_all(out / "apart")


@pytest.fixture(scope="module")
def written(tmp_path_factory):
    out = tmp_path_factory.mktemp("tables")
    write_all(out / "alone")
    done = run(*mpirun(3), python(), __file__, out)
    assert (done.returncode, done.stderr) == (0, "")
    return out


@pytest.mark.parametrize("disk", ["shared", "apart"])
@pytest.mark.parametrize("command", ["solve", "extensive", "simulate"])
def test_ranks_write_the_rows_of_one_rank_in_its_order(written, disk, command):
    ours, alone = (
        {kind: written / where / f"{command}-{kind}" for kind in FORMATS} for where in (disk, "alone")
    )
    for name in ("sales", "käufe"):
        assert (ours["csv"] / f"{name}.csv").read_bytes() == (alone["csv"] / f"{name}.csv").read_bytes()
        folder, expected = (own["parquet"] / f"{name}.parquet" for own in (ours, alone))
        assert_frame_equal(parquet.from_parquet(folder), pd.read_parquet(expected))
        assert sorted(pd.read_parquet(folder).values.tolist()) == sorted(
            pd.read_parquet(expected).values.tolist()
        )
        schemas = list(map(pq.read_schema, folder.iterdir()))
        assert len(schemas) == (1 if command == "extensive" else 3) and len(set(map(str, schemas))) == 1
    assert list(parquet.from_parquet(ours["parquet"] / "käufe.parquet")["shop"]) == NAMES
    assert summary(ours["csv"])["ranks"] == 3 and not list(written.rglob("*.partial"))


def test_a_missing_part_is_noticed(written, tmp_path):
    for part in sorted((written / "shared/solve-parquet/käufe.parquet").iterdir())[1:]:
        os.link(part, tmp_path / part.name)
    with pytest.raises(decomp.InputError, match="lacks some of its parts"):
        parquet.from_parquet(tmp_path)


def test_the_result_has_the_same_tables_in_either_format(tmp_path, monkeypatch):
    monkeypatch.setattr(parquet, "_GROUP_CELLS", 500)
    text, binary = (decomp.solve(Shops(), settings(kind), out=tmp_path / kind) for kind in FORMATS)
    assert list(binary.tables) == list(text.tables) == ["sales", "käufe", "costs"]
    for name in text.tables:
        assert_frame_equal(binary.tables[name], text.tables[name])
    assert binary.summary["parquet_tables"] == ["sales", "käufe"] and (binary.out / "costs.csv").exists()
    assert pq.ParquetFile(binary.out / "sales.parquet/part-00000.parquet").num_row_groups > 1
    some = parquet.from_parquet(binary.out / "sales.parquet", lambda rows: rows % 100 == 0)
    assert_frame_equal(some, text.tables["sales"][::100].reset_index(drop=True))


def test_blanks_mixed_kinds_and_repeated_names(tmp_path):
    class Odd(Shops):
        def tables(self, block, operation):
            first, index = block.name == "s0", pd.Index([block.name], name="key")
            columns = {"key": [1.5], "key.1": [None if first else 2], "mixed": [1 if first else "x"]}
            return {"odd": pd.DataFrame(columns, index), "none": {"a": []}}

    tables = decomp.solve(Odd(), settings(), out=tmp_path).tables
    odd = tables["odd"][:2]
    assert list(odd) == ["key", "key.2", "key.1", "mixed"] and list(odd["mixed"]) == ["1", "x"]
    assert list(odd["key.1"].fillna(-1)) == [-1, 2] and tables["none"].shape == (0, 1)


@pytest.mark.parametrize("kind", FORMATS)
def test_columns_that_change_are_refused(tmp_path, monkeypatch, kind):
    monkeypatch.setattr(Shops, "tables", lambda _, block, __: {"sales": {block.name: [1]}})
    with pytest.raises(decomp.InputError, match="changes its columns"):
        decomp.solve(Shops(), settings(kind, "extensive"), out=tmp_path)
    assert not list(tmp_path.glob("*sales*"))


@pytest.mark.parametrize("resume", [False, True])
@pytest.mark.parametrize("kind", FORMATS)
def test_earlier_folders_are_set_aside(tmp_path, kind, resume):
    first = decomp.solve(Shops(), settings(), out=tmp_path).tables["sales"]
    (tmp_path / ".sales.parquet.0.partial").mkdir()
    decomp.solve(Shops(), settings(kind), out=tmp_path, resume=resume)
    assert [path.name for path in tmp_path.glob("*sales*")] == [f"sales.{kind}"]
    assert_frame_equal(pd.read_parquet(tmp_path / "earlier/1/sales.parquet"), first)


@pytest.mark.parametrize("kind", FORMATS)
def test_tables_that_fail_the_certificate_are_withdrawn_and_earlier_ones_survive(tmp_path, monkeypatch, kind):
    decomp.solve(Shops(), settings(kind), out=tmp_path)
    certify = run_module.certify
    monkeypatch.setattr(run_module, "certify", lambda *given: replace(certify(*given), cost=None))
    result = decomp.solve(Shops(), settings(kind), out=tmp_path, resume=True)
    assert (list(result.tables), result.summary["parquet_tables"]) == ([], [])
    assert [path.relative_to(tmp_path) for path in tmp_path.rglob("*sales*")] == [
        Path(f"earlier/1/sales.{kind}")
    ]


def test_without_pyarrow_nothing_is_solved(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "pyarrow.parquet", None)
    with pytest.raises(decomp.InputError, match='extra "parquet"'):
        decomp.solve(Shops(), settings(), out=tmp_path / "out")
    assert not (tmp_path / "out").exists()


if __name__ == "__main__":
    write_all_under_mpirun(Path(sys.argv[1]))
