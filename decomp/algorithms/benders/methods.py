"""From settings to the objects that they name."""

from collections.abc import Callable
from dataclasses import dataclass

from decomp.algorithms.benders.cut_rules import Cuts
from decomp.algorithms.benders.selection import AllBlocks, Asynchronous, Batches, Oracles, Selection
from decomp.algorithms.benders.stabilisation import (
    InOut,
    KelleyStart,
    LevelSet,
    Proximal,
    Stabiliser,
    TrustRegion,
    TrustRegionAfterSample,
    Unstabilised,
)
from decomp.algorithms.interface import Iteration
from decomp.model.risk import Risk
from decomp.model.settings import BendersSettings, Settings


@dataclass(frozen=True)
class Methods:
    """Objects that take the place of what the settings name. Only rank 0 calls them."""

    stabiliser: Stabiliser | None = None
    cuts: Cuts | None = None
    selection: Selection | None = None
    risk: Risk | None = None
    callback: Callable[[Iteration], bool | None] | None = None
    """Called after each iteration. True stops the run as `interrupted`."""


def asks_for_benders(methods: Methods, settings: Settings) -> bool:
    own = methods.stabiliser, methods.cuts, methods.selection, methods.callback
    return any(method is not None for method in own) or bool(settings.benders.model_fields_set)


def stabiliser_of(settings: BendersSettings, split: bool, sampled: bool) -> Stabiliser:
    if settings.stabilisation == "auto" and sampled:
        return TrustRegionAfterSample(TrustRegion(settings.radius), LevelSet(settings.level))
    if settings.stabilisation in ("auto", "level", "nearest"):
        nearest = settings.stabilisation == "nearest"
        if not split:
            return LevelSet(settings.level, nearest)
        # With many linking variables the level set allows long steps, which spoil the warm starts.
        region = TrustRegion(settings.radius, LevelSet(settings.level / 2, nearest))
        return KelleyStart(region) if settings.stabilisation == "auto" else region
    others: dict[str, Stabiliser] = {
        "none": Unstabilised(),
        "in_out": InOut(settings.step),
        "proximal": Proximal(settings.step),
        "box": TrustRegion(settings.radius),
    }
    return others[settings.stabilisation]


def cuts_of(settings: BendersSettings) -> Cuts:
    groups = {"multi": None, "single": 1, "grouped": settings.groups}[settings.cuts]
    return Cuts(groups, settings.pareto, settings.idle_limit)


def selection_of(settings: BendersSettings) -> Selection:
    if settings.selection == "all":
        return AllBlocks()
    if settings.selection == "asynchronous":
        return Asynchronous(settings.share)
    return (Batches if settings.selection == "batch" else Oracles)(settings.batch_size)
