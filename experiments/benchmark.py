"""Decomp against its contenders, each as a whole process with one thread, on the same input and gap.

    python experiments/benchmark.py --out DIR --cases FOLDER... --opentepes PYTHON --mpi-sppy PYTHON

The cases that are not generated are looked for by name under the folders, and among those of openTEPES.
PYTHON is an interpreter that has that tool and highspy. What is missing is left out. Each measurement is kept
in DIR, so the suite goes on where it stopped.
"""

import argparse
import json
import shutil
import sys
import tempfile
from dataclasses import asdict
from fnmatch import fnmatch
from pathlib import Path
from typing import Any

import peer
from cases import CASES, Case
from measure import measure, mpirun

HERE = Path(__file__).parent
_TEXTBOOK = ("stabilisation=none", "warm_start=false", "sample_first=false")
_OWN = {
    "auto": [],
    "2 ranks": [],
    "benders": ["method=benders"],
    "simplex": ["method=extensive", "extensive.algorithm=simplex"],
    "interior point": ["method=extensive", "extensive.algorithm=interior_point"],
    "textbook": [f"benders.{setting}" for setting in _TEXTBOOK],
}


def run(case: Case, path: Path, contender: str, peers: dict[str, str | None]) -> dict[str, Any] | None:
    with tempfile.TemporaryDirectory() as scratch:
        out = Path(scratch, path.name)
        if contender in _OWN:
            settings = [*(f"{key}={value}" for key, value in case.settings.items()), *_OWN[contender]]
            command = [
                *(mpirun(2) if contender == "2 ranks" else ()),
                sys.executable,
                "-m",
                "decomp",
                "solve",
                path,
            ]
            command += [
                "--out",
                out,
                "--gap",
                case.gap,
                *(word for own in settings for word in ("--set", own)),
            ]
        elif contender == "LP relaxation":
            command = [sys.executable, HERE / "relaxation.py", path]
        elif not peers[contender]:
            return None
        elif contender == "openTEPES":  # It writes into the case's folder.
            command = [
                peers[contender],
                peer.__file__,
                "run",
                shutil.copytree(path, out, copy_function=shutil.copyfile),
            ]
            out.chmod(0o755)
        else:
            command = [peers[contender], HERE / "l_shaped.py", case.settings["model.count"]]
        usage = measure(*command, time_limit=case.limits.get(contender))
        found = asdict(usage) | {"output": "", "ended": usage.exit_code == 0}
        if usage.exit_code and not usage.stopped:
            return found | {"failed": True}
        if usage.exit_code == 0 and contender in _OWN:
            summary = json.loads((out / "summary.json").read_text())
            return found | {
                key: summary[key] for key in ("objective", "gap", "method", "iterations", "seconds")
            }
        if usage.exit_code == 0:
            found["objective"] = float(usage.output.split()[-1])
            found["cpu_seconds"] = (
                float(usage.output.split()[-2]) if contender == "LP relaxation" else usage.cpu_seconds
            )
        return found


def print_table(kept: dict[tuple[str, str], dict[str, Any]]) -> None:
    print(
        "\n| case | contender | objective | CPU s | wall s | MB | CPU ratio | wall ratio | memory ratio |\n"
        + "|---" * 9
        + "|"
    )
    for (name, contender), found in kept.items():
        if (ours := kept.get((name, "auto"))) is None or found.get("failed"):
            continue
        more, keys = "" if found["ended"] else "more than ", ("cpu_seconds", "wall_seconds", "peak_mb")
        ratios = [f"{more}{found[key] / ours[key]:.3g}" for key in keys]
        if found is ours:
            share = ours["seconds"]["highs"] / ours["seconds"]["total"]
            contender, ratios = f"auto: {ours['method']}, {share:.0%} in HiGHS", ["", "", ""]
        cells = [
            name if found is ours else "",
            contender,
            f"{found['objective']:.8g}" if found["ended"] else "",
        ]
        cells += [f"{found[key]:.{digits}f}" for key, digits in zip(keys, (1, 1, 0), strict=True)]
        print(f"| {' | '.join([*cells, *ratios])} |")


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--out", type=Path, required=True)
    parser.add_argument("--cases", type=Path, nargs="*", default=[])
    parser.add_argument("--opentepes")
    parser.add_argument("--mpi-sppy")
    parser.add_argument("--only", nargs="+", default=["*"], help="patterns of CASE:CONTENDER")
    given, kept = parser.parse_args(), {}
    folders = [*given.cases, *([peer.bundled_cases(given.opentepes)] if given.opentepes else [])]
    given.out.mkdir(parents=True, exist_ok=True)
    for name, case in CASES.items():
        for contender in ("auto", *case.limits):
            record, made = given.out / f"{name} {contender}.json", given.out / name
            if not record.exists() and any(fnmatch(f"{name}:{contender}", pattern) for pattern in given.only):
                path = made if made.exists() else case.make(folders, made)
                peers = {"openTEPES": given.opentepes, "mpi-sppy": given.mpi_sppy}
                if path and (found := run(case, path, contender, peers)):
                    record.write_text(json.dumps(found))
                    print(
                        f"{name}, {contender}: exit code {found['exit_code']}",
                        flush=True,
                    )
            if record.exists():
                kept[name, contender] = json.loads(record.read_text())
    print_table(kept)


if __name__ == "__main__":
    main()
