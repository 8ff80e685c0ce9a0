import itertools

import pytest

import decomp
from tests.problems.opentepes.cases import write_case
from tests.problems.opentepes.paper import Solved


@pytest.fixture
def solve(tmp_path):
    """Write a case from the arguments of `case_tables`, and solve it."""
    numbers = itertools.count()

    def solve(*, compat=False, formulation="current", method="extensive", **contents):
        folder = write_case(tmp_path / str(next(numbers)), **contents)
        problem = decomp.load(folder, {"compat": compat, "formulation": formulation})
        result = decomp.solve(problem, decomp.Settings(method=method, gap=1e-9))
        return Solved(result, "\n".join(problem.notes()))

    return solve
