"""The interchangeable parts of Benders. Settings choose them by name, and `Methods` takes your own."""

from decomp.algorithms.benders.cut_rules import Cuts
from decomp.algorithms.benders.methods import Methods
from decomp.algorithms.benders.round import Round
from decomp.algorithms.benders.search import Search
from decomp.algorithms.benders.selection import AllBlocks, Asynchronous, Batches, Oracles, Selection
from decomp.algorithms.benders.stabilisation import (
    InOut,
    LevelSet,
    Proximal,
    Stabiliser,
    TrustRegion,
    Unstabilised,
)
from decomp.algorithms.interface import Iteration
from decomp.model.risk import Risk

Box = TrustRegion
"""Its name in the first release."""

__all__ = [
    "AllBlocks",
    "Asynchronous",
    "Batches",
    "Box",
    "Cuts",
    "InOut",
    "Iteration",
    "LevelSet",
    "Methods",
    "Oracles",
    "Proximal",
    "Risk",
    "Round",
    "Search",
    "Selection",
    "Stabiliser",
    "TrustRegion",
    "Unstabilised",
]
