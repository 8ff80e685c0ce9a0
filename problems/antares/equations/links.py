"""Flows on links, their capacities and hurdle costs: equations (4) to (6)."""

from dataclasses import dataclass
from typing import Any

from problems.antares.equations.week import Values, Week
from problems.antares.study import Array, Link
from problems.antares.system import System
from problems.antares.year import Hours

WAYS = ("direct", "indirect")


@dataclass(frozen=True)
class Flow:
    terms: list[tuple[float, Any]]
    """Its variables, each with its sign."""
    total: Any
    capacities: tuple[Any, Any] | None


def add(week: Week, system: System, planned: bool) -> dict[Link, Flow]:
    """A link with hurdle costs has a variable for each way from its loop flow. Any other has one."""
    limited = [link for link in system.links if not link.unlimited or (planned and link in system.installed)]
    rated = [week.series(f"{way}_capacity", [link.name for link in limited]) for way in WAYS]
    growing = [c.name for link in system.links for c in week.candidates.get(link, ())]
    profiles = [week.series(f"{way}_profile", growing) for way in WAYS]
    priced = [link.name for link in system.links if link.hurdles is not None]
    hurdles = [week.series(f"{way}_hurdle", priced) for way in WAYS]
    looped = [link.name for link in system.links if link.loop_flow is not None]
    loop_flow = week.series("loop_flow", looped)
    direct, indirect = (week.variable(f"{way}_flow", priced, 0, None) for way in WAYS)
    free = week.variable(
        "free_flow", [link.name for link in system.links if link.hurdles is None], None, None
    )

    flows = {}
    for link in system.links:
        name, terms, base = link.name, [], 0.0
        if link.hurdles is None:
            terms = [(1.0, free[name])]
        else:
            terms, base = (
                [(1.0, direct[name]), (-1.0, indirect[name])],
                0.0 if link.loop_flow is None else loop_flow[name],
            )
            week.costs["hurdles"].append(hurdles[0][name] * direct[name] + hurdles[1][name] * indirect[name])
        total, capacities = base + sum(sign * variable for sign, variable in terms), None
        if name in rated[0]:
            added = week.candidates.get(link, ())
            capacities = tuple(
                own[name] + sum(profile[c.name] * week.built(c) for c in added)
                for own, profile in zip(rated, profiles, strict=True)
            )
            # Where a loop flow may not fit, only the two ways together can be limited.
            apart = link.hurdles is not None and not (name in loop_flow and link in system.installed)
            ways = (base + direct[name], indirect[name] - base) if apart else (total, -total)
            for way, used, capacity in zip(WAYS, ways, capacities, strict=True):
                week.require(f"{way}_capacity_limit", name, (None, used - capacity, 0.0))
        flows[link] = Flow(terms, total, capacities)
        week.supply[link.origin].append(-total)
        week.supply[link.end].append(total)
    week.expression("flow", {link.name: flow.total for link, flow in flows.items()})
    return flows


def values(hours: Hours) -> Values:
    system, rows, found = hours.system, hours.hours, {}
    planned = hours.investing or hours.plan is not None
    limited = [link for link in system.links if not link.unlimited or (planned and link in system.installed)]
    for place, way in enumerate(WAYS):
        found[f"{way}_capacity"] = hours.table(_capacity(hours, link, place, planned) for link in limited)
        found[f"{way}_hurdle"] = hours.table(
            k.hurdles[rows, place] for k in system.links if k.hurdles is not None
        )
        found[f"{way}_profile"] = hours.table(
            hours.profile(link, c.profile[place])
            for link in system.links
            for c in system.candidates.get(link, ())
        )
    found["loop_flow"] = hours.table(
        link.loop_flow[rows] for link in system.links if link.loop_flow is not None
    )
    return found


def _capacity(hours: Hours, link: Link, way: int, planned: bool) -> Array:
    if not (planned and link in hours.system.installed):
        return hours.hourly((link.direct, link.indirect)[way])
    installed, profile = hours.system.installed[link]
    capacity = installed * hours.profile(link, profile[way])
    for candidate in hours.system.candidates.get(link, ()):
        if hours.plan:
            capacity = capacity + hours.plan[candidate.name] * hours.profile(link, candidate.profile[way])
    return capacity
