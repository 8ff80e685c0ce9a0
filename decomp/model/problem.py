"""The contract between the engine and a model family."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from types import MappingProxyType
from typing import TYPE_CHECKING, Any, NamedTuple, Protocol

from decomp.model.view import View

if TYPE_CHECKING:
    import numpy as np
    import pandas as pd
    from numpy.typing import ArrayLike, NDArray

    from decomp.model.criterion import Criterion
    from decomp.model.operation import Operation
    from decomp.model.structure import Structure


@dataclass(frozen=True)
class FirstStage:
    """The Pyomo model of what is decided before the scenario is known."""

    model: Any
    investments: Mapping[str, Any]
    """The variables that blocks may link to and that the plan reports, by name."""
    sizes: Mapping[str, float] = field(default_factory=dict)
    """For a variable that counts units, how much one is. Plans give amounts, and blocks see the count."""


@dataclass(frozen=True)
class Block:
    """One operational subproblem, such as a week of one scenario."""

    name: str
    weight: float = 1.0
    """Multiplies its cost in the objective: probability, discounting and repetition together."""
    structure: Hashable = None
    """Blocks with the same key share one Pyomo model. None gives the block a model of its own."""
    scenario: str = ""
    period: str = ""
    """Blocks of one scenario and period share their budgets."""
    steps: int = 1
    """How many times its structure is repeated."""
    step_hours: float | None = None
    """The length of a step. A block that gives it may be split in time."""
    step_names: Sequence[str] = field(default=(), compare=False, repr=False)
    """What messages call its steps."""
    probability: float | None = None
    """That of its scenario. None says that the weight is nothing else."""
    chain: Hashable = None
    """A `Procedure` gets the blocks with the same key together, in order. None leaves a block on its own."""


class Operated(NamedTuple):
    """What a `Procedure` makes of a block."""

    costs: Mapping[str, float]
    """Unweighted, by part. They are costs even if the problem maximises."""
    measures: Mapping[str, Any]
    tables: Callable[[], Mapping[str, pd.DataFrame | Mapping[str, Any]]]


class Total(NamedTuple):
    """A figure that the users of a family's tool quote beside the objective, and in its unit."""

    key: str
    """In `summary.json`. With spaces, it is also the label."""
    value: float
    meaning: str
    """Says how it differs from the objective."""
    details: pd.DataFrame | None = None
    """A few columns for the screen."""


class Procedure(Protocol):
    """A tool's own way to operate blocks under a plan, where that takes more than one solve of each."""

    def __call__(
        self,
        chain: Sequence[Block],
        plan: Mapping[str, float],
        solve: Callable[[Block, Mapping[str, ArrayLike]], Operation],
    ) -> Iterator[Operated]:
        """Yield once for each block. `solve` takes the series of a structure with no investments."""


class ResultFile(Protocol):
    def __call__(
        self, path: Path, summary: Mapping[str, Any], tables: Mapping[str, pd.DataFrame], /
    ) -> None: ...


class Problem(ABC):
    """A two-stage linear problem: minimise the first-stage cost plus the weighted costs of the blocks.

    Every rank holds the same Problem, but asks only for the structures and series of its own blocks.
    """

    name: str = "problem"
    unit: str = ""
    """The unit of the objective."""
    maximise: bool = False
    """Report gains instead of costs. Each Pyomo objective is optimised in its own sense."""
    randomness: int = 1
    """How many independent random numbers make a scenario."""
    input_hash: str | None = None
    """Identifies the input. Without it, a checkpoint is matched against the compiled arrays."""
    procedure: Procedure | None = None
    """How `simulate` operates the blocks. With None, each is solved once with the plan fixed."""
    criterion: Criterion | None = None
    """Limits on the operation that `solve` meets by an outer loop, and that `simulate` reports."""
    investment_amounts: Mapping[str, str] = MappingProxyType({})
    """For values that are shares: more columns of investments, each the value times one of `candidates`."""

    added_options: Mapping[str, Any] = MappingProxyType({})
    """Those of `options` that earlier releases lacked, each with the value that gives those releases' model.

    A resumed run takes them from its checkpoint, unless they are given.
    """
    _loaded_from: tuple[Path, Mapping[str, Any]] | None = None
    """The case and the options that were given, so that it can be read again with a checkpoint's."""

    @abstractmethod
    def first_stage(self) -> FirstStage: ...

    @abstractmethod
    def blocks(self) -> Sequence[Block]: ...

    @abstractmethod
    def structure(self, block: Block) -> Structure:
        """Build the model of this block. It is called once for all blocks with the same structure key."""

    def series(self, block: Block) -> Mapping[str, ArrayLike]:
        """The block's values of its model's mutable Params, by Param name.

        Each is broadcast to a row a step and a column an index. Params left out keep their own value.
        """
        return {}

    def without_inputs(self) -> Problem:
        """What rank 0 pickles for the other ranks, if the family `reads_once`. It may lack `block_input`."""
        return self

    def block_input(self, block: Block) -> Any:
        """What that copy lacks to compile this block and make its tables. It is pickled too."""
        return None

    def add_input(self, block: Block, data: Any) -> None:  # noqa: B027
        """On that copy, before its rank works on the block. It is not called with None."""

    def tables(self, block: Block, operation: Operation) -> Mapping[str, pd.DataFrame | Mapping[str, Any]]:
        """This block's rows of each result table. A table has the same columns in every block.

        Named index levels come first, as key columns. For a few rows, a dict of columns is much quicker.
        """
        return {}

    def measures(self, block: Block, operation: Operation) -> Mapping[str, Any]:
        """A few figures of this block for `overview` and its warnings, asked for even without tables."""
        return {}

    def overview(self, measured: Sequence[tuple[Block, Mapping[str, Any]]]) -> Mapping[str, pd.DataFrame]:
        """Small tables over all blocks. Each is written as CSV, and into the summary under its name."""
        return {}

    def totals(self, overview: Mapping[str, pd.DataFrame]) -> Sequence[Total]:
        """From the tables of `overview`, if it made any."""
        return ()

    def operation_warnings(self, measured: Sequence[tuple[Block, Mapping[str, Any]]]) -> Sequence[str]:
        """What the user should know of the operation. The log and the summary have each."""
        return ()

    def input_paths(self) -> Sequence[Path]:
        """The files and folders that it read, which no run may write over."""
        return ()

    def summary_entries(self) -> Mapping[str, Any]:
        """More entries for `summary.json`."""
        return {}

    def result_files(self) -> Mapping[str, ResultFile]:
        """What writes the results in the tool's own format, by file name. It is called if there is a plan."""
        return {}

    def simulation(self, plan: Mapping[str, float]) -> Problem:
        """The problem that `simulate` operates, if its tool simulates and plans by different models."""
        return self

    def for_check(self) -> Problem:
        """What `check` compiles. Typical series may stand in for those that take long to generate."""
        return self

    def refusal(self) -> str:
        """Why the problem can be simulated, but not solved."""
        return ""

    def diagnosis(self, solve: Callable[[Problem], Sequence[Mapping[str, Any]]]) -> str:
        """The family's own word on why no plan is feasible.

        `solve` gives the measures of a related problem's blocks at its optimum, or none if it has none.
        """
        return ""

    def defaults(self) -> Mapping[str, Any]:
        """Settings that the input states, such as its gap. Those of the user win."""
        return {}

    def sample(self, uniforms: NDArray[np.float64]) -> Problem:
        """The problem on equally likely scenarios, each made from a row of numbers in [0, 1).

        By default they are drawn from the scenarios of `blocks`.
        """
        from decomp.model.scenarios import resample

        return resample(self, uniforms[:, 0])

    def expected(self, probabilities: Mapping[str, float] | None = None) -> Problem | None:
        """The problem with one scenario of mean data. None leaves the engine to average the blocks.

        `probabilities` take the place of the scenarios' own, after the default `sample`.
        """
        return None

    def candidates(self) -> pd.DataFrame | None:
        """More columns for the table of investments, indexed by their names."""
        return None

    def view(self) -> View:
        """The network and the charts that the report shows."""
        return View()

    def facts(self) -> Mapping[str, object]:
        """What `decomp check` says about the input."""
        return {}

    def notes(self) -> Sequence[str]:
        """What the user should be told once, such as assumptions made while reading."""
        return ()

    def options(self) -> Mapping[str, object]:
        """The `model` settings in force, with their defaults."""
        return {}


@dataclass(frozen=True)
class Family:
    """A kind of input. Publish one in the entry point group `decomp.problems`."""

    name: str
    expects: str
    """What its input looks like, for the message when no family recognises a path."""
    recognises: Callable[[Path], bool]
    load: Callable[[Path, Mapping[str, Any]], Problem]
    """Read a path, given the `model` section of the settings."""
    examples: Mapping[str, Callable[[Path], None]] = field(default_factory=dict)
    """Functions that write a starter case into a folder, by name."""
    generators: Mapping[str, Callable[[Path, Mapping[str, Any]], None]] = field(default_factory=dict)
    """The same, with options such as its size. One of them is `seed`."""
    load_object: Callable[[object, Mapping[str, Any]], Problem | None] | None = None
    """Read one of its tool's Python objects, as `load` reads a path. It returns None for any other."""
    reads_once: bool = False
    """Its problems can be pickled, so rank 0 alone reads a path. Otherwise every rank does."""
