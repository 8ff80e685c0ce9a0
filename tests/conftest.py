import gc
import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

import decomp

# As the command does: the collector would go through all of Pyomo's objects again and again.
gc.set_threshold(200_000, 50, 100)

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


def pytest_collection_finish():
    """The imported modules live to the end, so no collection need go through them."""
    gc.freeze()


@pytest.fixture(scope="session")
def shared():
    """The reference material beside the checkout. CI always has it."""
    folder = Path(__file__).resolve().parents[2] / "shared"
    if not folder.is_dir():
        if os.environ.get("CI"):
            pytest.fail(f"{folder} is missing")
        pytest.skip("the reference cases in ../shared are not here")
    return folder


@pytest.fixture(scope="session")
def island(tmp_path_factory):
    """The shipped example, in steps of 12 h to be quick. Do not change it."""
    folder = decomp.example("opentepes", tmp_path_factory.mktemp("cases") / "island")
    table = folder / "oT_Data_Parameter_island.csv"
    header, values = (line.split(",") for line in table.read_text().splitlines())
    values[header.index("TimeStep")] = "12"
    table.write_text(f"{','.join(header)}\n{','.join(values)}\n")
    return folder


@pytest.fixture(scope="session")
def island_optimum(island):
    """As the extensive form proves it at a gap of 1e-9, which takes many times as long as Benders."""
    return 657.7144293226302
