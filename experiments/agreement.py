"""Compare Decomp's `model.compat=true` with openTEPES 4.18, on random cases or on weeks of its own.

    python experiments/agreement.py --peer-python PYTHON --cases 300 [--sectors] [--first SEED] [--keep DIR]
    python experiments/agreement.py --peer-python PYTHON --first-week RTS24 RTS-GMLC NG2030

PYTHON is an interpreter that has openTEPES and highspy. The exit code is 1 if any case disagrees.
"""

import argparse
import json
import math
import shutil
import subprocess
import sys
import tempfile
from collections import Counter
from collections.abc import Iterable, Iterator
from pathlib import Path

import pandas as pd

import decomp
import peer
from peer import Answer
from random_cases import RandomCase
from random_sectors import RandomSectors

TOLERANCE = 1e-6
WEEK = 168


def random_cases(seeds: Iterable[int], scratch: Path, sectors: bool) -> Iterator[Path]:
    for seed in seeds:
        (RandomSectors if sectors else RandomCase)(seed).write(scratch / f"seed{seed}")
        yield scratch / f"seed{seed}"


def first_week(case: Path, scratch: Path) -> Path:
    """The case with its first 168 rows only. Longer cycles are cut to a week, or neither would read it."""

    def read(path: Path) -> pd.DataFrame:
        return pd.read_csv(path, dtype=str, keep_default_na=False, encoding="utf-8-sig")

    (folder := scratch / case.name).mkdir()
    levels = read(case / f"oT_Dict_LoadLevel_{case.name}.csv").LoadLevel[:WEEK]
    for path in case.glob("oT_D*.csv"):
        table = read(path)
        if "LoadLevel" in table:
            table = table[table.LoadLevel.isin(levels)]
        if path.name.startswith("oT_Data_Generation"):
            table = table.replace(
                {
                    "StorageType": {"Yearly": "Monthly"},
                    "EnergyType": {"Monthly": "Weekly", "Yearly": "Weekly"},
                }
            )
        table.to_csv(folder / path.name, index=False)
    return folder


def own_answer(folder: Path, method: str, gap: float) -> Answer:
    try:
        result = decomp.solve(
            folder, decomp.Settings.load(None, ["model.compat=true"], method=method, gap=gap)
        )
    except decomp.InputError as error:
        return Answer(f"refused: {error}")
    return Answer(str(result.status), result.objective)


def verdict(theirs: Answer, own: Answer, gap: float) -> str:
    if theirs.status.startswith("refused"):
        return "refused by openTEPES"
    if theirs.status == "infeasible" and own.status.startswith("refused"):
        return "infeasible, refused"
    if theirs.status == own.status == "infeasible":
        return "infeasible in both"
    if theirs.status == own.status == "optimal" and theirs.cost is not None and own.cost is not None:
        return "same cost" if math.isclose(theirs.cost, own.cost, rel_tol=max(TOLERANCE, gap)) else "DISAGREE"
    return "DISAGREE"


def compare(python: str, folders: Iterable[Path], method: str, gap: float, keep: Path | None) -> Counter[str]:
    verdicts: Counter[str] = Counter()
    command = [python, peer.__file__, "serve", str(gap)]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as server:
        assert server.stdin and server.stdout
        for folder in folders:
            print(folder, file=server.stdin, flush=True)
            ours = own_answer(folder, method, gap)
            if not (line := server.stdout.readline()):
                sys.exit(f"{python} stopped without an answer. It needs openTEPES and highspy.")
            theirs = Answer(**json.loads(line))
            outcome = verdict(theirs, ours, gap)
            verdicts[outcome] += 1
            print(
                f"{folder.name:10}{outcome:22}openTEPES {_brief(theirs)}  Decomp {_brief(ours)}", flush=True
            )
            if keep and outcome == "DISAGREE":
                shutil.copytree(folder, keep / folder.name, dirs_exist_ok=True)
    return verdicts


def _brief(answer: Answer) -> str:
    return f"{answer.cost:.10g}" if answer.status == "optimal" else answer.status[:150]


def main() -> int:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--peer-python", required=True, help="an interpreter that has openTEPES")
    parser.add_argument("--cases", type=int, default=100)
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument("--seeds", type=int, nargs="+", help="run these seeds instead")
    parser.add_argument("--sectors", action="store_true", help="add sectors, cascades and the rarer rules")
    parser.add_argument("--first-week", nargs="+", metavar="CASE", help="run these bundled cases instead")
    parser.add_argument("--gap", type=float, default=1e-9, help="for both programs")
    parser.add_argument("--method", choices=["extensive", "benders"], default="extensive")
    parser.add_argument("--keep", type=Path, help="copy the cases that disagree into this folder")
    arguments = parser.parse_args()
    seeds = arguments.seeds or range(arguments.first, arguments.first + arguments.cases)
    with tempfile.TemporaryDirectory() as scratch:
        folders = random_cases(seeds, Path(scratch), arguments.sectors)
        if arguments.first_week:
            bundled = peer.bundled_cases(arguments.peer_python)
            folders = (first_week(bundled / name, Path(scratch)) for name in arguments.first_week)
        verdicts = compare(arguments.peer_python, folders, arguments.method, arguments.gap, arguments.keep)
    print(", ".join(f"{outcome}: {count}" for outcome, count in verdicts.most_common()))
    return int(verdicts["DISAGREE"] > 0)


if __name__ == "__main__":
    sys.exit(main())
