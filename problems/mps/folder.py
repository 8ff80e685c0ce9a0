"""A Benders folder: its master, and the links and weight of each subproblem, which is not yet read."""

from dataclasses import dataclass
from pathlib import Path

from decomp import InputError
from problems.adequacy import Adequacy, read_adequacy
from problems.mps.files import MPS, is_file, located, lookalikes
from problems.mps.layout import Layout, areas_of, layout_of
from problems.mps.model import MpsModel, some
from problems.mps.options import Options, read_options
from problems.mps.reader import read_mps
from problems.mps.records import Record, records

Links = dict[str, Record]
"""The line of the structure file for each candidate of one problem."""


@dataclass(frozen=True)
class Folder:
    root: Path
    master: MpsModel
    candidates: dict[str, str]
    """The candidate behind each of the master's linked columns."""
    links: dict[str, Links]
    weights: dict[str, float]
    notes: list[str]
    layout: Layout
    adequacy: Adequacy | None


def read_folder(path: Path) -> Folder:
    options = read_options(path)
    structure = options.root / options.structure
    links = _links(structure)
    if options.master not in links:
        raise InputError(
            f"{structure}: no line is for {options.master}. List its candidates, or set MASTER_NAME."
        )
    own = links.pop(options.master)
    master = read_problem(options.root / f"{options.master}.mps")
    for name, lines in links.items():
        for candidate, record in lines.items():
            if candidate not in own:
                raise record.error(f"{options.master} has no candidate {candidate}. Add a line for it.")
        if not is_file(options.root / name):
            raise record.error(f"there is no file {options.root / name}. Correct the name, or INPUTROOT.")

    weights = _weights(options, list(links))
    notes = [*options.notes, *master.notes]
    used = {located(file) for file in (master.path, *(options.root / name for name in links))}
    # Antares-Xpansion saves its last master beside its input.
    spare = [file.name for file in lookalikes(options.root, MPS) if file not in used]
    if unused := [name for name in spare if not name.startswith(f"{options.master}_last")]:
        notes.append(f"Files that {structure.name} does not list are not read ({some(unused)}).")
    if idle := [name for name, weight in weights.items() if weight == 0]:
        notes.append(f"Subproblems of weight 0 are left out ({some(idle)}).")
    if options.relaxed and any(column.integer for column in master.columns.values()):
        notes.append(
            f"MASTER_FORMULATION is relaxed, but {master.path.name} has integer columns. "
            "They stay integer, as in Antares-Xpansion, unless you give --relax."
        )
    weights = {name: weight for name, weight in weights.items() if weight > 0}
    files, adequacy = [options.root / name for name in weights], None
    if options.criterion is not None:
        adequacy = read_adequacy(options.root / options.criterion, "Set DO_OUTER_LOOP to false")
        adequacy.check_areas(area for file in files for area in areas_of(file))
    candidates = linked_columns(master, own)
    return Folder(options.root, master, candidates, links, weights, notes, layout_of(files), adequacy)


def read_problem(path: Path) -> MpsModel:
    mps = read_mps(path)
    if mps.maximise:
        raise InputError(f"{path}: OBJSENSE MAX is not supported in a Benders folder. Negate the costs.")
    return mps


def linked_columns(mps: MpsModel, links: Links) -> dict[str, str]:
    """The candidate behind each linked column. The index decides, since files may have generated names."""
    names = list(mps.columns)
    linked: dict[str, str] = {}
    for candidate, record in links.items():
        index, file = int(record.fields[2]), mps.path.name
        if index >= len(names):
            raise record.error(f"{file} has no column {index}. Count its {len(names)} columns from 0.")
        if candidate in mps.columns and names[index] != candidate:
            raise record.error(
                f"column {index} of {file} is {names[index]}, and {candidate} is column "
                f"{names.index(candidate)}. Correct the index."
            )
        if names[index] in linked:
            raise record.error(
                f"column {index} of {file} is already {linked[names[index]]}. Correct the index."
            )
        linked[names[index]] = candidate
    return linked


def _links(path: Path) -> dict[str, Links]:
    links: dict[str, Links] = {}
    for record in records(path):
        record.expect([3], "a problem, a candidate and the index of its column")
        problem, candidate, index = record.fields
        if not (index.isdecimal() and len(index) < 12):
            raise record.error(f"{index} is not a column index. Write a whole number, counting from 0.")
        if links.setdefault(problem, {}).setdefault(candidate, record).fields != record.fields:
            raise record.error(f"{candidate} already has another column in {problem}. Keep one line.")
    return links


def _weights(options: Options, names: list[str]) -> dict[str, float]:
    if options.weighting in ("CONSTANT", "UNIFORM"):
        return {
            name: 1 / (len(names) if options.weighting == "UNIFORM" else options.divisor) for name in names
        }
    path = options.root / options.weighting
    given: dict[str, float] = {}
    for record in records(path):
        record.expect([2], "a subproblem or WEIGHT_SUM, then a number")
        name, weight = record.fields[0], record.number(1)
        if weight < 0 or (weight == 0 and name == "WEIGHT_SUM"):
            raise record.error(f"{name} cannot be {weight:g}. Give a positive number.")
        if given.setdefault(name, weight) != weight:
            raise record.error(f"{name} already has another weight. Keep one line.")
    if missing := [name for name in ["WEIGHT_SUM", *names] if name not in given]:
        raise InputError(f"{path}: there is no line for {some(missing)}. Add the name and a number.")
    return {name: given[name] / given["WEIGHT_SUM"] for name in names}
