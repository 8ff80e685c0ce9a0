"""Benders decomposition for stochastic expansion planning."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from decomp.base.errors import DecompError, InputError, NoSolution
from decomp.base.status import Status

if TYPE_CHECKING:
    from decomp.app.analysis.estimate import Estimate
    from decomp.app.analysis.interval import ConfidenceInterval, confidence_interval
    from decomp.app.analysis.value import InformationValue, value_of_information
    from decomp.app.api import check, near_optimal_ranges, simulate, solve
    from decomp.app.description import Description
    from decomp.app.exporting.command import Exported, export
    from decomp.app.output.result import Result
    from decomp.app.report import write_report
    from decomp.app.study import StudyResult, run_study
    from decomp.model.criterion import Criterion
    from decomp.model.families import example, load
    from decomp.model.operation import Operation
    from decomp.model.problem import Block, Family, FirstStage, Operated, Problem, Total
    from decomp.model.settings import Section, Settings, Stamp
    from decomp.model.structure import Structure
    from decomp.model.view import Chart, Layer, Link, View
    from decomp.subproblems.standalone import Standalone

__all__ = [
    "Block",
    "Chart",
    "ConfidenceInterval",
    "Criterion",
    "DecompError",
    "Description",
    "Estimate",
    "Exported",
    "Family",
    "FirstStage",
    "InformationValue",
    "InputError",
    "Layer",
    "Link",
    "NoSolution",
    "Operated",
    "Operation",
    "Problem",
    "Result",
    "Section",
    "Settings",
    "Stamp",
    "Standalone",
    "Status",
    "Structure",
    "StudyResult",
    "Total",
    "View",
    "check",
    "confidence_interval",
    "example",
    "export",
    "load",
    "near_optimal_ranges",
    "run_study",
    "simulate",
    "solve",
    "value_of_information",
    "write_report",
]

# Most load Pyomo, pandas or pydantic, so they wait until they are used.
_MODULES = {
    "app.analysis.estimate": ["Estimate"],
    "app.analysis.interval": ["ConfidenceInterval", "confidence_interval"],
    "app.analysis.value": ["InformationValue", "value_of_information"],
    "app.api": ["check", "near_optimal_ranges", "simulate", "solve"],
    "app.description": ["Description"],
    "app.exporting.command": ["Exported", "export"],
    "app.output.result": ["Result"],
    "app.report": ["write_report"],
    "app.study": ["StudyResult", "run_study"],
    "model.criterion": ["Criterion"],
    "model.families": ["example", "load"],
    "model.operation": ["Operation"],
    "model.problem": ["Block", "Family", "FirstStage", "Operated", "Problem", "Total"],
    "model.settings": ["Section", "Settings", "Stamp"],
    "model.structure": ["Structure"],
    "model.view": ["Chart", "Layer", "Link", "View"],
    "subproblems.standalone": ["Standalone"],
}


def __getattr__(name: str) -> Any:
    for module in (module for module, names in _MODULES.items() if name in names):
        return getattr(import_module(f"decomp.{module}"), name)
    raise AttributeError(f"module 'decomp' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
