"""Load, wind, solar and inflow series: stored, generated elsewhere, or left to a generator."""

from pathlib import Path

import numpy as np

from decomp.tables import first_few
from problems.antares.files.general import FILE
from problems.antares.files.generators import (
    certain_output,
    empty_parameters,
    has_inflows,
    inflows_are_stored,
    inflows_run_off,
)
from problems.antares.files.source import StudyTree
from problems.antares.settings import ModelSettings
from problems.antares.study import DAYS, HOURS, Array, Draw, General, Series


class Weather:
    def __init__(self, source: StudyTree, general: General, settings: ModelSettings) -> None:
        self._source, self._general, self._settings = source, general, settings
        self.generated: set[str] = set()
        """The kinds that have a series which is left to chance."""
        self._empty: list[str] = []
        self._rounded: list[str] = []
        self._idle: list[str] = []
        self._taken: set[Path] = set()
        """The files of `drawn_series` that were read."""
        # What is read only for a message stays out of the input hash, and has no faults.
        self._aside = StudyTree(source.root)
        self._folder = settings.drawn_series
        if self._folder is not None and not (source.root / self._folder).is_dir():
            self._folder = str(Path(self._folder).resolve())
            if not Path(self._folder).is_dir():
                source.faults.add(self._folder, "is not a folder. Correct the setting model.drawn_series.")
                source.faults.raise_if_any()

    def of(self, kind: str, area: str) -> Series:
        draw, file = (kind[0], area), f"input/{kind}/series/{kind}_{area}.txt"
        if kind in self._general.generated and not self._takes_stored(kind, area):
            if drawn := self.drawn(f"{kind}/{area}", kind, draw):
                return drawn
            output, folder = certain_output(self._source, kind, area), f"input/{kind}/prepro/{area}"
            if output is not None and not output.any():
                self._gives_nothing(f"{folder}/settings.ini", {file: HOURS}, needed=kind == "load")
            self._empty += empty_parameters(self._aside, folder)
            return self._from_generator(kind, draw, HOURS, output)
        series = self.stored(file, draw, absent=None if kind == "load" else 0.0)
        if not series.values.any():
            output = certain_output(self._aside, kind, area)
            if output is None or output.any():
                self._lacks(kind, file)
            elif kind == "load":
                self.note_if_empty(file)
        return series

    def hydro(self, area: str) -> tuple[Series, Series]:
        """The run of river by hour, and the inflow by day."""
        draw, shapes, folder = ("h", area), (("ror", HOURS), ("mod", DAYS)), f"input/hydro/series/{area}"
        if "hydro" not in self._general.generated or self._takes_stored("hydro", area):
            river, inflow = (self.stored(f"{folder}/{name}.txt", draw, rows) for name, rows in shapes)
            if not (river.values.any() or inflow.values.any()) and has_inflows(self._aside, area):
                self._lacks("hydro", f"{folder}/mod.txt")
            else:
                for name, is_fed in (("ror", inflows_run_off), ("mod", inflows_are_stored)):
                    file = f"{folder}/{name}.txt"
                    if (
                        (self._source.is_empty(file) or not self._source.has(file))
                        and has_inflows(self._aside, area)
                        and is_fed(self._aside, area)
                    ):
                        self._lacks("hydro", file)
            return river, inflow
        drawn = [self.drawn(f"{name}/{area}", "hydro", draw, rows) for name, rows in shapes]
        flows = has_inflows(self._source, area) and not any(drawn)
        if not (flows or any(drawn)):
            stored = {f"{folder}/{name}.txt": rows for name, rows in shapes}
            self._gives_nothing(f"input/hydro/prepro/{area}/energy.txt", stored)
        fills = flows and inflows_are_stored(self._source, area)
        return (
            drawn[0] or self._from_generator("hydro", draw, HOURS, None if flows else np.zeros(HOURS)),
            drawn[1] or self._from_generator("hydro", draw, DAYS, None if fills else np.zeros(DAYS)),
        )

    def stored(self, file: str, draw: Draw, rows: int = HOURS, **checks: object) -> Series:
        series = self._source.series(file, draw, rows, **checks)
        if self._general.derated and series.variants > 1:
            return Series(np.floor(series.values.mean(axis=1, keepdims=True) + 0.5), draw, 1)
        return series

    def costs(self, file: str) -> Array:
        """Of fuel or CO2. Derated mode rounds their mean as it does power."""
        values = self._source.matrix(file, HOURS)
        if not self._general.derated or values.shape[1] == 1:
            return values
        self._source.correct("derated costs")
        mean = values.mean(axis=1, keepdims=True)
        rounded = np.floor(mean + 0.5)
        self._rounded += [] if np.allclose(mean, rounded) else [file]
        return rounded

    def drawn(self, name: str, kind: str, draw: Draw, rows: int = HOURS) -> Series | None:
        if self._folder is None or not self._source.has(file := f"{self._folder}/{name}.txt"):
            return None
        general = self._general
        self._taken.add(self._source.root / file)
        values, needed = self._source.matrix(file, rows), max(general.weights, default=0) + 1
        if 1 < values.shape[1] < needed:
            self._source.faults.add(
                file, f"has {values.shape[1]} columns. Give one for each of {needed} years."
            )
        self.note_if_empty(file)
        return Series(
            values, draw, general.drawn_from(kind) if kind in general.generated else 1, by_year=True
        )

    def note_if_empty(self, file: str) -> None:
        if self._source.is_empty(file):
            self._empty.append(file)

    def add_notes(self) -> None:
        self._check_drawn()
        self._source.note(
            "Their generators give nothing, so as in Antares these series are zero", self._idle, 3
        )
        self._source.note("These series are empty, and count as zeros as in Antares", self._empty, 3)
        self._source.note(
            "As in Antares, derated mode rounds the mean of these to whole numbers", self._rounded, 3
        )

    def _check_drawn(self) -> None:
        if self._folder is None:
            return
        folder = self._source.root / self._folder
        left = sorted(
            path.relative_to(folder).as_posix() for path in set(folder.rglob("*.txt")) - self._taken
        )
        if left and not self._taken:
            message = (
                "Name them as load/AREA.txt or thermal/AREA/CLUSTER.txt, or leave out model.drawn_series."
            )
            self._source.faults.add(
                self._folder, f"has no file of a generated series, only {first_few(left, 3)}. {message}"
            )
        elif not self._taken:
            self._source.notes.append(f"{self._folder} has no series, so model.drawn_series plays no part.")
        self._source.note(
            f"These files in {self._folder} are of no generated series, and were not read", left, 3
        )

    def _gives_nothing(self, parameters: str, stored: dict[str, int], needed: bool = False) -> None:
        """A generator of zeros takes the place of the `stored` series, which have these rows."""
        lost = [file for file, rows in stored.items() if self._aside.matrix(file, rows).any()]
        is_missing = not self._source.has(parameters)
        if lost and is_missing:
            message = f"is missing, and {FILE} has {lost[0]} generated anew from it."
            self._source.faults.add(parameters, f"{message} Restore it, or set model.stored_series=true.")
        self._idle += lost or (list(stored) if needed else [])

    def _takes_stored(self, kind: str, area: str) -> bool:
        names = ("ror", "mod") if kind == "hydro" else (kind,)
        drawn = self._folder and any(self._source.has(f"{self._folder}/{name}/{area}.txt") for name in names)
        return self._settings.stored_series and not drawn

    def _lacks(self, kind: str, file: str) -> None:
        """A stored series holds nothing, where the area's generator would give something."""
        if kind not in self._general.generated:
            return self._empty.append(file) if not self._source.has(file) else self.note_if_empty(file)
        self._source.faults.add(
            file,
            f"is empty or all zeros, since {FILE} has the {kind} series generated. "
            "Leave out model.stored_series, or store the series there.",
        )

    def _from_generator(self, kind: str, draw: Draw, rows: int, certain: Array | None) -> Series:
        if certain is None:
            self.generated.add(kind)
        values = np.zeros((rows, 0)) if certain is None else certain[:, None]
        return Series(values, draw, self._general.drawn_from(kind))
