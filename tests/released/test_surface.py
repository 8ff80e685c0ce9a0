"""What a program or a script could use of release 0.1.0 is still there. More is fine.

`surface.json` is what the functions and fixtures of this module saw of that release. Never record it again
from later code. Only public names are used here, and members are looked up on live objects, so an attribute
may become a property and a class may move or be an alias.
"""

import csv
import inspect
import json
import logging
import re
import shlex
import sys
from functools import reduce
from importlib import import_module
from importlib.metadata import entry_points

import pyomo.environ as pyo
import pytest

import decomp
from decomp import Settings, methods, tables
from problems import syfop
from problems.pyomo_model import PyomoModel
from tests import commands

RELEASED = json.loads((commands.ROOT / "tests/fixtures/released/surface.json").read_text("utf-8"))
FAMILIES = {
    **{name: name for name in ("antares", "darko", "opentepes", "smps", "syfop", "xpansion")},
    "pyomo": "pyomo/farmer.py",
}
RENAMED_KEYWORDS = {"lasting"}
"""An alias needs another default, to tell whether it was given. Its effect has a test of its own."""

STUDY = """
version = 1
title = "Every key"
seeds = [1]
ranks = [1]
settings.method = "benders"
grid.risk.weight = [0.5]

[[case]]
name = "town"
path = {path}
settings.gap = 1e-3

[[case]]
example = "grid"
options = {{ nodes = 3, scenarios = 1, weeks = 1, step_hours = 24, lines = 1 }}

[[method]]
name = "box"
settings.benders.stabilisation = "box"
"""
LAUNCHER = """
import pathlib, subprocess, sys
pathlib.Path(__file__).with_name("ranks").write_text(sys.argv[1])
sys.exit(subprocess.call(sys.argv[2:]))
"""


def parameters(function):
    """As they are written in a `def`, without annotations."""
    signature = inspect.signature(function)
    bare = [parameter.replace(annotation=parameter.empty) for parameter in signature.parameters.values()]
    written = []
    for parameter in bare:
        if parameter.kind is parameter.KEYWORD_ONLY and not any(word[0] == "*" for word in written):
            written.append("*")
        written.append(str(parameter))
        if parameter.kind is parameter.POSITIONAL_ONLY:
            written.append("/")
    return written


def broken_calls(then, now):
    """Why some call that suited the parameters `then` would fail, or mean something else, with `now`."""

    def read(written):
        first_star = next((n for n, word in enumerate(written) if word[0] in "*/"), len(written))
        defaults = dict(word.partition("=")[::2] for word in written if word[0] not in "*/")
        return list(defaults)[:first_star], defaults, {w.rstrip(w.lstrip("*")) for w in written if w != "*"}

    (order, defaults, stars), (new_order, new_defaults, new_stars) = read(then), read(now)
    faults = [f"{star} is gone" for star in {"*", "**"} & stars - new_stars]
    if new_order[: len(order)] != order or ("/" in now and "/" not in then):
        faults.append(f"the positional parameters were {order}")
    faults += [
        f"{name} is new and required" for name in new_defaults.keys() - defaults if not new_defaults[name]
    ]
    for name, default in defaults.items():
        if name not in new_defaults:
            faults += [] if "**" in new_stars else [f"{name} is gone"]
        elif default and not new_defaults[name]:
            faults.append(f"{name} has lost its default")
        elif default not in ("", "<factory>", new_defaults[name]) and name not in RENAMED_KEYWORDS:
            faults.append(f"{name} defaulted to {default}")
    return faults


def members(live, names):
    """The parameters of each method, and None for any other member that can be read."""
    found = {name: getattr(live, name) for name in names if hasattr(live, name)}
    return {name: parameters(value) if inspect.ismethod(value) else None for name, value in found.items()}


def flat(value, prefix=""):
    """The leaves of nested tables, by their dotted keys. The rows of a list share theirs."""
    if isinstance(value, dict) and value:
        return {k: v for key, part in value.items() for k, v in flat(part, f"{prefix}.{key}").items()}
    if isinstance(value, list) and value and all(isinstance(row, dict) for row in value):
        return {k: v for row in value for k, v in flat(row, f"{prefix}[]").items()}
    return {prefix.removeprefix("."): value}


def contents(folder):
    """Each file, with its columns or its keys."""

    def of(path):
        if path.suffix == ".csv":
            return next(csv.reader(path.read_text("utf-8").splitlines()))
        return list(flat(json.loads(path.read_text("utf-8")))) if path.suffix == ".json" else []

    return {path.name: of(path) for path in sorted(folder.iterdir()) if path.is_file()}


def usage(command):
    done = commands.decomp(*command.split(), "--help", env={"COLUMNS": "200", "TERM": "dumb"})
    assert done.returncode == 0
    return {
        "arguments": re.findall(r"[A-Z][\w.]+", re.search(r"Usage:.*\[OPTIONS\](.*)", done.stdout)[1]),
        "flags": re.findall(r"^\W+?(--[a-z-]+)", done.stdout, re.MULTILINE),
        "required": re.findall(r"^\W+?(--[a-z-]+).*\[required\]", done.stdout, re.MULTILINE),
    }


class Battery(decomp.Problem):
    """Buys at 1 and sells at 3, once a day, with a capacity that costs 1 and is at most 2."""

    def __init__(self, see=None, **marks):
        self._see, self._marks = see, marks

    def first_stage(self):
        m = pyo.ConcreteModel()
        m.size = pyo.Var(bounds=(0, 2))
        m.cost = pyo.Objective(expr=m.size)
        return decomp.FirstStage(m, {"size": m.size})

    def blocks(self):
        return [decomp.Block("days", structure="step", steps=4, step_hours=12)]

    def structure(self, block):
        s = decomp.Structure()
        m, price = s.model, s.series("price")
        m.charge, m.level = pyo.Var(bounds=(-5, 5)), pyo.Var(bounds=(0, 5))
        s.require("size", 0, m.level <= s.investment("size"))
        s.require("balance", 0, m.level == s.shifted(m.level, -1, cyclic=True) + m.charge, **self._marks)
        s.minimise(trade=price * m.charge)
        return s

    def series(self, block):
        return {"price": [3, 1, 3, 1]}

    def tables(self, block, operation):
        if self._see:
            self._see("Operation", operation)
        return {}


def one_variable(scenario):
    m = pyo.ConcreteModel()
    m.x = pyo.Var(bounds=(0, 1))
    m.cost = pyo.Objective(expr=m.x)
    return m, [m.x]


@pytest.fixture(scope="module")
def ran(cases, tmp_path_factory):
    """The result of each way to run, with an output folder."""
    out, town, benders = tmp_path_factory.mktemp("ran"), cases / "smps", Settings(method="benders", gap=0.02)
    sampled = Settings.load(None, ["sampling.scenarios=3"])
    results = {
        f"solve {name}": decomp.solve(cases / case, benders, out=out / name)
        for name, case in FAMILIES.items()
    }
    for name in ("antares", "darko", "smps"):
        results[f"simulate {name}"] = decomp.simulate(cases / name, out=out / f"simulate-{name}")
    results |= {
        "extensive": decomp.solve(town, Settings(method="extensive"), out=out / "extensive"),
        "ranges": decomp.near_optimal_ranges(town, 0.01, out=out / "ranges"),
        "value": decomp.value_of_information(town, out=out / "value"),
        "interval": decomp.confidence_interval(
            town, sampled, replications=2, batches=2, out=out / "interval"
        ),
    }
    (out / "launcher.py").write_text(LAUNCHER)
    (out / "study.toml").write_text(STUDY.format(path=json.dumps(str(town))))
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("PYTHONPATH", str(commands.ROOT))
        patch.setenv("DECOMP_LAUNCHER", f"{shlex.join([sys.executable, str(out / 'launcher.py')])} {{ranks}}")
        results["study"] = decomp.run_study(out / "study.toml", out / "study", only=0)
    return results


def folder_of(ran, run):
    study = ran["study"].out
    if run == "study entry":
        return study / ran["study"].results.folder[0]
    return study.parent / run if run in ("value", "interval") else ran[run].out


def show_objects(see, cases, ran, folder):
    """Call `see` with an object of each public class, at the moment at which a program would have it."""

    class Spy:
        def next_plan(self, search):
            see("Search", search)
            see("Search.within()", search.within(search.lower, search.upper))
            return search.proposal

        def evaluate(self, trial):
            trial.solve([0])
            trial.bound([1])
            see("Round", trial)
            see("Round.answers[]", trial.answers[0])
            see("Round.bounds[]", trial.bounds[1])

    own = methods.Methods(stabiliser=Spy(), selection=Spy(), callback=lambda record: see("Iteration", record))
    decomp.solve(cases / "smps", Settings(max_iterations=3), methods=own)
    battery, table = Battery(see), folder / "table.csv"
    decomp.solve(battery)
    table.write_text("time,wind\n2030-01-01 00:00,1\n2030-01-01 01:00,2\n")
    source = syfop.NodeScalableInput("wind", 0.5, "1 EUR/MW")
    sink = syfop.NodeFixOutput("town", [source], "electricity", "1 MW")
    objects = {
        "Block": decomp.Block("block"),
        "Chart": decomp.Chart("title", "MW", "stack", []),
        "ConfidenceInterval": ran["interval"],
        "DecompError": decomp.DecompError("message"),
        "Description": decomp.check(battery),
        "Estimate": next(v for v in vars(ran["interval"]).values() if isinstance(v, decomp.Estimate)),
        "Family": syfop.FAMILY,
        "FirstStage": battery.first_stage(),
        "InformationValue": ran["value"],
        "InputError": decomp.InputError("message"),
        "Layer": decomp.Layer("table"),
        "Link": decomp.Link("here", "there"),
        "NoSolution": decomp.NoSolution("message"),
        "Operated": decomp.Operated({}, {}, dict),
        "Problem": battery,
        "Result": ran["solve smps"],
        "Section": decomp.Section(),
        "Settings": Settings(),
        "Standalone": decomp.Standalone(decomp.Structure()),
        "Status": decomp.Status.OPTIMAL,
        "Structure": decomp.Structure(),
        "StudyResult": ran["study"],
        "View": decomp.View(),
        "Faults": tables.Faults(),
        "SeriesTable": tables.read_series(table, tables.Faults()),
        "Table": tables.read_table(table, tables.Faults()),
        "WideTable": tables.read_wide_table(table, ["time"], tables.Faults()),
        "PyomoModel": PyomoModel(one_variable, ["only"]),
        "Network": syfop.Network([source, sink], steps=2, units={"electricity": "MW"}),
        "Node": syfop.Node("grid", [source], "electricity", 0),
        "NodeFixInput": syfop.NodeFixInput("river", "1 MW"),
        "NodeFixOutput": sink,
        "NodeScalableInput": source,
        "Storage": syfop.Storage("1 EUR/MWh", 1, 0, 0),
    }
    stabilisers = "Box", "InOut", "LevelSet", "Unstabilised"
    for name in (*stabilisers, "AllBlocks", "Batches", "Oracles", "Cuts", "Methods", "Risk"):
        objects[name] = getattr(methods, name)()
    for name, live in objects.items():
        see(name, live)


@pytest.fixture(scope="module")
def seen(cases, ran, tmp_path_factory):
    found = {}

    def see(name, live):
        found[name] = type(live), members(live, RELEASED["members"][name])

    show_objects(see, cases, ran, tmp_path_factory.mktemp("objects"))
    return found


@pytest.mark.parametrize("module", RELEASED["names"])
def test_names_and_their_parameters(module):
    now, faults = import_module(module), {}
    for name, then in RELEASED["names"][module].items():
        if not hasattr(now, name) or name not in getattr(now, "__all__", [name]):
            faults[name] = "is gone"
        elif isinstance(then, list) and (broken := broken_calls(then, parameters(getattr(now, name)))):
            faults[name] = broken
    assert faults == {}


def test_constants():
    for name, then in RELEASED["constants"].items():
        module, _, constant = name.rpartition(".")
        now = getattr(import_module(module), constant)
        assert set(now) >= set(then) if isinstance(then, list) else now >= then, name


@pytest.mark.parametrize("name", RELEASED["members"])
def test_members_of_live_objects(seen, name):
    (kind, now), then = seen[name], RELEASED["members"][name]
    assert [member for member in then if member not in now] == []
    for member in (member for member in then if then[member] is not None):
        assert now[member] is not None, f"{member} was a method"
        assert broken_calls(then[member], now[member]) == [], member
    for module in (module for module, names in RELEASED["names"].items() if name in names):
        assert issubclass(kind, getattr(import_module(module), name))


def test_what_a_program_may_catch_and_subclass():
    assert issubclass(decomp.InputError, decomp.DecompError)
    assert issubclass(decomp.NoSolution, decomp.DecompError)
    assert issubclass(PyomoModel, decomp.Problem)
    assert issubclass(syfop.Network, decomp.Problem)
    assert callable(methods.Stabiliser.next_plan)
    assert callable(methods.Selection.evaluate)

    class Own(decomp.Section):
        start: decomp.Stamp

    assert Own.parse({"start": "2030-02-04"}).start.day == 4


def test_the_engine_calls_the_hooks_of_cuts(cases):
    called = set()

    class Own(methods.Cuts):
        def group(self, blocks, by_scenario):
            called.add("group")
            return super().group(blocks, by_scenario)

        def probe(self, plan, core):
            called.add("probe")
            return super().probe(plan, core)

        def keeps(self, idle):
            called.add("keeps")
            return super().keeps(idle)

    own = methods.Methods(cuts=Own(pareto=True, idle_limit=2), stabiliser=methods.Box(0.2, methods.InOut()))
    assert decomp.solve(cases / "smps", methods=own).status == "optimal"
    assert called == {"group", "probe", "keeps"}


def test_lasting_still_ties_the_pieces_from_the_first_trial():
    settings = Settings.load(None, ["splitting.block_hours=24"], method="benders")
    marks = {"lasting": True}, {"lasting": False}, {}
    results = [decomp.solve(Battery(**mark), settings) for mark in marks]
    assert [result.objective for result in results] == pytest.approx([2 - 2 * 2 * 2] * 3, rel=1e-4)
    marked, unmarked, default = (result.iterations.trial_cost[0] for result in results)
    assert marked > unmarked == default


@pytest.mark.parametrize("command", RELEASED["commands"])
def test_commands_and_their_flags(command):
    then, now = RELEASED["commands"][command], usage(command)
    assert now["arguments"][: len(then["arguments"])] == then["arguments"]
    assert set(then["flags"]) - set(now["flags"]) == set()
    assert set(now["required"]) - set(then["required"]) == set()


def test_settings_keep_their_defaults_and_choices():
    def value(settings, key):
        return reduce(getattr, key.split("."), settings)

    assert {key: value(Settings(), key) for key in RELEASED["settings"]} == RELEASED["settings"]
    for key, default in RELEASED["settings"].items():
        for choice in RELEASED["choices"].get(key, [3 if default is None else default]):
            assert value(Settings.load(None, [f"{key}={json.dumps(choice)}"]), key) == choice


@pytest.mark.parametrize("family", RELEASED["model"])
def test_model_settings_of_each_family(cases, family):
    then, case = RELEASED["model"][family], cases / FAMILIES[family]
    now = decomp.load(case).options()
    assert {key: now.get(key, "gone") for key in then["defaults"]} == then["defaults"]
    for options in then["accepted"]:
        decomp.load(case, options)


def test_statuses_and_exit_codes():
    assert {name: decomp.Status(name).exit_code for name in RELEASED["statuses"]} == RELEASED["statuses"]
    assert all(decomp.Status[name.upper()] == name for name in RELEASED["statuses"])
    errors = decomp.DecompError, decomp.InputError, decomp.NoSolution
    assert [error("message").exit_code for error in errors] == [1, 2, 4]


@pytest.mark.parametrize("run", RELEASED["files"])
def test_files_keep_their_columns_and_keys(ran, run):
    then, now = RELEASED["files"][run], contents(folder_of(ran, run))
    common = RELEASED["summary of every run"] if run not in ("value", "interval") else []
    assert [name for name in then if name not in now] == []
    for name, keys in then.items():
        if name.endswith(".csv"):
            assert [column for column in now[name] if column in keys] == keys, name
        else:
            wanted = keys + common if name == "summary.json" else keys
            # An empty table or a null may since have gained keys of its own.
            gone = [key for key in wanted if not any(f"{new}.".startswith(f"{key}.") for new in now[name])]
            assert gone == [], name


def test_a_study_file_with_every_key_and_its_launcher(ran):
    results = ran["study"].results
    assert results[["case", "variant", "risk.weight", "seed", "ranks", "status"]].values.tolist() == [
        ["town", "box", 0.5, 1, 1, "optimal"],
        ["grid", "box", 0.5, 1, 1, "pending"],
    ]
    settings = commands.summary(folder_of(ran, "study entry"))["settings"]
    assert (settings["gap"], settings["benders"]["stabilisation"]) == (1e-3, "box")
    assert (ran["study"].out.parent / "ranks").read_text() == "1"


def test_the_options_of_the_generated_example(tmp_path):
    options = {"nodes": 3, "scenarios": 1, "weeks": 1, "step_hours": 24, "lines": 1, "seed": 1}
    assert decomp.load(decomp.example("grid", tmp_path / "grid", options)).blocks()


def test_the_families_and_their_examples_are_published():
    families = {entry.name: entry.load() for entry in entry_points(group="decomp.problems")}
    for name, examples in RELEASED["families"].items():
        assert set(examples) <= {*families[name].examples, *families[name].generators}


def test_a_family_of_another_package_and_its_traceback(tmp_path):
    (tmp_path / "own-1.dist-info").mkdir()
    (tmp_path / "own-1.dist-info/METADATA").write_text("Metadata-Version: 2.1\nName: own\nVersion: 1\n")
    (tmp_path / "own-1.dist-info/entry_points.txt").write_text("[decomp.problems]\nown = own:FAMILY\n")
    (tmp_path / "own.py").write_text(
        "import decomp\nFAMILY = decomp.Family('own', '', bool, print, {'own': lambda folder: 1 / 0})\n"
    )
    for shown in ("", "1"):
        done = commands.run(
            *commands.DECOMP, "example", "own", "case", cwd=tmp_path, env={"DECOMP_TRACEBACK": shown}
        )
        assert done.returncode == 1
        assert "ZeroDivisionError" in done.stderr
        assert ("Traceback" in done.stderr) == bool(shown)


def test_the_batch_script_reads_its_variable():
    """`test_slurm.py` runs it."""
    assert "${DECOMP_MAX_REQUEUES:-20}" in (commands.ROOT / "slurm/requeue.sbatch").read_text("utf-8")


def test_iterations_go_to_the_logger(cases, caplog):
    with caplog.at_level(logging.INFO, logger="decomp"):
        result = decomp.solve(cases / "smps", Settings(method="benders"))
    assert sum(record.name == "decomp" for record in caplog.records) > len(result.iterations)


def test_importing_is_lazy():
    done = commands.run(sys.executable, "-c", "import sys, decomp; print(*sys.modules)")
    assert "decomp" in done.stdout.split()
    assert {"pyomo", "pandas", "numpy", "pydantic"} & set(done.stdout.split()) == set()


def test_a_problem_keeps_its_own_attribute_called_criterion(tmp_path):
    decomp.example("smps", tmp_path)
    problem = decomp.load(tmp_path)
    cost, problem.criterion = decomp.solve(problem).objective, "LOLE"
    assert decomp.solve(problem, decomp.Settings(method="benders")).objective == pytest.approx(cost, rel=1e-3)
