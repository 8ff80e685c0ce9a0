"""A Benders folder as a two-stage problem: a block for each subproblem file."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from typing import Any

import pandas as pd

from decomp import Block, FirstStage, InputError, Operation, Problem, Structure, View
from decomp.tables import Source
from problems.mps import results
from problems.mps.equations import build
from problems.mps.folder import Folder, Links, linked_columns, read_problem
from problems.mps.model import size
from problems.mps.names import year_and_week
from problems.mps.records import digest
from problems.mps.settings import FolderSettings
from problems.received import Received


class BendersFolder(Problem):
    def __init__(self, folder: Folder, settings: FolderSettings) -> None:
        self.folder, self.settings = folder, settings
        self.name = folder.root.resolve().name
        self.criterion = folder.adequacy.criterion if folder.adequacy else None
        self._readings: dict[str, results.Reading] = {}

    @cached_property
    def input_hash(self) -> str | None:  # type: ignore[override]
        """It reads every subproblem, though it parses none, so it waits until it is asked for."""
        folder = self.folder
        source = Source(digest(folder.master.path), repr(folder.candidates))
        for name, links in folder.links.items():
            source.record(repr((name, folder.weights.get(name), [link.fields for link in links.values()])))
            with suppress(InputError):  # The rank that parses the file reports it.
                source.record(digest(folder.root / name))
        if folder.adequacy:
            source.record(folder.adequacy.fingerprint)
        return source.digest

    def first_stage(self) -> FirstStage:
        master = self.folder.master
        model = build(Structure(), master.constraints(), master.columns, constant=master.constant)
        return FirstStage(
            model, {name: model.column[column] for column, name in self.folder.candidates.items()}
        )

    def blocks(self) -> Sequence[Block]:
        # No probability is claimed: the engine takes the weights as such only if they add up as such.
        return [
            Block(name, weight, scenario=f"year {week[0]}" if (week := year_and_week(name)) else "")
            for name, weight in self.folder.weights.items()
        ]

    def structure(self, block: Block) -> Structure:
        mps = read_problem(self.folder.root / block.name)
        if self.settings.compat:
            for column in mps.columns.values():
                column.integer = False
        structure, linked = Structure(), linked_columns(mps, self.folder.links[block.name])
        if any(column.integer and name not in linked for name, column in mps.columns.items()):
            structure.notes.append(
                "Integer columns of the subproblems stay integer, although Antares-Xpansion relaxes them. "
                "`--set model.compat=true` does as it does."
            )
        build(
            structure,
            mps.constraints(),
            mps.columns,
            # The tool weights a subproblem by scaling its cost coefficients, which leaves the constant whole.
            constant=mps.constant / self.folder.weights[block.name],
            linked=linked,
        )
        self._readings[block.name] = results.Reading(self.folder.layout, mps, linked, structure)
        return structure

    def tables(self, block: Block, operation: Operation) -> Mapping[str, Mapping[str, Any]]:
        return self._readings[block.name].tables(block.name, operation)

    def measures(self, block: Block, operation: Operation) -> Mapping[str, Any]:
        return self._readings[block.name].measures(operation, self.folder.adequacy)

    def overview(self, measured: Sequence[tuple[Block, Mapping[str, Any]]]) -> Mapping[str, pd.DataFrame]:
        return results.overview(measured)

    def operation_warnings(self, measured: Sequence[tuple[Block, Mapping[str, Any]]]) -> Sequence[str]:
        return results.warnings(measured)

    def view(self) -> View:
        return results.view(self.folder.layout)

    def without_inputs(self) -> Problem:
        """Each rank parses the files of its own subproblems, and no others: not even for the hash."""
        bare = BendersFolder(replace(self.folder, links=Received()), self.settings)
        bare.input_hash = self.input_hash
        return bare

    def block_input(self, block: Block) -> Links:
        return self.folder.links[block.name]

    def add_input(self, block: Block, data: Links) -> None:
        self.folder.links[block.name] = data

    def facts(self) -> Mapping[str, object]:
        master, weights = self.folder.master, self.folder.weights
        return {
            "family": "Antares-Xpansion Benders folder",
            "master": size(master.constraints(), master.columns),
            "subproblems": f"{len(weights)}, of total weight {sum(weights.values()):g}",
            **(self.folder.adequacy.facts() if self.folder.adequacy else {}),
        }

    def notes(self) -> Sequence[str]:
        return self.folder.notes

    def options(self) -> Mapping[str, object]:
        return self.settings.model_dump()
