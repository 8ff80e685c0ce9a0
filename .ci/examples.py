"""Solve each example in the working folder, and write its report. One process spares the imports."""

import re
from pathlib import Path
from typing import Any

import decomp
from decomp.app.study.cases import example_path
from decomp.model.families import families

SMALL = {
    "grid": {"nodes": 3, "scenarios": 2, "weeks": 1, "step_hours": 12, "lines": 1},
    "pypsa-grid": {"nodes": 2, "years": 2, "weeks": 2, "step_hours": 12},
}
# These shorten a run, or reach a library that the others do not.
SETTINGS: dict[str, dict[str, Any]] = {
    "antares": {"model": {"years": 1}},
    "grid": {"output": {"format": "parquet"}},
    "pyomo": {"benders": {"stabilisation": "proximal"}},
    "pypsa": {"method": "benders"},
    "pypsa-grid": {"method": "benders", "benders": {"interior_start": True}},
}


def main() -> None:
    for name in [name for family in families() for name in (*family.examples, *family.generators)]:
        case, out = example_path(decomp.example(name, name, SMALL.get(name))), Path(f"{name}-results")
        if name == "syfop":
            file = case / "network.toml"
            file.write_text(re.sub(r"steps = \d+", "steps = 48", file.read_text("utf-8")), "utf-8")
        settings = decomp.Settings.parse({"gap": 0.2, "relax": True} | SETTINGS.get(name, {}))
        result = decomp.solve(case, settings, out=out)
        assert result.status is decomp.Status.OPTIMAL, f"{name}: {result.status}. {result.message}"
        assert result.tables, f"{name} has no tables."
        decomp.write_report(out)
        print(f"{name}: {result.objective:.6g} in {result.summary['seconds']['total']:.1f} s", flush=True)
    decomp.check("pypsa-grid-results/network.nc")


if __name__ == "__main__":
    main()
