"""The `model` settings of an openTEPES case."""

from typing import Literal

from decomp import Section


class ModelSettings(Section):
    compat: bool = False
    """Reproduce openTEPES even where it breaks a limit that the case states."""
    formulation: Literal["current", "classic"] = "current"
    """The equations of openTEPES 4.18, or the published ones that it has since left."""

    @property
    def classic(self) -> bool:
        return self.formulation == "classic"
