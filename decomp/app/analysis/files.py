"""The output folder of an analysis."""

import math
from collections.abc import Mapping
from dataclasses import asdict
from importlib.metadata import version
from pathlib import Path
from typing import Any

import pandas as pd

from decomp.app.analysis.estimate import Estimate
from decomp.app.analysis.solves import Solves
from decomp.app.api import Source, refuse_case_as_out
from decomp.app.output.folder import Folder
from decomp.base.errors import InputError
from decomp.base.mpi import Communicator
from decomp.model.problem import Problem
from decomp.model.settings import Settings

FORMAT_VERSION = 1


def prepare(out: Path | str | None, source: Source, solves: Solves) -> Folder | None:
    """Make the folder before the solves, so that a bad one costs no time."""
    if out is None:
        return None
    folder = Folder(Path(out))

    def make() -> None:
        refuse_case_as_out(source, out)
        folder.create()
        if folder.log.exists():
            raise InputError(f"{out} holds the results of a run. Name another --out folder, to keep them.")
        folder.start_afresh()

    Communicator(solves.communicator).run(make)
    return folder


def summarise(
    analysis: str, findings: Mapping[str, Any], problem: Problem, settings: Settings, solves: Solves
) -> dict[str, Any]:
    summary = {
        "format_version": FORMAT_VERSION,
        "analysis": analysis,
        "case": problem.name,
        "sense": "maximise" if problem.maximise else "minimise",
        **findings,
        "certificate": solves.certificate,
        "solves": solves.count,
        "seconds": solves.deadline.elapsed,
        "settings": settings.model_dump() | {"model": dict(problem.options())},
        "input_hash": problem.input_hash,
        "versions": {package: version(package) for package in ("decomp", "highspy", "numpy")},
    }
    return _strict(summary)


def write(
    folder: Folder, summary: Mapping[str, Any], tables: Mapping[str, pd.DataFrame], solves: Solves
) -> None:
    def write_all() -> None:
        for name, table in tables.items():
            folder.write_table(name, table)
        folder.write_summary({**summary, "tables": list(tables)})

    Communicator(solves.communicator).run(write_all)


def _strict(value: Any) -> Any:
    if isinstance(value, Estimate):
        return _strict(asdict(value))
    if isinstance(value, Mapping):
        return {key: _strict(part) for key, part in value.items()}
    return None if isinstance(value, float) and not math.isfinite(value) else value
