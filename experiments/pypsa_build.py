"""CPU time and peak memory to get a PyPSA network ready for a solver, in Decomp and in PyPSA.

    python experiments/pypsa_build.py FOLDER [--file large/italy-1h.nc] [--repeats 3] [--linking]

FOLDER holds the reference networks. Each side runs in a process of its own, by turns, and the medians are
printed as a Markdown table. Decomp reads the file, and builds and keeps the arrays of every subproblem, as
Benders does on one rank. PyPSA reads it and calls `n.optimize.create_model()`. Neither calls a solver, unless
--linking adds the next step of Benders: small LPs that bound the rows between the weeks. Linux only.
"""

import argparse
import json
import sys
from pathlib import Path

import numpy as np

from measure import measure

# "Imports" are all that the work loads: a first run lists the modules, and the measured runs load them first.
_FRAME = """
import contextlib, importlib, json, pathlib, sys, time
def megabytes(key):
    return int(pathlib.Path("/proc/self/status").read_text().split(key)[1].split()[0]) / 1024
{imports}
for name in sys.argv[2:]:
    with contextlib.suppress(ImportError):
        importlib.import_module(name)
start, before = time.process_time(), megabytes("VmRSS:")
{work}
end, peak = time.process_time(), megabytes("VmHWM:")
print(json.dumps([[end - start, peak - before, end, peak], int(rows), list(sys.modules)]))
"""
_IMPORTS = """
import decomp
from decomp.app.api import Communicator, Compiled, Deadline, Rank, Timers
from decomp.subproblems.cache import SubproblemCache
from decomp.subproblems.subperiods import LocalSubperiods
settings = decomp.Settings()
"""
_ARRAYS = _FRAME.format(
    imports=_IMPORTS,
    work="""
compiled, rows = Compiled(decomp.load(sys.argv[1])), 0
subperiods = compiled.subperiods(settings.splitting.block_hours)
cache = SubproblemCache(settings.benders, None, len(subperiods))
for number, subperiod in enumerate(subperiods):
    cache.add_original(number, compiled.recourse(compiled.block_data(subperiod)))
    rows += cache.original(number).program.matrix.shape[0]
""",
)
_LINKED = _FRAME.format(
    imports=_IMPORTS,
    work="""
with Timers():
    read = lambda _: (decomp.load(sys.argv[1]), settings)
    rank = Rank(read, None, Communicator(), Deadline(), lambda done, count: None)
    every = range(len(rank.compiled.subperiods(settings.splitting.block_hours)))
    local = LocalSubperiods(rank, every, False)
rows = sum(local.cache.original(number).program.matrix.shape[0] for number in every)
""",
)
_PYPSA = _FRAME.format(
    imports="""
import logging, warnings, pypsa
pypsa.options.general.allow_network_requests = False
logging.disable(logging.WARNING)
warnings.simplefilter("ignore")
""",
    work="""
network = pypsa.Network(sys.argv[1])
rows = network.optimize.create_model(multi_investment_periods=network.has_periods).ncons
""",
)
_FIGURES = (
    "CPU seconds, without imports",
    "peak MB, above that after imports",
    "CPU seconds, whole process",
    "peak MB, whole process",
)


def _run(code: str, file: Path, modules: list[str]) -> tuple[list[float], int, list[str]]:
    usage = measure(sys.executable, "-c", code, file, *modules)
    if usage.exit_code:
        sys.exit(f"Building {file} ended with exit code {usage.exit_code}.")
    figures, rows, loaded = json.loads(usage.output.splitlines()[-1])
    return figures, rows, loaded


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--file", default="large/italy-1h.nc")
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--linking", action="store_true")
    arguments = parser.parse_args()
    file, sides = arguments.folder / arguments.file, (_LINKED if arguments.linking else _ARRAYS, _PYPSA)
    first = [_run(code, file, []) for code in sides]
    runs = [
        [_run(code, file, modules)[0] for code, (_, _, modules) in zip(sides, first, strict=True)]
        for _ in range(arguments.repeats)
    ]
    print(f"{file.name}: {first[0][1]:,} rows in Decomp, {first[1][1]:,} in PyPSA\n")
    print("| | Decomp | PyPSA | ratio |\n|---|---|---|---|")
    for name, ours, theirs in zip(_FIGURES, *np.median(runs, axis=0), strict=True):
        digits = 2 if "seconds" in name else 0
        print(f"| {name} | {ours:.{digits}f} | {theirs:.{digits}f} | {ours / theirs:.2f} |")


if __name__ == "__main__":
    main()
