"""One scenario of a network as the optimisation sees it: with defaults, types and lifetimes applied."""

import hashlib
import math
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from operator import methodcaller
from typing import Any

import numpy as np
from numpy.typing import NDArray

from decomp.tables import quote
from problems.pypsa import schema
from problems.pypsa.files.stored import Floats, Stored
from problems.pypsa.series import Series, Value, simplest
from problems.pypsa.standard_types import STANDARD_TYPES

Flags = NDArray[np.bool_]
HOURS_A_YEAR = 8760
# Weights above a day stand for repetition, not for the length of a snapshot.
_LONGEST_STEP_HOURS = 24.0


class Network:
    def __init__(self, stored: Stored) -> None:
        self.stored, self.steps = stored, len(stored.snapshots)
        self.has_periods = "period" in stored.snapshots
        self.periods: list[int | None] = stored.periods.index.tolist() if self.has_periods else [None]
        self.keys = ("period", "timestep") if self.has_periods else ("snapshot",)
        self._items: dict[str, dict[str, Asset]] = {}

    def items(self, table: str) -> Mapping[str, "Asset"]:
        """All the rows of a table, by name."""
        if table not in self._items:
            found = self.stored.tables.get(table)
            rows = {} if found is None else found.static.to_dict("index")
            names = () if found is None else found.static.index
            self._items[table] = {name: Asset(self, table, name, rows.get(name, {})) for name in names}
        return self._items[table]

    def assets(self, *tables: str) -> Iterator["Asset"]:
        """Those that are switched on. With periods, some may exist in none."""
        for table in tables or schema.COMPONENTS:
            yield from (asset for asset in self.items(table).values() if asset["active"])

    def candidates(self, *tables: str) -> Iterator["Asset"]:
        return (asset for asset in self.assets(*tables) if asset.extendable)

    def labels(self, steps: slice) -> dict[str, list[str]]:
        """Of the snapshots, as text, by the names of `keys`."""
        return {name: list(map(str, self.stored.snapshots[name].iloc[steps])) for name in self.keys}

    @cached_property
    def step_hours(self) -> float:
        hours = float(np.median(self.weights("stores")))
        return min(hours, _LONGEST_STEP_HOURS) if hours > 0 else 1.0

    @cached_property
    def period_of(self) -> NDArray[np.intp]:
        """Each snapshot's place in `periods`."""
        if not self.has_periods:
            return np.zeros(self.steps, np.intp)
        return np.searchsorted(self.stored.periods.index, self.stored.snapshots["period"])

    @cached_property
    def period_starts(self) -> Flags:
        return np.diff(self.period_of, prepend=-1) != 0

    @cached_property
    def first(self) -> Flags:
        return np.arange(self.steps) == 0

    def during(self, period: int | None) -> Flags:
        return np.ones(self.steps, bool) if period is None else self.period_of == self.periods.index(period)

    def weights(self, kind: str) -> Floats:
        return self.stored.snapshots[kind].to_numpy(float)

    def period_weights(self, kind: str) -> Floats:
        return self.stored.periods[kind].to_numpy(float) if self.has_periods else np.ones(1)

    @cached_property
    def cost_weight(self) -> float | Floats:
        return simplest(self.weights("objective") * self.period_weights("objective")[self.period_of])

    @cached_property
    def period_lengths(self) -> Floats:
        """In years, by the weights of the costs."""
        return np.bincount(self.period_of, self.weights("objective")) / HOURS_A_YEAR

    @cached_property
    def varying(self) -> dict[tuple[str, str], frozenset[str]]:
        """The assets that have a series, by table and attribute."""
        return {
            (name, attribute): frozenset(series.names)
            for name, table in self.stored.tables.items()
            for attribute, series in table.series.items()
            if schema.without_port(attribute) in schema.VARYING
            and schema.default(name, attribute) is not None
        }

    @cached_property
    def key(self) -> str:
        """The same for scenarios that differ only in the values of their series."""
        digest = hashlib.sha256(repr(self.periods).encode())
        for kind in ("objective", "stores", "generators"):
            digest.update(self.weights(kind).tobytes())
        digest.update(self.period_of.tobytes() + self.stored.periods.to_numpy(float).tobytes())
        for name, table in self.stored.tables.items():
            if name in schema.DEFAULTS:
                static = {c: v.tolist() for c, v in table.static.items() if not schema.is_result(c)}
                series = {a: list(s.names) for a, s in table.series.items() if not schema.is_result(a)}
                digest.update(
                    repr((name, list(table.static.index), static, series, table.piecewise)).encode()
                )
        return digest.hexdigest()

    def type_of(self, branch: "Asset") -> Mapping[str, Any] | None:
        """A type in the file takes the place of a standard one."""
        table, name = f"{branch.table.removesuffix('s')}_types", branch["type"]
        own = self.items(table)[name].static if name in self.items(table) else STANDARD_TYPES[table].get(name)
        return None if own is None else {**schema.DEFAULTS[table], **own}


@dataclass(frozen=True)
class StepNames(Sequence[str]):
    """Only a message needs one, so they are not spelt out for every snapshot of every year."""

    network: Network

    def __len__(self) -> int:
        return self.network.steps

    def __getitem__(self, step: Any) -> Any:
        if isinstance(step, slice):
            return list(map(" ".join, zip(*self.network.labels(step).values(), strict=True)))
        return " ".join(str(self.network.stored.snapshots[name].iloc[step]) for name in self.network.keys)


@dataclass(frozen=True, eq=False)
class Asset:
    """A row of a table. Buses, carriers and global constraints are read in the same way."""

    network: Network
    table: str
    name: str
    static: Mapping[str, Any]

    def __getitem__(self, attribute: str) -> Any:
        """None for a column that is neither stored nor has a default."""
        value = self.static.get(attribute)
        return schema.default(self.table, attribute) if value is None else value

    def __str__(self) -> str:
        return f"{self.component} {quote(self.name)}"

    @property
    def component(self) -> str:
        others = {"buses": "Bus", "carriers": "Carrier", "global_constraints": "GlobalConstraint"}
        return (schema.COMPONENTS | others)[self.table]

    @property
    def place(self) -> str:
        stored = self.network.stored
        return stored.tables[self.table].place + (f", scenario {stored.scenario}" if stored.scenario else "")

    def varies(self, attribute: str) -> bool:
        return self.name in self.network.varying.get((self.table, attribute), ())

    def value(self, attribute: str) -> Value:
        """Its series if it has one, or else the static value."""
        static = float(self[attribute])
        if not self.varies(attribute):
            return static
        if attribute not in self._series:
            self._series[attribute] = Series(methodcaller("column", self.table, attribute, self.name, static))
        return self._series[attribute]

    @cached_property
    def _series(self) -> dict[str, Series]:
        return {}

    @property
    def bus(self) -> str:
        return self["bus0" if "bus0" in schema.DEFAULTS[self.table] else "bus"]

    @cached_property
    def ports(self) -> dict[str, str]:
        """The buses that it is connected to, by column."""
        columns = ["bus"]
        if "bus0" in schema.DEFAULTS[self.table]:
            further = self.static if self.table in schema.DISPATCHED else ()
            columns = ["bus0", "bus1", *(c for c in further if re.fullmatch(r"bus([2-9]|[1-9]\d+)", c))]
        return {column: self[column] for column in columns if self[column]}

    @cached_property
    def carrier(self) -> str:
        if self["carrier"] or self.table not in ("stores", "lines", "links"):
            return self["carrier"]
        # The bus of an asset that is switched off is not checked.
        bus = self.network.items("buses").get(self.bus)
        return "" if bus is None else bus["carrier"]

    @cached_property
    def exists(self) -> Flags:
        """In each period."""
        if not self.network.has_periods or self.table == "loads":
            return np.ones(len(self.network.periods), bool)
        periods = np.array(self.network.periods)
        return (self["build_year"] <= periods) & (periods < self["build_year"] + self["lifetime"])

    def exists_in(self, period: int | None) -> bool:
        """With None, in any."""
        return bool(self.exists.any() if period is None else self.exists[self.network.periods.index(period)])

    @cached_property
    def active(self) -> float | Floats:
        """One at the snapshots where it exists."""
        return 1.0 if self.exists.all() else simplest(self.exists[self.network.period_of])

    def nominal(self, suffix: str = "") -> Any:
        """`p_nom`, `e_nom` or `s_nom`, or the attribute whose name goes on with the suffix."""
        if not suffix and self.table == "transformers" and (kind := self.network.type_of(self)):
            return float(kind["s_nom"])
        return self[schema.NOMINAL[self.table] + suffix]

    @property
    def extendable(self) -> bool:
        return self.table in schema.NOMINAL and self.nominal("_extendable")

    @property
    def module(self) -> float:
        """Zero if it has none."""
        return max(self.nominal("_mod"), 0.0)

    @property
    def investment(self) -> str:
        return f"{self.component}:{self.name}"

    @property
    def capital_cost(self) -> float:
        """Of one period, without `fom_cost`."""
        if math.isnan(self["overnight_cost"]):
            return self["capital_cost"]
        rate, life = self["discount_rate"], self["lifetime"]
        if math.isinf(life):
            annuity = max(rate, 0.0)
        else:
            annuity = rate / -math.expm1(-life * math.log1p(rate)) if rate else 1 / life
        return self["overnight_cost"] * annuity * float(self.network.period_lengths[0])

    @property
    def life_weight(self) -> float:
        """How many times its capital cost counts."""
        return float(self.network.period_weights("objective") @ self.exists)

    @cached_property
    def impedance(self) -> tuple[float, float]:
        """A line's or a transformer's `r_pu_eff` and `x_pu_eff`. They may be infinite or NaN."""
        kind, ohms = self.network.type_of(self), np.array([self["r"], self["x"]])
        with np.errstate(all="ignore"):
            if self.table == "lines":
                if kind:
                    ohms = np.array([kind["r_per_length"], kind["x_per_length"]]) * self["length"]
                    ohms = ohms / self["num_parallel"]
                per_unit = ohms / self.network.items("buses")[self.bus]["v_nom"] ** 2
            else:
                ratio = self["tap_ratio"]
                if kind:
                    reactive = np.sqrt(kind["vsc"] ** 2 - kind["vscr"] ** 2)
                    ohms = np.array([kind["vscr"], reactive]) / 100 / self["num_parallel"]
                    ratio = 1 + (self["tap_position"] - kind["tap_neutral"]) * kind["tap_step"] / 100
                per_unit = ohms / self.nominal() * ratio
        return float(per_unit[0]), float(per_unit[1])
