"""Benders folders with the names that Antares gives, small enough to solve on paper."""

import json

from tests.problems.mps.mangling import write


def mps(rows, columns, bounds=()):
    """`rows` has each row's kind and right-hand side, and `columns` each column's coefficients."""
    lines = ["NAME", "ROWS", " N cost", *(f" {kind} {row}" for row, (kind, _) in rows.items()), "COLUMNS"]
    lines += [f" {column} {row} {value}" for column, own in columns.items() for row, value in own.items()]
    lines += ["RHS", *(f" RHS {row} {side}" for row, (_, side) in rows.items()), "BOUNDS"]
    return "\n".join([*lines, *(f" {bound}" for bound in bounds), "ENDATA", ""])


def folder(path, master, candidates, weeks, years, criterion=None):
    """The candidates are the first columns of every file."""
    files = {"master.mps": master, **weeks}
    files["structure.txt"] = "".join(
        f"{file} {name} {place}\n" for file in ["master", *weeks] for place, name in enumerate(candidates)
    )
    files["options.json"] = json.dumps({"SLAVE_WEIGHT_VALUE": years, "DO_OUTER_LOOP": bool(criterion)})
    path.mkdir(exist_ok=True)
    write(path, files | ({"adequacy_criterion.yml": criterion} if criterion else {}))
    return path


def islands(path, loads, limits, master, tolerance=0.5):
    """Each area has a candidate of its name, which runs for nothing. A MWh unserved costs 10.

    `loads` has the hours of each area in each year. An hour counts if it lacks over 0.5 MW.
    """
    weeks = {}
    for year, own in enumerate(loads, 1):
        rows, columns = {}, {area: {} for area in own}
        for area, hours in own.items():
            for hour, load in enumerate(hours):
                at = f"area<{area}>::hour<{hour}>"
                rows[f"AreaBalance::{at}"] = "L", -load
                columns[area][f"AreaBalance::{at}"] = -1
                columns[f"PositiveUnsuppliedEnergy::{at}"] = {"cost": 10, f"AreaBalance::{at}": -1}
        weeks[f"problem-{year}-1--optim-nb-1.mps"] = mps(rows, columns)
    criterion = f"stopping_threshold: {tolerance}\ncriterion_count_threshold: 5e-1\npatterns:\n"
    criterion += "".join(f"  - area: {area}\n    criterion: {hours}\n" for area, hours in limits.items())
    return folder(path, master, loads[0], weeks, len(loads), criterion)
