"""A stage's own numbers: cut out of the case's series, or sent to a rank that lacks those."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from problems.opentepes.case import Case, Stage
from problems.received import Received

WHOLE_SCENARIO = ("VariableMinEnergy", "VariableMaxEnergy")
"""A value anywhere in a scenario turns these on in all its stages."""


class StageInput(NamedTuple):
    values: dict[str, NDArray[np.float64]]
    """Its rows of each series that has columns."""
    stated: dict[str, NDArray[np.bool_]]
    """For those of WHOLE_SCENARIO, the columns with a value in its period and scenario."""
    levels: Sequence[str] | None
    """Their names, unless every rank has them."""


class Inputs:
    """Of a case that has its series."""

    def __init__(self, case: Case) -> None:
        self._case = case
        self._series = {name: table.to_numpy() for name, table in case.series.items() if table.shape[1]}
        spans: dict[tuple[int, str], slice] = {}
        for stage in case.stages:
            start = spans.get((stage.period, stage.scenario), stage.rows).start
            spans[stage.period, stage.scenario] = slice(start, stage.rows.stop)
        self._stated = {
            key: {
                name: self._series[name][rows].any(axis=0) for name in WHOLE_SCENARIO if name in self._series
            }
            for key, rows in spans.items()
        }
        # Other scenarios mostly have the same names, and where they do not, the copy must not grow with them.
        self._common = {s.name: s.levels for s in case.stages if s.scenario == case.stages[0].scenario}

    def __getitem__(self, stage: Stage) -> StageInput:
        return StageInput(
            {name: values[stage.rows] for name, values in self._series.items()},
            self._stated[stage.period, stage.scenario],
            None if self._is_common(stage) else stage.levels,
        )

    def bare_case(self) -> Case:
        """Its series keep their columns, which shape the model, and have no rows."""
        case = self._case
        return replace(
            case,
            series={name: table.iloc[:0].copy() for name, table in case.series.items()},
            unweighted_demand={},
            stages=tuple(
                stage if self._is_common(stage) else replace(stage, levels=_AwaitedLevels(len(stage.levels)))
                for stage in case.stages
            ),
        )

    def _is_common(self, stage: Stage) -> bool:
        return stage.levels == self._common.get(stage.name)


class SentInputs:
    """Of a bare case."""

    def __init__(self) -> None:
        self._received = Received[tuple[int, str, str], StageInput]()

    def __getitem__(self, stage: Stage) -> StageInput:
        return self._received[stage.period, stage.scenario, stage.name]

    def __setitem__(self, stage: Stage, data: StageInput) -> None:
        self._received[stage.period, stage.scenario, stage.name] = data
        if isinstance(stage.levels, _AwaitedLevels):
            stage.levels.names = data.levels


class _AwaitedLevels(Sequence[str]):
    def __init__(self, count: int) -> None:
        self._count = count
        self.names: Sequence[str] | None = None

    def __len__(self) -> int:
        return self._count

    def __getitem__(self, level: Any) -> Any:
        if self.names is None:
            raise LookupError("This rank has no input for these load levels. `add_input` must come first.")
        return self.names[level]
