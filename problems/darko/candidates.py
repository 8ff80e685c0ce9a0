"""What may be built."""

from collections.abc import Sequence

from decomp.tables import Faults, fold, quote, suggest
from problems.darko import configuration
from problems.darko.market import Candidate, Line, Unit


def read_candidates(
    stated: configuration.Configuration, units: Sequence[Unit], file: str, faults: Faults
) -> list[Candidate]:
    found: dict[str, Candidate] = {}
    for number, entry in enumerate(stated.candidate, 1):
        name = entry.name or entry.unit or entry.line or str(number)
        try:
            assets, capacity = _line(entry, stated.zones) if entry.unit is None else _unit(entry, units)
            if name in found or (entry.unit and any(other.assets == assets for other in found.values())):
                raise ValueError("is there twice. Give each its own name and unit.")
            found[name] = Candidate(
                name, assets, capacity, entry.annual_cost * stated.days / 365, entry.divisible
            )
        except ValueError as error:
            faults.add(f"{file}, candidate {quote(name)}", str(error))
    return list(found.values())


def _unit(entry: configuration.Candidate, units: Sequence[Unit]) -> tuple[tuple[Unit | Line, ...], float]:
    by_name = {unit.name: unit for unit in units}
    if entry.line is not None or entry.capacity is not None:
        raise ValueError("is a unit, whose size is its PowerCapacity. Remove line and capacity.")
    if (unit := by_name.get(str(entry.unit))) is None:
        raise ValueError(
            f"names no unit in use.{suggest(str(entry.unit), by_name)} Add it to the supply side."
        )
    if entry.divisible and unit.order in ("Block", "Flexible"):
        raise ValueError(
            f"has a {unit.order.lower()} order, so it is built whole or not at all. Remove divisible."
        )
    return (unit,), unit.capacity


def _line(entry: configuration.Candidate, zones: Sequence[str]) -> tuple[tuple[Unit | Line, ...], float]:
    if entry.line is None or entry.capacity is None:
        raise ValueError("builds nothing. Give it a unit, or a line and its capacity.")
    spellings = {fold(zone): zone for zone in zones}
    ends = [spellings.get(fold(end), "") for end in entry.line.split("->")]
    if len(ends) != 2 or not all(ends) or ends[0] == ends[1]:
        raise ValueError(f"{quote(entry.line)} is not a line. Write two of the zones, as A -> B.")
    return (Line(*ends), Line(*ends[::-1]))[: 1 + entry.both_ways], entry.capacity
