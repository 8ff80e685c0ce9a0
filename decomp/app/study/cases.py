"""The input of an entry."""

import json
import tempfile
from pathlib import Path
from typing import Any

from decomp.app.study.grid import Case, folder_name
from decomp.base.atomic import move, writing
from decomp.base.errors import InputError
from decomp.model.families import example, load
from decomp.model.scenarios import as_sampled
from decomp.model.settings import SamplingSettings


def case_path(case: Case, out: Path) -> Path:
    """An example is written once, into the study's folder. Jobs of an array may race to do so."""
    if case.path is not None:
        return case.path
    folder = out.resolve() / "cases" / folder_name({"example": case.example, **case.options})
    if not folder.exists():
        with writing(folder):
            folder.parent.mkdir(exist_ok=True)
            with tempfile.TemporaryDirectory(dir=folder.parent, prefix=".") as scratch:
                try:
                    written = example(str(case.example), Path(scratch, "case"), case.options)
                except InputError as error:
                    raise InputError(f"The options of the case {case.name}: {error}") from None
                try:
                    move(written, folder)
                except OSError:
                    if not folder.exists():
                        raise
    return example_path(folder)


def example_path(folder: Path) -> Path:
    """What to solve in an example's folder. An example of one file is that file."""
    files = [path for path in folder.iterdir() if path.name != "__pycache__"]
    return files[0] if len(files) == 1 else folder


class InputHashes:
    """Only its family knows which files a case reads, and the settings can change those or draw a sample."""

    def __init__(self) -> None:
        self._known: dict[tuple[Path, str], str | None] = {}

    def of(self, path: Path, settings: dict[str, Any]) -> str | None:
        """If the case cannot be read now, its results must stay."""
        model, sampling = settings.get("model", {}), SamplingSettings(**settings.get("sampling", {}))
        key = path, json.dumps([model, sampling.scenarios and sampling], sort_keys=True, default=str)
        if key not in self._known:
            try:
                self._known[key] = as_sampled(load(path, model), sampling).input_hash
            except InputError as error:
                raise InputError(f"{path} was solved before, but cannot be read now:\n{error}") from None
        return self._known[key]
