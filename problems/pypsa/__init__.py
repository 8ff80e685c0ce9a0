"""PyPSA networks: netCDF files, CSV folders and live objects, alone or as the scenarios of one plan."""

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from decomp import Family, Problem

if TYPE_CHECKING:
    from decomp import Result

__all__ = ["FAMILY", "write_results"]

FILE = "networks.toml"


def write_results(network: Any, result: "Result") -> None:
    """Put a result into the `pypsa.Network` that was solved, in place of any results that it has."""
    from problems.pypsa.solved import write_live

    write_live(network, result)


def _recognises(path: Path) -> bool:
    from decomp.tables import top_keys

    if path.is_dir():
        return (path / FILE).is_file() or (path / "buses.csv").is_file()
    return path.suffix.lower() in (".nc", ".nc4", ".h5") or path.name == FILE or "network" in top_keys(path)


def _load(path: Path, options: Mapping[str, Any]) -> Problem:
    from problems.pypsa.read import read_case

    return read_case(path / FILE if (path / FILE).is_file() else path, options)


def _load_object(source: object, options: Mapping[str, Any]) -> Problem | None:
    from problems.pypsa.files.live import is_network
    from problems.pypsa.read import read_object

    return read_object(source, options) if is_network(source) else None


def _example(folder: Path) -> None:
    from problems.pypsa.example import write_example

    write_example(folder)


def _generate(folder: Path, options: Mapping[str, Any]) -> None:
    from problems.pypsa.generator import write_networks

    write_networks(folder, options)


FAMILY = Family(
    name="pypsa",
    expects=f"a PyPSA network, as a .nc file or a folder with buses.csv, or several listed in {FILE}",
    recognises=_recognises,
    load=_load,
    examples={"pypsa": _example},
    generators={"pypsa-grid": _generate},
    load_object=_load_object,
    reads_once=True,
)
