"""The `model` settings of MPS input."""

from collections.abc import Mapping
from typing import Any, Self

from decomp import InputError, Section


class NoSettings(Section):
    """For files that state the whole model."""

    @classmethod
    def parse(cls, values: Mapping[str, Any], prefix: str = "", place: str = "") -> Self:
        for key in values:
            raise InputError(f"There is no setting {prefix}.{key}: this input takes none. Leave it out.")
        return super().parse(values, prefix)


class FolderSettings(Section):
    compat: bool = False
    """Drop the integrality of the subproblems, as Antares-Xpansion does."""
