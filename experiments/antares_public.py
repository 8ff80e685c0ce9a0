"""A checkout of Antares_Simulator_Tests: whether each study passes `check`, and gives the published figures.

The figures are the mean criteria of the two passes, and the sum of the areas' OV. COST.
"""

import argparse
import time
from pathlib import Path

import numpy as np

import decomp


def published_costs(study: Path) -> float | None:
    files = study.glob("reference/output/*/mc-all/areas/[!@]*/values-annual.txt")
    rows = [path.read_text("latin-1").splitlines() for path in files]
    costs = [float(lines[7].split("\t")[2]) for lines in rows if lines[4].split("\t")[2] == "OV. COST"]
    return sum(costs) if costs else None


def differs(ours: float, theirs: float | None) -> str:
    return "-" if theirs is None else f"{(ours - theirs) / max(abs(theirs), 1):.1e}"


def compare(study: Path, settings: decomp.Settings) -> str:
    result = decomp.simulate(study, None, settings)
    if result.status != "optimal":
        return f"{result.status}: {result.message[:150]}"
    years, stated = result.summary["years"], (study / "reference/checkIntegrity.txt").read_text().split()
    passes = np.mean([(year["first_pass"], year["cost"] + year["water"]) for year in years], axis=0)
    is_given = not (study / "reference/output/adequacy").exists()  # That mode publishes 0.
    both = [differs(ours, float(stated[4 * n]) if is_given else None) for n, ours in enumerate(passes)]
    overall = differs(sum(area["overall_cost"] for area in result.summary["areas"]), published_costs(study))
    return f"first pass {both[0]}\tcriterion {both[1]}\tOV. COST {overall}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--only", default="*", help="a pattern for the studies' names")
    parser.add_argument("--version", default="8.8", help="the published figures are those of 8.1")
    parser.add_argument("--check-only", action="store_true")
    parser.add_argument("--time-limit", type=float, help="of each simulation, in seconds")
    arguments = parser.parse_args()
    model = {"version": arguments.version, "compat": True}
    settings = decomp.Settings.parse(
        {"model": model, "output": {"tables": False}, "time_limit": arguments.time_limit}
    )
    for study in sorted(path.parent for path in arguments.folder.glob(f"**/{arguments.only}/study.antares")):
        started = time.process_time()
        try:
            found = str(decomp.check(study, settings).facts.get("generators", "no generator"))
            found += f"\tcheck {time.process_time() - started:.1f} s"
            if not arguments.check_only and (study / "reference/checkIntegrity.txt").exists():
                found += f"\t{compare(study, settings)}"
        except decomp.InputError as error:
            found = f"refused: {str(error).splitlines()[0]}"
        print(f"{study.name}\t{found}\t{time.process_time() - started:.1f} s", flush=True)


if __name__ == "__main__":
    main()
