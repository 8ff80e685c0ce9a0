"""How time and memory grow when an Antares study has ten times the Monte-Carlo years."""

import argparse
import sys
from pathlib import Path

from measure import measure, measure_decomp


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("study", type=Path)
    parser.add_argument("--years", type=int, default=3)
    parser.add_argument("--memory-mb", type=float, nargs="+", default=[1000, 100])
    given = parser.parse_args()
    base = measure(sys.executable, "-m", "decomp", "check", given.study, "--set", "model.years=1").peak_mb
    print(f"The libraries and the study take {base:.0f} MB.")
    runs = [("solve", ["--gap", 1e-6, "--set", f"benders.memory_mb={budget}"]) for budget in given.memory_mb]
    for command, options in [*runs, ("simulate", [])]:
        few, many = (
            measure_decomp(given.study, "--set", f"model.years={years}", *options, command=command)[0]
            for years in (given.years, 10 * given.years)
        )
        growth, extra = many.cpu_seconds / few.cpu_seconds, many.peak_mb - base
        print(f"  {command}", *options, f"-> {growth:.1f} times the time, {extra:.0f} MB above that base")


if __name__ == "__main__":
    main()
