"""A .smps file, which names the core, time and stoch files."""

from pathlib import Path

from decomp import InputError
from decomp.tables import Faults, quote, suggest
from problems.mps.files import CORE, MPS, STOCH, TIME, is_file, located, suffix
from problems.mps.records import text_of

_KINDS = (CORE + MPS, TIME, STOCH)


def read_listing(path: Path) -> tuple[Path, Path, Path]:
    lines = enumerate(map(str.strip, text_of(path).decode().split("\n")), 1)
    names = [(line, text) for line, text in lines if text and text[0] not in "*#"]
    if len(names) == 1:
        names = [(names[0][0], name) for name in names[0][1].split()]
    if len(names) != 3:
        raise InputError(
            f"{path}: it does not list three files. Name the core, time and stoch files, one a line."
        )
    faults, files = Faults(), list[Path]()
    for line, name in names:
        files.append(located(path.parent / name.strip("\"'").replace("\\", "/")))
        if not is_file(files[-1]):
            hint = suggest(name, (file.name for file in path.parent.iterdir() if file != path), 0.8)
            faults.add(
                f"{path}, line {line}",
                f"there is no file {quote(name)}.{hint} Give its path from the folder of {path.name}.",
            )
    faults.raise_if_any()
    # The suffixes decide if they tell the three apart, and otherwise the order.
    by_suffix = [file for kind in _KINDS for file in files if suffix(file) in kind]
    told = all(any(suffix(file) in kind for file in files) for kind in _KINDS)
    core, time, stoch = by_suffix if told else files
    return core, time, stoch
