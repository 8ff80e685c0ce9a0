"""What it takes to repeat a run: its settings as a file, and the software and hardware that ran it."""

import os
import platform
import re
from collections.abc import Mapping
from contextlib import suppress
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any

import tomli_w

_PACKAGES = ("decomp", "highspy", "pyomo", "numpy", "scipy", "pandas", "h5py", "mpi4py")


_version = cache(version)  # A look-up takes longer than a small solve.


def versions() -> dict[str, str]:
    return {"python": platform.python_version()} | {package: _version(package) for package in _PACKAGES}


def hardware() -> dict[str, Any]:
    """That of rank 0."""
    processor, memory = platform.machine(), None
    with suppress(OSError), Path("/proc/cpuinfo").open(encoding="utf-8") as stream:
        if found := re.search(r"model name\s*: (.*)", stream.read(4096)):
            processor = found[1]
    with suppress(AttributeError, ValueError, OSError):
        memory = round(os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE") / 2**30, 1)
    system = f"{platform.system()} {platform.release()}"
    return {"processor": processor, "cores": os.cpu_count(), "memory_gib": memory, "system": system}


def settings_file(settings: Mapping[str, Any], method: str) -> str:
    """With the method that `auto` chose. Settings of Benders would ask for it, so other methods have none."""
    kept = {key: value for key, value in settings.items() if key != "benders" or method == "benders"}
    return as_toml(kept | ({} if method == "simulation" else {"method": method}))


def as_toml(values: Mapping[str, Any]) -> str:
    return tomli_w.dumps(_without_none(values))


def _without_none(values: Mapping[str, Any]) -> dict[str, Any]:
    return {k: _without_none(v) if isinstance(v, Mapping) else v for k, v in values.items() if v is not None}
