"""Benders against HiGHS's interior point on the LP relaxation of the extensive form.

    python experiments/against_interior_point.py CASE

Benders is timed as a whole process, from reading the case to writing the tables, and keeps its integer
investments. The interior point is timed inside the solver only, and is spared the crossover.
"""

import argparse
import time
from pathlib import Path

import decomp
from decomp.clock import Clock
from decomp.compiler.compiled import Compiled
from decomp.extensive import Extensive
from decomp.highs import Solver
from measure import measure_decomp


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("case", type=Path)
    case = parser.parse_args().case
    usage, _ = measure_decomp(case, "--method", "benders")

    program = Extensive(Compiled(decomp.load(case), relax=True), Clock()).program
    solver = Solver(program, Clock(), solver="ipm", run_crossover="off")
    start = time.process_time()
    outcome = solver.run()
    seconds = time.process_time() - start
    print(f"Interior point: {solver.objective:.4f}, {outcome.name.lower()}: {seconds:.1f} s CPU")
    print(f"Benders is {seconds / usage.cpu_seconds:.1f} times faster.")


if __name__ == "__main__":
    main()
