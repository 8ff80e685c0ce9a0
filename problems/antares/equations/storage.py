"""Short-term storage, whose level comes round within the week."""

import numpy as np

from problems.antares.equations.week import Values, Week, relation
from problems.antares.study import WEEK
from problems.antares.system import System
from problems.antares.year import Hours

_KINDS = ("injection", "withdrawal", "level")


def add(week: Week, system: System) -> None:
    storages, names = system.storages, [storage.name for storage in system.storages]
    moved = {kind: week.sized(kind, storages, floored=False) for kind in _KINDS[:2]}
    moved["level"] = level = week.sized("stock", storages)
    prices = {kind: week.series(f"{kind}_cost", names) for kind in _KINDS}
    inflow = week.series("storage_inflow", names)
    overflow = week.variable("storage_overflow", [s.name for s in storages if s.overflows], 0, None)
    rules = [rule.name for storage in storages for rule in storage.rules]
    applies, bound = week.series("rule_hours", rules), week.series("rule_bound", rules)
    areas = {area.name: area for area in system.areas}
    for storage in storages:
        s, area = storage.name, areas[storage.area]
        injection, withdrawal = moved["injection"][s], moved["withdrawal"][s]
        netting = storage.efficiency * injection - storage.withdrawal_efficiency * withdrawal
        lost = overflow[s] if storage.overflows else 0.0
        week.supply[area.name].append(withdrawal - injection)
        if system.settings.is_current and "hydro" in area.spills:
            week.spillable[area.name].append(withdrawal)
        week.require("storage_level", s, (level[s] - week.around(level[s], -1) - netting + lost, inflow[s]))
        week.costs["storage"] += [prices[kind][s] * moved[kind][s] for kind in _KINDS]
        week.costs["storage"].append((area.spilled_cost + area.hydro.overflow_premium) * lost)
        for rule in storage.rules:
            amount = applies[rule.name] * (netting if rule.variable == "netting" else moved[rule.variable][s])
            week.require(
                "storage_rule", rule.name, relation(amount, rule.operator, bound[rule.name]), over=WEEK
            )
    for kind in _KINDS[:2]:
        smoothed = [storage.name for storage in storages if kind in storage.smoothed]
        price, swing = (
            week.series(f"{kind}_swing_cost", smoothed),
            week.variable(f"{kind}_swing", smoothed, 0, None),
        )
        for s in smoothed:
            change = moved[kind][s] - week.around(moved[kind][s], -1)
            week.require(f"{kind}_rise", s, change <= swing[s])
            week.require(f"{kind}_fall", s, -change <= swing[s])
            week.costs["storage"].append(price[s] * swing[s])


def values(hours: Hours) -> Values:
    storages, rows, span = hours.system.storages, hours.hours, hours.system.general.span
    if not storages:
        return {}
    scales = np.array([hours.scale(storage) for storage in storages])

    def profile(file: str) -> np.ndarray:
        return hours.table(storage.profiles[file][rows] for storage in storages)

    found = {f"{kind}_cost": profile(f"cost-{kind}") for kind in _KINDS}
    for kind in _KINDS[:2]:
        found[f"most_{kind}"] = (
            profile(f"PMAX-{kind}") * scales * [getattr(storage, kind) for storage in storages]
        )
        found[f"{kind}_swing_cost"] = profile(f"cost-variation-{kind}")[
            :, [kind in s.smoothed for s in storages]
        ]
    for end, curve in (("least", profile("lower-rule-curve")), ("most", profile("upper-rule-curve"))):
        for place, storage in enumerate(storages):
            if storage.final_level is not None:
                curve[span - 1 :: span, place] = storage.final_level
        found[f"{end}_stock"] = curve * scales * [storage.capacity for storage in storages]
    rules = [rule for storage in storages for rule in storage.rules]
    found["rule_hours"] = hours.table(np.isin(np.arange(1, WEEK + 1), rule.hours) for rule in rules)
    found["rule_bound"] = found["rule_hours"] * hours.table(hours.hourly(rule.bound) for rule in rules)
    # More of a storage brings no more water.
    return found | {"storage_inflow": hours.table(s.enabled * hours.hourly(s.inflow) for s in storages)}
