"""What Benders does with many ranks. Each job starts real ones, and makes several runs to repay that."""

import json
from functools import cache

import pytest
from pytest import approx

import decomp
from decomp.methods import Asynchronous, Methods
from tests.commands import mpirun, python, run
from tests.decomp.random_problems import RandomProblem
from tests.decomp.toys import Plain, newsvendor

SCRIPT = """
import json, sys, decomp
from mpi4py import MPI
from decomp.subproblems import stacked
from tests.decomp.random_problems import RandomProblem
from tests.decomp.toys import Plain, newsvendor
stacked.TINY_SIZE, world, found = 0, MPI.COMM_WORLD, dict()
def solve(problem, **settings):
    return decomp.solve(problem, decomp.Settings(method="benders", gap=1e-8, **settings))
{}
if world.rank == 0:
    print(json.dumps(found))
"""
KINDS = [
    {"count": 7},
    {"count": 7, "integer": "binary", "integer_operation": True},
    {"count": 2, "steps": 7, "integer": True},
]
SEEDS = (5, 7)
PROBLEMS = [*((5, kind) for kind in KINDS), (7, KINDS[0])]


def job(ranks, code, *arguments):
    done = run(*mpirun(ranks), python(), "-m", "mpi4py", "-c", SCRIPT.format(code), *arguments)
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


@cache
def optima():
    return [RandomProblem(seed, **kind).optimum() for seed, kind in PROBLEMS]


@pytest.fixture(scope="module")
def on_three(tmp_path_factory):
    return job(
        3,
        f"""
from decomp.algorithms.benders import bases
from decomp.algorithms.benders.lower_bound import LowerBound
from decomp.subproblems import dealing
from decomp.subproblems.subproblem import Subproblem

def each(name, **settings):
    problems = [RandomProblem(seed, **kind) for seed, kind in {PROBLEMS}]
    results = [solve(problem, splitting=dict(block_hours=2), **settings) for problem in problems]
    if world.rank == 0:
        worst = max(problem.audit(result)[0] for problem, result in zip(problems, results) if result.plan)
        found[name] = [result.objective for result in results], worst
        found[name + " bounds"] = [result.iterations.lower_bound.max() for result in results]

each("asynchronous", benders=dict(selection="asynchronous", share=0.3))

proved, prove = [], LowerBound._prove
LowerBound._prove = lambda lower: proved.append(prove(lower))
dealing.MASTER_ALONE_FROM = 3
each("overlapped", benders=dict(stabilisation="box"))
box, found["timed saves"] = decomp.Settings(gap=1e-8, benders=dict(stabilisation="box")), []
for bases.BASES_EVERY_SECONDS in (600, 0):
    history = decomp.solve(Plain(newsvendor, range(9), bounds=(0, 100)), box, out=sys.argv[1]).iterations
    found["timed saves"].append([*history.lower_bound, *history.trial_cost])
found["overlaps"], dealing.MASTER_ALONE_FROM = len(proved), 8

built = set()
def fill(m, demand):  # Every third block, and so all of one rank's, is a hundred times as large.
    newsvendor(m, demand)
    if demand % 3 == 0:
        built.add(demand)
        import pyomo.core as pyo
        m.idle = pyo.Var(range(200), bounds=(0, 1))
        m.row = pyo.Constraint(range(199), rule=lambda m, n: m.idle[n] + m.idle[n + 1] <= 1)

slow = dict(stabilisation="in_out", step=0.1, sample_first=False)
runs = [solve(Plain(fill, range(9)), benders=slow) for _ in range(2)]
found["uneven"] = [[run.objective, *run.iterations.trial_cost] for run in runs]
found["large blocks"] = world.allgather(sorted(built))

fits, start_from = [], Subproblem.start_from
Subproblem.start_from = lambda *given: fits.append(start_from(*given)) or fits[-1]
dealing.Deal.moves = lambda deal: dict(enumerate((deal.owners[1:].tolist() + deal.owners[:1].tolist())))
each("moving")
each("moving with no memory", benders=dict(memory_mb=0))
found["bases"] = world.allgather([len(fits), all(fits)])

half = world.Split(world.rank > 0)
demands = [2, 4, 6, 8] if world.rank else [1, 3]
result = decomp.solve(Plain(newsvendor, demands), communicator=half)
value = decomp.value_of_information(Plain(newsvendor, demands), communicator=half)
found["halves"] = world.allgather([result.objective, result.summary["ranks"], value.stochastic_plan["x"]])
""",
        tmp_path_factory.mktemp("three"),
    )


@pytest.mark.parametrize("name", ["asynchronous", "overlapped", "moving", "moving with no memory"])
def test_the_optimum_and_its_operation_are_the_referees(on_three, name):
    objectives, worst = on_three[name]
    assert objectives == approx(optima(), abs=1e-6)
    assert worst <= 1e-6
    assert all(bound <= best + 1e-6 for bound, best in zip(on_three[f"{name} bounds"], optima(), strict=True))


def test_rank_0_proves_bounds_while_the_others_solve(on_three):
    assert on_three["overlaps"] > 0


def test_saving_the_bases_by_the_clock_leaves_the_iterates_alone(on_three):
    seldom, often = on_three["timed saves"]
    assert seldom == often


def test_a_share_that_can_never_come_is_refused():
    with pytest.raises(decomp.InputError, match="cannot be 50"):
        decomp.solve(Plain(newsvendor, [2, 4, 6]), methods=Methods(selection=Asynchronous(50)))


def test_a_block_takes_its_basis_along(on_three):
    assert all(count > 0 and fit for count, fit in on_three["bases"])


def test_uneven_work_moves_blocks_and_the_same_ones_each_time(on_three):
    first, second = on_three["uneven"]
    assert first == second
    assert first[0] == approx(5 - 2.5 * 30 / 9)
    stayed, *moved = on_three["large blocks"]
    assert (stayed, list(map(len, moved))) == ([0, 3, 6], [1, 1])


def test_each_communicator_makes_its_own_run(on_three):
    assert on_three["halves"] == [approx([-2, 1, 3]), *[approx([-5.25, 2, 6], rel=1e-3)] * 2]


def test_a_communicator_must_be_one_of_mpi4py():
    with pytest.raises(decomp.InputError, match="intracommunicator of mpi4py"):
        decomp.solve(Plain(newsvendor, [2]), communicator=4)


def test_spare_ranks_find_cuts_at_further_plans_and_the_rest_are_named(tmp_path):
    found = job(
        6,
        f"""
results = [solve(RandomProblem(seed, count=2, integer=True)) for seed in {SEEDS}]
found["objectives"] = [result.objective for result in results]
slow = decomp.Settings(gap=1e-8, benders=dict(stabilisation="in_out", step=0.1))
result = decomp.solve(Plain(newsvendor, [2, 6]), slow, out=sys.argv[1])
found["split"] = solve(sys.argv[2], relax=True, splitting=dict(block_hours=24)).objective
found["shop"] = result.objective, [rank["block_solves"] > 0 for rank in result.summary["by_rank"]]
""",
        tmp_path / "out",
        week := decomp.example(
            "grid", tmp_path / "week", {"scenarios": 1, "weeks": 1, "step_hours": 12, "nodes": 3, "lines": 1}
        ),
    )
    whole = decomp.solve(week, decomp.Settings(method="extensive", relax=True))
    assert found["split"] == approx(whole.objective)
    assert found["objectives"] == approx([RandomProblem(n, count=2, integer=True).optimum() for n in SEEDS])
    assert found["shop"] == [approx(-4), [False, True, True, True, True, False]]
    assert "try 1 further plan an iteration. Only 5 of the 6 ranks" in (tmp_path / "out/run.log").read_text()
    assert decomp.simulate(Plain(newsvendor, [2, 6]), tmp_path / "out").objective == approx(-4)


def test_the_asynchronous_method_steps_on_early_and_says_that_it_does_not_repeat(tmp_path):
    problem, own = RandomProblem(2, count=16), {"selection": "asynchronous", "share": 0.25}
    result = decomp.solve(problem, decomp.Settings(gap=1e-8, benders=own), out=tmp_path)
    assert result.objective == approx(problem.optimum())
    assert 4 <= result.iterations.solved_blocks.min() < 16
    assert "another run will take other steps" in (tmp_path / "run.log").read_text()


def test_check_estimates_the_ranks_and_their_memory(tmp_path):
    case = decomp.example("grid", tmp_path / "case", {"scenarios": 2, "weeks": 26})
    found = decomp.check(case)
    assert found.useful_ranks == found.blocks.rows.sum() // 100_000 > 1
    assert 200 < found.memory_mb[found.useful_ranks] < found.memory_mb[1]
    assert decomp.check(case, decomp.Settings(benders={"memory_mb": 10})).memory_mb[1] < 260
    assert f"MB on {found.useful_ranks} ranks" in str(found)
    small = decomp.check(Plain(newsvendor, [2, 4]))
    assert (small.useful_ranks, small.memory_mb) == (1, {})
