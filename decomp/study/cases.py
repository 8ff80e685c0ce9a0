"""The input of an entry."""

import hashlib
import tempfile
from contextlib import suppress
from pathlib import Path

from decomp.errors import InputError
from decomp.families import example
from decomp.output.atomic import writing
from decomp.study.grid import Case, folder_name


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
                with suppress(OSError):
                    written.rename(folder)
    files = [path for path in folder.iterdir() if path.name != "__pycache__"]
    return files[0] if len(files) == 1 else folder


def fingerprint(path: Path, out: Path) -> str:
    """Of the file, or of all in the folder but what runs write there."""
    digest = hashlib.sha256()
    for file in sorted(path.rglob("*")) if path.is_dir() else [path]:
        own = file.relative_to(path).parts
        written = file.is_relative_to(out.resolve()) and not path.is_relative_to(out.resolve())
        if file.is_file() and not written and not {"__pycache__", "output", ".git"} & set(own):
            with suppress(OSError), file.open("rb") as stream:
                digest.update(repr(own).encode() + hashlib.file_digest(stream, "sha256").digest())
    return digest.hexdigest()
