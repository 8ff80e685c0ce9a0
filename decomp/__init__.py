"""Benders decomposition for stochastic expansion planning."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from decomp.errors import DecompError, InputError
from decomp.problem import Block, Family, FirstStage, Problem
from decomp.status import Status

if TYPE_CHECKING:
    from decomp.api import check, simulate, solve
    from decomp.description import Description
    from decomp.families import example, load
    from decomp.operation import Operation
    from decomp.result import Result
    from decomp.settings import Section, Settings
    from decomp.structure import Structure

__all__ = [
    "Block",
    "DecompError",
    "Description",
    "Family",
    "FirstStage",
    "InputError",
    "Operation",
    "Problem",
    "Result",
    "Section",
    "Settings",
    "Status",
    "Structure",
    "check",
    "example",
    "load",
    "simulate",
    "solve",
]

# These load Pyomo, pandas or pydantic, so they wait until they are used.
_MODULES = {
    "Description": "description",
    "Operation": "operation",
    "Result": "result",
    "Section": "settings",
    "Settings": "settings",
    "Structure": "structure",
    "check": "api",
    "example": "families",
    "load": "families",
    "simulate": "api",
    "solve": "api",
}


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module 'decomp' has no attribute {name!r}")
    return getattr(import_module(f"decomp.{_MODULES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
