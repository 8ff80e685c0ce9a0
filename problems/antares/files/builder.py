"""The scenario builder: the columns and reservoir levels that the user chose for some years."""

from collections.abc import Mapping, Sequence

from decomp.tables import first_few, quote
from problems.antares.files.ini import to_number
from problems.antares.files.source import StudyTree
from problems.antares.study import Area, Draw, General

FILE = "settings/scenariobuilder.dat"
_KINDS = ("l", "h", "w", "s", "t", "r", "ntc", "bc", "hl", "hfl", "sts", "sta", "hgp")

Choices = dict[Draw, dict[int, int]]
Levels = dict[tuple[str, str, int], float]


def read_builder(source: StudyTree, general: General, variants: Mapping[Draw, int]) -> tuple[Choices, Levels]:
    choices: Choices = {}
    levels: Levels = {}
    if general.ruleset is None:
        return choices, levels
    if not source.has(FILE):
        source.notes.append(f"custom-scenario is on, but {FILE} is missing. All series are drawn.")
    parts, unknown = source.ini(FILE), list[str]()
    active = [part for part in parts if part.name.lower() == general.ruleset]
    if not active and any(part.entries for part in parts):
        known = first_few([part.name for part in parts if part.name], 5)
        remedy = f"Set active-rules-scenario to one of: {known}" if known else "Put its name above the rules"
        source.faults.add(FILE, f"has no ruleset {quote(general.ruleset)}. {remedy}.")
    for part in active:
        for entry in part.entries:
            words = [word.strip() for word in entry.key.split(",")]
            place = 3 if words[0] == "ntc" else 2
            if words[0] not in _KINDS or len(words) <= place or not words[place].isdecimal():
                part.fault(entry, "is not a rule. Write its kind, the area and the year, such as l,north,0.")
                continue
            year, value = int(words.pop(place)[:9]), to_number(entry.value)
            draw, is_level = tuple(words), words[0] in ("hl", "hfl")
            if (("h", words[1]) if is_level else draw) not in variants:
                unknown.append(",".join(words))
            elif year not in general.weights or entry.value.lower() in ("rand", "nan", "init", ""):
                continue
            elif is_level and value is not None and 0 <= value <= 1:
                levels[words[0], words[1], year] = value
            elif is_level:
                part.fault(entry, f"is {quote(entry.value)}. Write a level from 0 to 1.")
            elif value is None or value != int(value) or value < 0 or value > variants[draw] > 1:
                part.fault(entry, f"is {quote(entry.value)}. Write a column from 1 to {variants[draw]}.")
            elif value:
                choices.setdefault(draw, {})[year] = min(int(value), 2**31) - 1
    source.note(f"{FILE} has rules for series that are not in use", unknown, 3)
    return choices, levels


def check_final_levels(
    source: StudyTree, general: General, areas: Sequence[Area], levels: Levels, compat: bool
) -> None:
    """Whether the inflows can reach one shows only with the year's series. `compat` drops some."""
    hydros, idle = {area.name: area.hydro for area in areas}, []
    for (kind, area, year), level in levels.items():
        if kind != "hfl":
            continue
        hydro, rule = hydros[area], f"hfl,{area},{year} gives {area} a final level"
        if not hydro.capacity or hydro.water_values is not None:
            idle.append(area)
            continue
        low, _, high = hydro.curves[-1]
        wrong = {
            f"which needs its allocation to start in the first month, and that is month {hydro.first_month}. "
            f"Set [initialize reservoir date] of input/hydro/hydro.ini to {general.first_month}": (
                hydro.first_month != general.first_month
            ),
            "which needs the whole year. Set simulation.end = 365 in settings/generaldata.ini": (
                not general.whole_year
            ),
            f"which at {level:g} is outside the last day's rule curves in "
            f"input/hydro/common/capacity/reservoir_{area}.txt. Keep it from {low:g} to {high:g}": (
                not low <= level <= high
            ),
        }
        for reason in (reason for reason, holds in wrong.items() if holds):
            source.faults.add(FILE, f"{rule}, {reason}, or remove the rule.")
    source.note("A final level plays no part without a managed reservoir, or with water values", idle, 3)
    alone = [
        key for key in levels if key[0] == "hfl" and key[1] not in idle and ("hl", *key[1:]) not in levels
    ]
    treated = (
        "plays no part, as in Antares"
        if compat
        else "is honoured, though Antares and model.compat=true skip it"
    )
    source.note(f"A final level in a year with no first level (hl) {treated}", (key[1] for key in alone), 3)
    for key in alone if compat else ():
        source.correct("no final level without a first")
        del levels[key]
