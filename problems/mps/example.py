"""A starter Benders folder: wind and gas for a town, over two weeks of a calm and a windy year."""

import json
from pathlib import Path

_MASTER = """\
* Wind is built by the MW, and gas in units of 20 MW.
NAME master
ROWS
 N cost
 E gas_size
COLUMNS
    wind cost 9000
    gas cost 5000 gas_size 1
    M1 'MARKER' 'INTORG'
    gas_units gas_size -20
    M2 'MARKER' 'INTEND'
BOUNDS
 UP BND wind 300
 UP BND gas_units 10
ENDATA
"""

_WEEK = """\
* Mean power in MW over the 168 hours of a week.
NAME week
ROWS
 N cost
 E balance
 L wind_limit
 L gas_limit
COLUMNS
    wind wind_limit -{availability}
    gas gas_limit -1
    wind_output balance 1 wind_limit 1
    gas_output balance 1 gas_limit 1
    gas_output cost 13440
    unserved cost 168000 balance 1
RHS
    RHS balance {demand}
ENDATA
"""

# The availability of wind and the demand, by year and week.
_WEEKS = {(1, 1): (0.2, 100), (1, 2): (0.4, 80), (2, 1): (0.5, 100), (2, 2): (0.6, 80)}


def write_example(folder: Path) -> None:
    files = {
        f"problem-{year}-{week}--optim-nb-1.mps": _WEEK.format(availability=availability, demand=demand)
        for (year, week), (availability, demand) in _WEEKS.items()
    }
    files["structure.txt"] = "".join(f"{name} wind 0\n{name} gas 1\n" for name in ["master", *files])
    files["master.mps"] = _MASTER
    options = {
        "INPUTROOT": ".",
        "MASTER_NAME": "master",
        "STRUCTURE_FILE": "structure.txt",
        "SLAVE_WEIGHT": "CONSTANT",
        "SLAVE_WEIGHT_VALUE": 2,
    }
    files["options.json"] = json.dumps(options, indent=2) + "\n"
    for name, text in files.items():
        (folder / name).write_text(text, "utf-8")
