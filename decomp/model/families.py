"""Finding the installed family that reads a path or has an example."""

from collections.abc import Callable, Iterator, Mapping
from functools import cache
from importlib.metadata import EntryPoint, entry_points
from importlib.util import find_spec
from os import PathLike
from pathlib import Path
from typing import Any

from decomp.base.errors import InputError
from decomp.model.problem import Family, Problem


def families() -> Iterator[Family]:
    if other := _other_problems():
        raise InputError(
            f"{other} hides Decomp's own package `problems`. Give it another name, or use the command "
            "`decomp`, which works beside it."
        )
    for entry in _entries():
        yield entry.load()


def _other_problems() -> Path | None:
    """The user's file or package that `import problems` gives, as it does in a script that lies beside it."""
    found, home = find_spec("problems"), Path(__file__).parents[2] / "problems"
    if not (found and found.origin and home.is_dir()):
        return None
    place = Path(found.origin).parent if found.submodule_search_locations else Path(found.origin)
    return None if home.samefile(place) else place


@cache
def _entries() -> list[EntryPoint]:
    """Finding them opens a file of every installed package."""
    return sorted(entry_points(group="decomp.problems"), key=lambda entry: entry.name)


def load(path: Path | str | object, options: Mapping[str, Any] | None = None) -> Problem:
    """Read a case with the family that recognises it. `options` is the `model` section of the settings."""
    if not isinstance(path, str | PathLike):
        for family in families():
            if family.load_object and (problem := family.load_object(path, options or {})):
                return problem
        raise InputError(f"A {type(path).__name__} is not a case. Give a path, a Problem or a pypsa.Network.")
    problem = family_of(Path(path)).load(Path(path), options or {})
    if problem.added_options:
        problem._loaded_from = Path(path).absolute(), dict(options or {})
    return problem


def family_of(path: Path) -> Family:
    if not path.exists():
        raise InputError(f"{path} does not exist. Give a case, or write one with `decomp example`.")
    for family in families():
        if family.recognises(path):
            return family
    expected = "; ".join(family.expects for family in families())
    raise InputError(f"{path} is not a case that can be read. Give one of these: {expected}.")


def generators() -> dict[str, Callable[[Path, Mapping[str, Any]], None]]:
    return {name: write for family in families() for name, write in family.generators.items()}


def example(name: str, folder: Path | str, options: Mapping[str, Any] | None = None) -> Path:
    """Write a starter case into a new or empty folder. A generated one takes options."""
    folder, generated = Path(folder), generators()
    writers = {name: write for family in families() for name, write in family.examples.items()}
    if options and name in writers:
        raise InputError(f"The example {name} takes no options. These do: {', '.join(sorted(generated))}.")
    if name in generated:
        writers[name] = lambda path: generated[name](path, options or {})
    elif name not in writers:
        known = ", ".join(sorted([*writers, *generated]))
        raise InputError(f"There is no example called {name}. Choose from: {known}.")
    if folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
        raise InputError(f"{folder} is not an empty folder. Name a new one, so that nothing is overwritten.")
    try:
        folder.mkdir(parents=True, exist_ok=True)
        writers[name](folder)
    except OSError as error:
        raise InputError(f"{folder}: {error.strerror}. Name a folder that you can write to.") from None
    return folder
