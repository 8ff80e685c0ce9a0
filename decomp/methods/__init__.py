"""The interchangeable parts of Benders. Settings choose them by name, and `Methods` takes your own."""

from decomp.benders.round import Round
from decomp.benders.search import Search
from decomp.benders.state import Iteration
from decomp.methods.choice import Methods
from decomp.methods.cuts import Cuts
from decomp.methods.risk import Risk
from decomp.methods.selection import AllBlocks, Batches, Oracles, Selection
from decomp.methods.stabilisation import Box, InOut, LevelSet, Stabiliser, Unstabilised

__all__ = [
    "AllBlocks",
    "Batches",
    "Box",
    "Cuts",
    "InOut",
    "Iteration",
    "LevelSet",
    "Methods",
    "Oracles",
    "Risk",
    "Round",
    "Search",
    "Selection",
    "Stabiliser",
    "Unstabilised",
]
