"""Antares's and Antares-Xpansion's published answers against ours, for a folder with `expected.json`."""

import argparse
import json
from pathlib import Path

from measure import measure_decomp


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    folder = parser.parse_args().folder
    expected = json.loads((folder / "expected.json").read_text())
    for name, case in expected["studies"].items():
        _, summary = measure_decomp(folder / case["folder"], "--gap", 1e-7)
        published = case["published"]
        moved = max(
            abs(summary["investments"][c] - mw) / max(mw, 1) for c, mw in published["investments_mw"].items()
        )
        print(f"  {name}: cost {summary['objective'] / published['overall_cost'] - 1:.1e}, plan {moved:.1e}")
    for name, case in expected["simulations"].items():
        study, published = folder / case["folder"], case["published"]
        _, summary = measure_decomp(study, command="simulate")
        if "annual_system_cost_mean" in published:
            share = summary["annual_system_cost"] / published["annual_system_cost_mean"]
            print(f"  {name}: annual cost {share - 1:.1e}")
            continue
        first = sum(year["weight"] * year["first_pass"] for year in summary["years"])
        passes = zip((first, summary["objective"]), ("objective_pass_1", "objective_pass_2"), strict=True)
        print(f"  {name}: passes", *(f"{ours / published[key]['mean'] - 1:.1e}" for ours, key in passes))


if __name__ == "__main__":
    main()
