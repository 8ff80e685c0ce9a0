"""Decomp against openTEPES, one after the other, each as a whole process with one thread.

    python experiments/against_opentepes.py --peer-python PYTHON CASE [--gap G] [--patience N]

PYTHON is an interpreter that has openTEPES and highspy. CASE is a folder, or the name of a bundled case.
"""

import argparse
import shutil
import tempfile
from pathlib import Path

import peer
from measure import measure, measure_decomp


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("case", type=Path)
    parser.add_argument("--peer-python", required=True)
    parser.add_argument("--gap", type=float, default=1e-4)
    parser.add_argument(
        "--patience", type=float, default=60, help="stop openTEPES after N times Decomp's time"
    )
    arguments = parser.parse_args()
    case = (
        arguments.case
        if arguments.case.is_dir()
        else peer.bundled_cases(arguments.peer_python) / arguments.case
    )

    ours, _ = measure_decomp(case, "--gap", arguments.gap, "--set", "model.compat=true")
    with tempfile.TemporaryDirectory() as scratch:
        # openTEPES writes into the case's folder.
        copy = shutil.copytree(case, Path(scratch, case.resolve().name))
        limit = arguments.patience * ours.wall_seconds
        theirs = measure(arguments.peer_python, peer.__file__, "run", copy, time_limit=limit)
    if theirs.exit_code == 0:
        print(f"openTEPES: {float(theirs.output.split()[-1]):.4f}: {theirs}")
    elif theirs.wall_seconds >= limit:
        print(f"openTEPES: no answer after {theirs}")
    else:
        raise SystemExit(f"openTEPES failed with exit code {theirs.exit_code}.")
    print(
        f"Decomp is {'more than ' if theirs.exit_code else ''}{theirs.cpu_seconds / ours.cpu_seconds:.1f} "
        f"times faster, in {ours.peak_mb / theirs.peak_mb:.2f} of the memory."
    )


if __name__ == "__main__":
    main()
