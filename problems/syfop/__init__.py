"""syfop networks: sizing the sources, converters and stores of several commodities."""

from collections.abc import Mapping
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any

from decomp import Family, Problem

if TYPE_CHECKING:
    from problems.syfop.network import Network, SolverError
    from problems.syfop.nodes import Node, NodeFixInput, NodeFixOutput, NodeScalableInput, Storage
    from problems.syfop.units import ureg
    from problems.syfop.util import DEFAULT_NUM_TIME_STEPS, const_time_series, random_time_series

__all__ = [
    "DEFAULT_NUM_TIME_STEPS",
    "FAMILY",
    "Network",
    "Node",
    "NodeFixInput",
    "NodeFixOutput",
    "NodeScalableInput",
    "SolverError",
    "Storage",
    "const_time_series",
    "random_time_series",
    "ureg",
]

FILE = "network.toml"
_MODULES = {
    **dict.fromkeys(("Network", "SolverError"), "network"),
    **dict.fromkeys(("DEFAULT_NUM_TIME_STEPS", "const_time_series", "random_time_series"), "util"),
    "ureg": "units",
}


def __getattr__(name: str) -> Any:
    """Every run imports this package, and most need no pint."""
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    module = _MODULES.get(name, "nodes")
    return getattr(import_module(f"{__name__}.{module}"), name)


def _recognises(path: Path) -> bool:
    from decomp.tables import top_keys

    return (path / FILE).is_file() or path.name == FILE or "node" in top_keys(path)


def _load(path: Path, options: Mapping[str, Any]) -> Problem:
    from problems.syfop.read import read_network

    return read_network(path / FILE if path.is_dir() else path, options)


def _example(folder: Path) -> None:
    from problems.syfop.example import write_example

    write_example(folder)


FAMILY = Family(
    name="syfop",
    expects=f"a syfop folder, with {FILE}",
    recognises=_recognises,
    load=_load,
    examples={"syfop": _example},
    reads_once=True,
)
