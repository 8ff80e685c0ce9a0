"""Your own two-stage Pyomo model, as one Python file or as a function."""

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from decomp import Family, Problem

if TYPE_CHECKING:
    from problems.pyomo_model.problem import PyomoModel

__all__ = ["FAMILY", "PyomoModel"]


def _load(path: Path, options: Mapping[str, Any]) -> Problem:
    from problems.pyomo_model.script import read_script

    return read_script(path, options)


def _example(folder: Path) -> None:
    (folder / "farmer.py").write_text((Path(__file__).parent / "farmer.py").read_text("utf-8"), "utf-8")


def __getattr__(name: str) -> Any:
    if name != "PyomoModel":
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from problems.pyomo_model.problem import PyomoModel

    return PyomoModel


FAMILY = Family(
    name="pyomo",
    expects="a Python file that defines `scenarios` and `build`",
    recognises=lambda path: path.is_file() and path.suffix == ".py",
    load=_load,
    examples={"pyomo": _example},
)
