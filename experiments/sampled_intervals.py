"""Sampled confidence intervals on SMPS instances, against the published ones.

    mpirun -n 2 python experiments/sampled_intervals.py FOLDER

FOLDER holds expected.json, and a folder for each instance in instances/. The published intervals come from
larger samples, so they are narrower. The exit code is 1 unless every interval overlaps the published one.
"""

import argparse
import json
import sys
import time
from pathlib import Path

import decomp
from decomp.base.launcher import launcher_rank

SIZES = {"gbd": (1000, 1000), "20term": (100, 500), "ssn": (100, 500)}
"""The scenarios of a replication, and of an evaluation batch."""


def compare(name: str, options: argparse.Namespace) -> bool:
    expected = json.loads((options.folder / "expected.json").read_text("utf-8"))
    published = expected["instances"][name]["published_interval"]
    scenarios, evaluation = options.scenarios or SIZES[name][0], options.evaluation or SIZES[name][1]
    assignments = [f"sampling.scenarios={scenarios}", f"sampling.seed={options.seed}", *options.set]
    start = time.monotonic()
    found = decomp.confidence_interval(
        options.folder / "instances" / name,
        decomp.Settings.load(None, assignments),
        replications=options.replications,
        evaluation=evaluation,
        batches=options.batches,
        confidence=published["level"],
        progress=options.progress,
    )
    low = published["lower_bound"] - published["lower_half_width"]
    high = published["upper_bound"] + published["upper_half_width"]
    overlap = found.optimum is not None and found.optimum[0] <= high and low <= found.optimum[1]
    if launcher_rank() == 0:
        print(f"{name}: {time.monotonic() - start:.0f} s")
        for side, ours in (("lower", found.optimistic), ("upper", found.out_of_sample)):
            estimate = f"{ours.value:.8g} +/- {ours.half_width:.3g}" if ours else "-"
            theirs = f"{published[f'{side}_bound']} +/- {published[f'{side}_half_width']}"
            print(f"  {side} side {estimate:<28} published {theirs}")
        if found.optimum:
            interval = f"{found.optimum[0]:.8g} to {found.optimum[1]:.8g}"
            print(f"  optimum    {interval:<28} published {low:.8g} to {high:.8g}")
        print(f"  {found.message or ('They overlap.' if overlap else 'They do not overlap.')}", flush=True)
    return overlap and found.status is decomp.Status.OPTIMAL


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("folder", type=Path)
    parser.add_argument("--instances", nargs="+", choices=list(SIZES), default=list(SIZES))
    parser.add_argument("--scenarios", type=int, help="in a replication; the default depends on the instance")
    parser.add_argument("--evaluation", type=int, help="scenarios in a batch; likewise")
    parser.add_argument("--replications", type=int, default=5)
    parser.add_argument("--batches", type=int, default=10)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--set", action="append", default=[], metavar="section.key=value")
    parser.add_argument("--progress", action="store_true", help="print a line a solve")
    options = parser.parse_args()
    overlaps = [compare(name, options) for name in options.instances]
    sys.exit(0 if all(overlaps) else 1)


if __name__ == "__main__":
    main()
