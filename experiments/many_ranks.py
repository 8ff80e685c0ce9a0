"""Real runs on many ranks, and a prediction for more.

    python experiments/many_ranks.py DIR CASE --ranks 1 8 32 [--set section.key=value]
    python experiments/many_ranks.py DIR --predict 10400 --ranks 256 512 1024

The ranks may be crowded onto few cores, since runs are compared by their critical paths. Each run's summary
is kept in DIR. The prediction is fitted to all of those, which must be of one case in different sizes.
"""

import argparse
import json
import math
import sys
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
from scipy.optimize import nnls

from decomp.subproblems.dealing import working_ranks
from measure import measure, mpirun

LATENCY = 1e-3
"""Seconds for each level of a collective's tree: a waiting rank's longest sleep."""
BANDWIDTH = 1e9
"""Bytes a second, into and out of rank 0."""
CALLS, BYTES_A_BLOCK = 60, 25_000
"""Of a run on a generated grid: mostly a week's series, then its cuts and checks."""

Summary = dict[str, Any]


def solve(case: Path, ranks: int, assignments: list[str]) -> Summary:
    with tempfile.TemporaryDirectory() as out:
        settings = [word for each in assignments for word in ("--set", each)]
        command = sys.executable, "-m", "decomp", "solve", case, "--out", out, *settings
        usage = measure(*(mpirun(ranks) if ranks > 1 else ()), *command)
        if usage.exit_code:
            sys.exit(usage.output)
        return json.loads(Path(out, "summary.json").read_text()) | {"wall": usage.wall_seconds}


def compare(runs: list[Summary]) -> None:
    """Against the first."""
    print("| ranks | objective | iterations | busiest | all | MB | wall | path | speed-up | efficiency |")
    print("|---" * 10 + "|")
    for run in runs:
        if run["lower_bound"] > min(other["upper_bound"] for other in runs):
            sys.exit(f"The bound on {run['ranks']} ranks lies above another run's cost.")
        used, path = [rank["cpu_seconds"] for rank in run["by_rank"]], run["seconds"]["critical_path"]
        gain, memory = runs[0]["seconds"]["critical_path"] / path, run["by_rank"][-1]["peak_memory_mb"]
        print(
            f"| {run['ranks']} | {run['objective']:.8g} | {run['iterations']} | {max(used):.1f} | "
            f"{sum(used):.0f} | {memory:.0f} | {run['wall']:.0f} | {path:.1f} | "
            f"{gain:.1f} | {gain / run['ranks']:.0%} |"
        )


def terms(blocks: int, ranks: int) -> list[float]:
    """The start-up, rank 0's work on each block, a rank's share, and the wait for the slowest of all."""
    workers = min(len(working_ranks(ranks, blocks)), blocks)
    share = math.ceil(blocks / workers)
    return [1.0, blocks, share, math.sqrt(share * math.log(workers))]


def predict(runs: list[Summary], blocks: int, sizes: list[int]) -> None:
    paths = np.array([run["seconds"]["critical_path"] for run in runs])
    shapes = [(sum(rank["blocks"] for rank in run["by_rank"]), run["ranks"]) for run in runs]
    relative = np.array([terms(*shape) for shape in shapes]) / paths[:, None]
    seconds, _ = nnls(relative, np.ones(len(runs)))
    misfit = np.abs(relative @ seconds - 1).max()
    print(
        f"Seconds a term: {', '.join(f'{each:.3g}' for each in seconds)}. The worst run is {misfit:.0%} off."
    )
    print("| ranks | predicted seconds | speed-up | efficiency |\n|---|---|---|---|")
    for ranks in sizes:
        messages = CALLS * 3 * LATENCY * math.log2(ranks) + blocks * BYTES_A_BLOCK / BANDWIDTH
        path = seconds @ terms(blocks, ranks) + messages
        gain = seconds @ terms(blocks, 1) / path
        print(f"| {ranks} | {path:.0f} | {gain:.0f} | {gain / ranks:.0%} |")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("case", type=Path, nargs="?")
    parser.add_argument("--ranks", type=int, nargs="+", required=True)
    parser.add_argument("--set", action="append", default=[])
    parser.add_argument("--predict", type=int, metavar="BLOCKS")
    given = parser.parse_args()
    if given.predict:
        predict(
            [json.loads(path.read_text()) for path in given.folder.glob("*.json")], given.predict, given.ranks
        )
        return
    if given.case is None:
        parser.error("Give a case, or --predict.")
    given.folder.mkdir(parents=True, exist_ok=True)
    paths = [given.folder / f"{given.case.name} on {ranks}.json" for ranks in given.ranks]
    for ranks, path in zip(given.ranks, paths, strict=True):
        path.write_text(json.dumps(solve(given.case, ranks, given.set)))
    compare([json.loads(path.read_text()) for path in paths])


if __name__ == "__main__":
    main()
