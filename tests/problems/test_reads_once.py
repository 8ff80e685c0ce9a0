"""A pickled copy with the inputs of some blocks must do with those all that the original does."""

import pickle
import shutil
from itertools import islice

import numpy as np
import pandas as pd
import pytest

import decomp
from decomp.model.compiler.compiled import Compiled, Subperiod
from decomp.model.families import families, family_of
from decomp.model.scenarios import sample
from tests.problems.antares import paper as antares_paper
from tests.problems.opentepes.cases import case_tables, every_feature, write_case, write_tables
from tests.problems.smps import paper as smps_paper

GAS = {"MaximumPower": 100, "LinearTerm": 1, "FuelCost": 50}
LISTED = (
    "SCENARIOS\n SC a ROOT 0.5 T2\n  RHS D 6\n SC b a 0.25 T2\n  Y COST 5\n"
    " SC c ROOT 0.25 T2\n  RHS D 9\n SC never ROOT 0 T2\n  RHS D 20\n"
)


def opentepes(folder, rows=2):
    """Only the first stage has the peak and the energy limit, and scenario b names its levels otherwise."""
    tables = case_tables(
        units={
            "gas": GAS | {"EnergyType": "Hourly"},
            "new": GAS | {"FixedInvestmentCost": 5, "Availability": 1},
        },
        demand={"A": {"a": [150] + [40] * (2 * rows - 1), "b": list(range(1, 2 * rows + 1))}},
        series={"VariableMaxEnergy": {"gas": {"a": 0, "b": [30] + [0] * (2 * rows - 1)}}},
        scenarios={"a": 0.5, "b": 0.5},
        stages={"winter": (rows, 1), "summer": (rows, 3)},
        limits={"ReserveMargin": 0.5},
    )
    for name in ("Duration", "Demand", "VariableMaxEnergy"):
        for row in tables[f"Data_{name}"][1:]:
            row[2] += " of b" * (row[1] == "b")
    return write_tables(folder, tables)


def antares(folder, reservoir=False, variants=3):
    random = np.random.default_rng(0)
    general = {"nbyears": 2, "simulation.end": 14, "generate": "thermal", "nbtimeseriesthermal": 2}
    study = antares_paper.week(folder, **general)
    study.area("a", random.integers(100, 200, (8760, variants)))
    study.cluster("a", "gas", 4, 40, 50)
    study.cluster("a", "new", 1, 50, 30, enabled=False)
    study.matrix("input/thermal/prepro/a/gas/data.txt", [[2, 1, 0.3, 0, 0, 0]], 365)
    managed = {"reservoir": True, "reservoir capacity": 100_000} if reservoir else None
    study.hydro("a", random.integers(100, 300, (365, variants)), 50, 20 * reservoir, managed)
    study.matrix("input/hydro/common/capacity/reservoir_a.txt", [[0.1, 0.5, 0.9]], 365)
    study.candidate("more", cluster="a.new", annual_cost_per_mw=10, max_investment=100)
    return study.folder


def pypsa_with_a_limit(folder):
    """An efficiency that varies makes a series of the limit's factor."""
    files = {
        "snapshots": "snapshot\n0\n1",
        "buses": "name\nA",
        "carriers": "name,co2_emissions\ngas,0.2",
        "generators": "name,bus,carrier,p_nom_extendable,capital_cost,marginal_cost\ngas,A,gas,True,5,2",
        "generators-efficiency": "snapshot,gas\n0,0.4\n1,0.5",
        "loads": "name,bus\ntown,A",
        "loads-p_set": "snapshot,town\n0,10\n1,20",
        "global_constraints": "name,type,carrier_attribute,sense,constant\n"
        "co2,primary_energy,co2_emissions,<=,99",
    }
    for name, text in files.items():
        (folder / f"{name}.csv").write_text(text)
    return folder


def example(name, **options):
    return lambda folder: decomp.example(name, folder, options)


def smps(stoch):
    def write(folder):
        smps_paper.case(folder, stoch)
        return folder

    return write


CASES = {
    "opentepes": opentepes,
    "opentepes sectors": lambda folder: write_case(folder, **every_feature()),
    "opentepes grid": example("grid", nodes=3, scenarios=2, weeks=2, step_hours=24),
    "antares": antares,
    "antares reservoir": lambda folder: antares(folder, reservoir=True),
    "darko": example("darko"),
    "syfop": example("syfop"),
    "smps": smps(smps_paper.DEMAND),
    "smps listed": smps(LISTED),
    "pypsa folder": pypsa_with_a_limit,
    "pypsa years": example("pypsa-grid", nodes=2, years=3, weeks=1, step_hours=24),
    "xpansion": example("xpansion"),
}
READ_THEIR_BLOCKS = {"pypsa years", "xpansion"}


def sent(value):
    return pickle.loads(pickle.dumps(value))


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    """A case's problem, and the pickle of its copy. The files are gone if the copy is to need none."""
    found = {}

    def read(name):
        if name not in found:
            folder = tmp_path_factory.mktemp("case")
            problem = decomp.load(CASES[name](folder))
            found[name] = problem, pickle.dumps(problem.without_inputs())
            if name not in READ_THEIR_BLOCKS:
                if name == "pypsa folder":  # Rank 0 itself reads a series whenever it needs one.
                    problem.add_input(problem.blocks()[0], problem.block_input(problem.blocks()[0]))
                shutil.rmtree(folder)
        return found[name]

    return read


def hand_over(original, copy, blocks):
    for block in blocks:
        if (data := original.block_input(block)) is not None:
            copy.add_input(block, sent(data))


def worked(compiled, block):
    """Its arrays, and its results at a made-up point."""
    data = compiled.block_data(Subperiod(block, range(block.steps)))
    recourse = compiled.recourse(data)
    primal, dual = (
        np.linspace(0, 1, len(own)) for own in (recourse.program.cost, recourse.program.row_lower)
    )
    operation = decomp.Operation(
        lambda: data, recourse, np.ones(len(compiled.first_stage.cost)), primal, dual
    )
    problem = compiled.problem
    results = problem.tables(block, operation), problem.measures(block, operation)
    return recourse.digest(), list(block.step_names), *results


def operated(compiled, chain):
    problem = compiled.problem

    def solve(block, series):
        return decomp.Standalone(problem.structure(block), relax=True).solve(block, series)

    found = islice(problem.procedure(chain, compiled.plan, solve), 2)
    return [(costs, measures, tables()) for costs, measures, tables in found]


def plain(value):
    if isinstance(value, pd.DataFrame):
        return list(value.columns), pd.util.hash_pandas_object(value).to_numpy()
    if isinstance(value, dict):
        return {key: plain(own) for key, own in value.items()}
    return list(map(plain, value)) if isinstance(value, list | tuple) else value


@pytest.mark.parametrize("sampled", [False, True], ids=["whole", "sampled"])
@pytest.mark.parametrize(
    ("name", "simulated"),
    [*((name, False) for name in CASES), ("antares", True), ("antares reservoir", True), ("darko", True)],
)
def test_a_copy_works_as_the_original(read, name, simulated, sampled):
    original, copy = read(name)[0], pickle.loads(read(name)[1])
    plan = None
    if simulated:
        compiled = Compiled(original)
        plan = compiled.named(compiled.first_stage.upper)
        original, copy = original.simulation(plan), copy.simulation(plan)
    if sampled:
        original, copy = (sample(problem, 3, 1, "latin") for problem in (original, copy))
    here, there = Compiled(original, plan=plan), Compiled(copy, plan=plan)
    assert (there.layout(), there.first_stage_digest()) == (here.layout(), here.first_stage_digest())
    assert (copy.blocks(), copy.input_hash) == (original.blocks(), original.input_hash)
    assert (copy.refusal(), copy.defaults()) == (original.refusal(), original.defaults())

    last = original.blocks()[-1]
    blocks = [b for b in original.blocks() if b == last or (simulated and b.chain == last.chain is not None)]
    twins = [block for block in copy.blocks() if block in blocks]
    for _ in range(2):
        hand_over(original, copy, blocks)
    if simulated:
        found, wanted = operated(there, twins), operated(here, blocks)
    else:
        found, wanted = worked(there, twins[0]), worked(here, last)
    np.testing.assert_equal(plain(found), plain(wanted))


@pytest.mark.parametrize("name", ["opentepes", "antares", "darko", "syfop", "smps listed", "xpansion"])
def test_a_block_without_its_input_fails(read, name):
    original, copy = read(name)[0], pickle.loads(read(name)[1])
    hand_over(original, copy, original.blocks()[:1])
    compiled = Compiled(copy)
    with pytest.raises(LookupError, match="has no input"):
        worked(compiled, compiled.blocks[-1])


def test_the_opentepes_copy_does_not_grow_with_the_scenarios_levels(tmp_path):
    def size(rows):
        problem = decomp.load(opentepes(tmp_path / str(rows), rows))
        first = [list(block.step_names) for block in problem.blocks() if block.scenario == "a"]
        return len(pickle.dumps(problem.without_inputs())) - len(pickle.dumps(first))

    assert size(2000) < size(200) + 100


def test_the_antares_copy_does_not_grow_with_the_variants(tmp_path):
    few, many = (decomp.load(antares(tmp_path / str(count), variants=count)) for count in (2, 8))
    assert len(pickle.dumps(many.without_inputs())) < len(pickle.dumps(few.without_inputs())) + 100


def test_a_continuous_law_is_sampled_by_the_copy(tmp_path):
    original = decomp.load(smps("INDEP NORMAL\n RHS D 5 T2 1\n")(tmp_path))
    here, there = (
        Compiled(sample(own, 3, 0, "latin")) for own in (original, sent(original.without_inputs()))
    )
    assert worked(there, there.blocks[1])[0] == worked(here, here.blocks[1])[0]


def test_a_single_mps_file_is_copied_whole(tmp_path):
    original = decomp.load(decomp.example("xpansion", tmp_path) / "master.mps")
    assert (
        Compiled(sent(original.without_inputs())).first_stage_digest()
        == Compiled(original).first_stage_digest()
    )


def test_only_a_users_python_file_is_read_by_every_rank(tmp_path):
    assert [family for family in families() if not family.reads_once] == [
        family_of(decomp.example("pyomo", tmp_path) / "farmer.py")
    ]
