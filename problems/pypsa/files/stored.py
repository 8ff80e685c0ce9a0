"""A network as it is stored, whatever the format. One with scenarios is a list of these."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

Floats = NDArray[np.float64]


@dataclass(frozen=True)
class StoredSeries:
    """One attribute of some assets, over time."""

    names: Sequence[str]
    """As they are stored, so the table may have no row for some."""
    load: Callable[[], Floats]
    """Reads it now, and keeps nothing: a row a snapshot and a column a name, with NaN for a blank."""
    place: str = ""
    """What messages call it."""


@dataclass(frozen=True)
class StoredTable:
    static: pd.DataFrame
    """The stored columns alone, by name. Those that `schema` knows have its type, and no blanks."""
    series: Mapping[str, StoredSeries] = field(default_factory=dict)
    piecewise: Mapping[str, Sequence[str]] = field(default_factory=dict)
    """By attribute, the assets that have a curve."""
    place: str = ""


@dataclass(frozen=True)
class Stored:
    place: str
    snapshots: pd.DataFrame
    """`snapshot`, or `period` and `timestep`, and the weights `objective`, `stores` and `generators`."""
    periods: pd.DataFrame
    """The weights `objective` and `years` by period. Empty without periods."""
    tables: Mapping[str, StoredTable]
    """By PyPSA's list name, such as `storage_units`. Empty ones may be absent."""
    attributes: Mapping[str, Any] = field(default_factory=dict)
    """Of the network itself, such as `name`, `pypsa_version` and `_objective`."""
    meta: str = "{}"
    """JSON, like `crs`."""
    crs: str = "{}"
    scenario: str = ""
    """Empty if the network has no scenarios."""
    probability: float = 1.0
    digest: Callable[[], str] = str
    """Works out a hash of the input, which all its scenarios share."""
    is_text: bool = False
    """Its series are slow to load, since they must be parsed."""
    unread: Sequence[str] = ()
    """The files of its folder that look like tables, and are none of a network."""
    mislabelled: Sequence[str] = ()
    """The series whose first column is neither the snapshots nor their numbers."""
    received: dict[tuple[str, str], Floats] = field(default_factory=dict)
    """By table and attribute, the series that another rank has loaded."""
