"""HiGHS, behind one class."""

import os
import threading
from collections.abc import Callable, Mapping
from contextlib import ExitStack, suppress
from dataclasses import dataclass
from enum import Enum, auto
from functools import cache
from pathlib import Path
from typing import Any

import highspy
import numpy as np
from highspy import HighsModelStatus as Model
from numpy.typing import NDArray

from decomp.base.deadline import Deadline
from decomp.base.errors import SolverError
from decomp.base.timers import count, timing
from decomp.base.tuning import INTERRUPTIBLE_FROM_ROWS, MIP_GRACE_SECONDS, PIVOTS_A_SOLVE
from decomp.lp.arrays import Floats, Indices, sparse
from decomp.lp.program import Program

AT_LOWER, AT_UPPER = int(highspy.HighsBasisStatus.kLower), int(highspy.HighsBasisStatus.kUpper)
BASIC = int(highspy.HighsBasisStatus.kBasic)
_BASIS_STATUSES = np.array([highspy.HighsBasisStatus(code) for code in range(5)], object)

_THREAD = "decomp-highs"

_DEFAULTS = {"output_flag": False, "small_matrix_value": 1e-12, "mip_abs_gap": 0.0, "threads": 1}
INTERIOR_POINT = {"solver": "ipx", "ipm_iteration_limit": 1000}


@cache
def has_hipo() -> bool:
    """HiGHS refuses the name of its newer interior-point solver unless `highspy-extras` is installed."""
    return refusal("solver", "hipo") is None


def is_hipo(options: Mapping[str, Any]) -> bool:
    return options.get("solver") == "hipo" or (options.get("solver") == "ipm" and has_hipo())


def option_defaults() -> dict[str, Any]:
    highs = _new_highs()
    highs.silent()
    named = ((name, *highs.getOptionValue(name)) for name in dir(highs.getOptions()))
    return {name: value for name, status, value in named if status == highspy.HighsStatus.kOk}


def refusal(name: str, value: str) -> str | None:
    """What HiGHS says if it does not take this option, which may be nothing. None if it does."""
    highs, said = _new_highs(), list[str]()
    highs.setOptionValue("log_to_console", False)
    highs.cbLogging.subscribe(lambda event: said.append(event.message))
    return "".join(said) if highs.setOptionValue(name, value) == highspy.HighsStatus.kError else None


def warm_options(program: Program) -> dict[str, Any]:
    """For short solves from a basis: Devex pricing, and no rescaling of a matrix that is in good units."""
    sizes = np.abs(program.matrix.data)
    in_good_units = sizes.min(initial=1.0) >= 1e-4 and sizes.max(initial=1.0) <= 1e3
    return {"simplex_dual_edge_weight_strategy": 1} | ({"simplex_scale_strategy": 0} if in_good_units else {})


class Outcome(Enum):
    OPTIMAL = auto()
    INFEASIBLE = auto()
    UNBOUNDED = auto()
    LIMIT = auto()
    """Time, a signal or a node limit cut the solve short. A MIP may still have a solution and a bound."""
    FAILED = auto()


_OUTCOMES = {
    Model.kOptimal: Outcome.OPTIMAL,
    Model.kInfeasible: Outcome.INFEASIBLE,
    Model.kUnbounded: Outcome.UNBOUNDED,
    Model.kTimeLimit: Outcome.LIMIT,
    Model.kInterrupt: Outcome.LIMIT,
    Model.kSolutionLimit: Outcome.LIMIT,
}


@dataclass(frozen=True)
class Basis:
    columns: NDArray[np.int8]
    rows: NDArray[np.int8]


class NativeBasis:
    """A basis as HiGHS holds it, which only the same program can take back. That needs no conversion."""

    def __init__(self, native: Any, columns: int) -> None:
        self.native, self._columns = native, columns

    def opened(self) -> Basis:
        parts = self.native.col_status, self.native.row_status
        columns, rows = (np.fromiter(map(int, part), np.int8) for part in parts)
        return Basis(columns[: self._columns], rows)


def is_basis_status(codes: NDArray[np.int8]) -> bool:
    return codes.dtype == np.int8 and bool(np.all((codes >= 0) & (codes < len(_BASIS_STATUSES))))


def opened(basis: Basis | NativeBasis | None) -> Basis | None:
    return basis.opened() if isinstance(basis, NativeBasis) else basis


@dataclass
class MipProgress:
    """What a MIP had reported when it was left behind."""

    bound: float = -np.inf
    primal: Floats | None = None

    def improve(self, event: Any) -> None:
        self.primal = np.array(event.data_out.mip_solution, float)

    def prove(self, event: Any) -> None:
        self.bound = event.data_out.mip_dual_bound


def is_still_running() -> bool:
    """Whether a solve that was left behind has yet to notice."""
    return any(thread.name == _THREAD for thread in threading.enumerate())


class Solver:
    """One program loaded in HiGHS. It keeps its basis from one solve to the next."""

    def __init__(
        self, program: Program, deadline: Deadline, log: Callable[[str], None] | None = None, **options: Any
    ) -> None:
        self._deadline = deadline
        self._program = program
        self._abandoned: MipProgress | None = None
        self._stopping = False
        self._solution: Any = None
        self._mixed = bool(program.integer.any())
        self._highs = _new_highs()
        self._set(_DEFAULTS | options)
        if log:
            self._log_to(log)
        matrix = program.matrix
        rows, columns = matrix.shape
        self._hipo = is_hipo(options)
        is_large = rows >= INTERRUPTIBLE_FROM_ROWS
        self._in_thread = options.get("threads", 1) > 1 or (is_large and (self._mixed or self._hipo))
        # HiGHS does not look at the rows of a model with no columns.
        pad = np.zeros(0 if columns else 1)
        status = self._highs.passModel(
            columns + len(pad),
            rows,
            matrix.nnz,
            int(highspy.MatrixFormat.kRowwise),
            int(highspy.ObjSense.kMinimize),
            program.offset,
            np.append(program.cost, pad),
            np.append(program.lower, pad),
            np.append(program.upper, pad),
            program.row_lower,
            program.row_upper,
            matrix.indptr,
            matrix.indices,
            matrix.data,
            np.append(program.integer, pad).astype(np.int32),
        )
        if status == highspy.HighsStatus.kError:
            raise SolverError("HiGHS refused a model with coefficients of 1e15 or more.")
        interrupt = self._interrupt if self._in_thread else _interrupter(deadline)
        if self._mixed:
            self._highs.cbMipInterrupt.subscribe(interrupt)
        elif is_large:
            self._highs.cbSimplexInterrupt.subscribe(interrupt)
            self._highs.cbIpmInterrupt.subscribe(interrupt)

    def set_bounds(self, columns: Indices, lower: Floats, upper: Floats) -> None:
        if len(columns):
            self._highs.changeColsBounds(len(columns), columns.astype(np.int32), lower, upper)

    def set_row_bounds(self, rows: Indices, lower: Floats, upper: Floats) -> None:
        if len(rows):
            self._highs.changeRowsBounds(len(rows), rows.astype(np.int32), lower, upper)

    def add_rows(self, matrix: sparse.csr_array, lower: Floats) -> None:
        """With no upper bounds."""
        self._solution = None
        starts, columns = matrix.indptr.astype(np.int32), matrix.indices.astype(np.int32)
        self._highs.addRows(len(lower), lower, lower + np.inf, matrix.nnz, starts, columns, matrix.data)

    def set_costs(self, columns: Indices, costs: Floats) -> None:
        self._highs.changeColsCost(len(columns), columns.astype(np.int32), costs)

    def suggest(self, point: Floats) -> None:
        """Give a MIP a solution to start from."""
        self._highs.setSolution(len(point), np.arange(len(point), dtype=np.int32), point)

    def run(self) -> Outcome:
        highs, self._solution = self._highs, None
        # The limit of an LP counts all the solves of this object, that of a MIP only this one.
        used = 0.0 if self._mixed else highs.getRunTime()
        highs.setOptionValue("time_limit", used + max(self._deadline.remaining, 0.0))
        with timing("highs"):
            if self._in_thread:
                self._run_in_thread()
            elif highs.run() == highspy.HighsStatus.kError and highs.getModelStatus() == Model.kNotset:
                # The first solve of a thread fixed its thread count, and only zero stands for that count.
                self._set({"threads": 0})
                highs.run()
        # Unlike seconds, this measure of work is the same in every run.
        pivots = max(highs.getInfoValue("simplex_iteration_count")[1], 0)
        count("work", (pivots + PIVOTS_A_SOLVE) * sum(self.shape))
        status = highs.getModelStatus()
        if self._hipo and status in (Model.kSolveError, Model.kMemoryLimit):
            self._hipo = False
            self._set({"solver": "ipx"})
            return self.run()
        if status == Model.kUnboundedOrInfeasible:
            return self._unbounded_or_infeasible()
        return _OUTCOMES.get(status, Outcome.FAILED)

    def finish(self) -> Outcome:
        """Solve once, and raise `Stopped` if the run's own limit or a signal cut that short."""
        if (outcome := self.run()) is Outcome.LIMIT:
            self._deadline.check()
        return outcome

    @property
    def shape(self) -> tuple[int, int]:
        return self._program.matrix.shape

    @property
    def objective(self) -> float:
        return self._highs.getObjectiveValue()

    @property
    def bound(self) -> float:
        """The proven lower bound. For a MIP this is not the objective of its best solution."""
        if self._abandoned:
            return self._abandoned.bound
        if self._mixed:
            return self._highs.getInfo().mip_dual_bound
        return self.objective if self._highs.getModelStatus() == Model.kOptimal else -np.inf

    @property
    def has_solution(self) -> bool:
        if self._abandoned:
            return self._abandoned.primal is not None
        return self._highs.getInfo().primal_solution_status == int(highspy.kSolutionStatusFeasible)

    @property
    def has_duals(self) -> bool:
        """And a point, whether or not they are feasible."""
        return self._found().value_valid and self._found().dual_valid

    @property
    def primal(self) -> Floats:
        if self._abandoned and self._abandoned.primal is not None:
            return self._abandoned.primal
        return np.fromiter(self._found().col_value, float, len(self._program.cost))

    @property
    def dual(self) -> Floats:
        """The change in cost for each unit that a row's active bound rises."""
        return np.fromiter(self._found().row_dual, float, self._highs.getNumRow())

    def dual_ray(self) -> Floats | None:
        """Multipliers that may prove infeasibility. They can be stale, so the caller verifies them."""
        if not self._highs.getDualRayExist()[1]:
            return None
        _, exists, ray = self._highs.getDualRay()
        return np.array(ray, float) if exists else None

    def native_basis(self) -> NativeBasis | None:
        basis = self._highs.getBasis()
        return NativeBasis(basis, len(self._program.cost)) if basis.valid else None

    def basis(self) -> Basis | None:
        return opened(self.native_basis())

    def start_from(self, basis: Basis | NativeBasis) -> None:
        """HiGHS repairs a basis that is singular or has the wrong number of basic variables."""
        if isinstance(basis, NativeBasis):
            self._highs.setBasis(basis.native)
        elif len(basis.columns):
            start = highspy.HighsBasis()
            start.col_status = _BASIS_STATUSES[basis.columns].tolist()
            start.row_status = _BASIS_STATUSES[basis.rows].tolist()
            start.alien = True
            self._highs.setBasis(start)

    def close(self) -> None:
        """Free the memory now: a highspy object refers to itself, so it would wait for the collector."""
        if not self._abandoned:
            self._highs.clear()

    def _found(self) -> Any:
        self._solution = self._solution or self._highs.getSolution()
        return self._solution

    def _run_in_thread(self) -> None:
        """A new thread can have any number of workers, and can be left behind if it outlasts a stop.

        A MIP makes no callback while it solves its root LP, nor HiPO while it orders and factorises.
        """
        highs, latest = self._highs, MipProgress()
        highs.cbMipImprovingSolution.subscribe(latest.improve)
        highs.cbMipInterrupt.subscribe(latest.prove)
        thread = threading.Thread(target=highs.run, name=_THREAD, daemon=True)
        thread.start()
        while thread.is_alive() and not self._deadline.must_stop():
            thread.join(0.05)
        self._stopping = thread.is_alive()
        thread.join(MIP_GRACE_SECONDS)
        if thread.is_alive():
            self._abandoned = latest
            self._deadline.check()

    def _interrupt(self, event: Any) -> None:
        event.interrupt(self._stopping)

    def _log_to(self, log: Callable[[str], None]) -> None:
        rest = ""

        def write(event: Any) -> None:
            nonlocal rest
            *lines, rest = (rest + event.message).split("\n")
            for line in () if self._abandoned else lines:
                log(line)

        self._set({"log_to_console": False, "output_flag": True})
        self._highs.cbLogging.subscribe(write)

    def _unbounded_or_infeasible(self) -> Outcome:
        """Presolve does not say which. A problem that is feasible at no cost is unbounded."""
        columns = np.arange(len(self._program.cost))
        cost = np.array(self._highs.getLp().col_cost_, float)[columns]
        if not cost.any():
            return Outcome.INFEASIBLE
        self.set_costs(columns, np.zeros(len(columns)))
        outcome = self.run()
        self.set_costs(columns, cost)
        return Outcome.UNBOUNDED if outcome is Outcome.OPTIMAL else outcome

    def _set(self, options: dict[str, Any]) -> None:
        for name, value in options.items():
            if self._highs.setOptionValue(name, value) == highspy.HighsStatus.kError:
                raise SolverError(f"HiGHS {self._highs.version()} refused the option {name}={value}.")


def _new_highs() -> Any:
    """Untyped, because highspy's stubs lack some of its methods."""
    _swallow_banner()
    return highspy.Highs()


@cache
def _swallow_banner() -> None:
    """The first object of HiGHS 1.16.0 prints a banner, before any option can silence it."""
    if (highspy.HIGHS_VERSION_MAJOR, highspy.HIGHS_VERSION_MINOR, highspy.HIGHS_VERSION_PATCH) != (1, 16, 0):
        return
    with suppress(OSError), ExitStack() as undo, Path(os.devnull).open("wb") as nowhere:
        undo.callback(os.close, screen := os.dup(1))
        undo.callback(os.dup2, screen, 1)
        os.dup2(nowhere.fileno(), 1)
        highspy.Highs()


def _interrupter(deadline: Deadline) -> Any:
    def interrupt(event: Any) -> None:
        # Entering Python here is also what lets a signal handler run during a solve.
        event.interrupt(deadline.must_stop())

    return interrupt
