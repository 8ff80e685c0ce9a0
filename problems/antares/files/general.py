"""`study.antares` and `settings/generaldata.ini`."""

import calendar
import difflib
import re

from decomp.limits import BLOCKS
from decomp.tables import quote
from problems.antares.files.ini import Part, to_number
from problems.antares.files.source import StudyTree
from problems.antares.settings import MOST_YEARS, ModelSettings
from problems.antares.study import DAYS, Commitment, General

FILE = "settings/generaldata.ini"
GENERATORS = ("load", "hydro", "wind", "solar", "thermal")
_KINDS = (*GENERATORS, "renewables", "ntc")
_INCLUDES = (
    *("constraints", "hurdlecosts", "tc-minstablepower", "tc-min-ud-time"),
    *("dayahead", "strategicreserve", "spinningreserve", "primaryreserve"),
)
_SEEDS = (
    *("tsgen-wind", "tsgen-load", "tsgen-hydro", "tsgen-thermal", "tsgen-solar", "tsnumbers"),
    *("unsupplied-energy-costs", "spilled-energy-costs", "thermal-costs", "hydro-costs"),
    "initial-reservoir-levels",
)
DEFAULT_SEEDS = {name: 5489 + 1_000_000 * place for place, name in enumerate(_SEEDS)}
_MONTHS = "january february march april may june july august september october november december"
_CAPACITIES = {"true": "local-values", "false": "null-for-all-links", "infinite": "infinite-for-all-links"}
_CAPACITIES |= {name: name for name in (*_CAPACITIES.values(), "null-for-physical-links")}
_CAPACITIES |= {"infinite-for-physical-links": "infinite-for-physical-links", "enabled": "local-values"}
_MODES: dict[str, Commitment] = {"fast": "fast", "accurate": "accurate", "milp": "milp"}
_FLUCTUATIONS = {
    "free modulations": "free",
    "minimize ramping": "ramping",
    "minimize excursions": "excursions",
}
_SHEDDING = {"shave peaks": True, "accurate shave peaks": True, "minimize duration": False}
_STEERING = (
    *("mode", "nbyears", "simulation.start", "simulation.end", "first-month-in-year", "derated", "generate"),
    *("custom-scenario", "user-playlist", "active-rules-scenario", "intra-modal", "inter-modal"),
    *("simplex-range", "transmission-capacities", "unit-commitment-mode", "hydro-pricing-mode"),
    *("playlist_reset", "playlist_year +", "playlist_year -", "playlist_year_weight"),
    *("renewable-generation-modelling", "initial-reservoir-levels", "power-fluctuations"),
    *("include-adq-patch", "shedding-policy", "hydro-heuristic-policy", "hydro-pmax", "refreshtimeseries"),
    "accuracy-on-correlation",
    *(f"refreshinterval{kind}" for kind in GENERATORS),
    *("include-hurdle-cost-csr", *(f"nbtimeseries{kind}" for kind in (*GENERATORS, "links"))),
    *(f"include-{name}" for name in _INCLUDES),
    *(f"seed-{name}" for name in _SEEDS),
)
"""Unknown keys are many and mostly steer the output. Only near misses of these are refused."""


def read_version(source: StudyTree) -> tuple[int, int]:
    header = source.merged("study.antares", required=True)
    found = re.fullmatch(
        r"([0-9])([0-9])[0-9]|([0-9]{1,2})\.([0-9]{1,2})(?:\.[0-9]+)?", header.text("version")
    )
    major, minor = (int(part) for part in found.groups() if part) if found else (0, 0)
    if major not in (8, 9) and source.has("study.antares"):
        header.fault(
            "version", f"is {quote(header.text('version'))}. Convert the study to one of 8.0 to 9.x."
        )
    return major, minor


def read_general(source: StudyTree, version: tuple[int, int], settings: ModelSettings) -> General:
    data = source.merged(FILE, required=True)
    for entry in data.entries:
        if entry.key not in _STEERING and (
            near := difflib.get_close_matches(entry.key[:60], _STEERING, 1, 0.9)
        ):
            data.fault(entry, f"is not a key. Did you mean {quote(near[0])}?")
    derated = data.flag("derated")
    years = 1 if derated else settings.years or data.whole("nbyears", 1, 1, MOST_YEARS)
    listed = data.flag("user-playlist") and not (derated or settings.years)
    first_day = max(data.whole("simulation.start", 1, 0, DAYS), 1) - 1
    last_day = min(data.whole("simulation.end", DAYS, 1, DAYS + 1), DAYS)
    weeks = (last_day - first_day) // 7
    if weeks < 1:
        data.fault("simulation.end", "leaves no whole week after simulation.start. Make it later.")
    generated = _kinds(data, "generate") & set(GENERATORS)
    renewable_clusters = data.choice(
        "renewable-generation-modelling", {"aggregated": False, "clusters": True}, False
    )
    unused = {"wind", "solar"} if renewable_clusters else {"renewables"}
    months = {name: number for number, month in enumerate(_MONTHS.split()) for name in (month, month[:3])}
    custom = data.flag("custom-scenario") or data.flag("custom-ts-numbers")
    general = General(
        mode=data.choice(
            "mode",
            {"economy": "economy", "economic": "economy", "adequacy": "adequacy", "expansion": "expansion"},
            "economy",
        ),
        years=years,
        weights=_playlist(data, years) if listed else dict.fromkeys(range(years), 1.0),
        first_day=first_day,
        weeks=weeks,
        whole_year=last_day == DAYS,
        first_month=data.choice("first-month-in-year", months, 0),
        span=data.choice("simplex-range", {"week": 168, "day": 24}, 168),
        commitment=data.choice("unit-commitment-mode", _MODES, "fast"),
        includes=frozenset(name for name in _INCLUDES if data.flag(f"include-{name}", True)),
        capacities=data.choice("transmission-capacities", _CAPACITIES, "local-values"),
        generated=generated,
        variants={kind: max(data.whole(f"nbtimeseries{kind}", 1, 0, MOST_YEARS), 1) for kind in GENERATORS},
        refresh=_refresh(source, data, generated, years, settings.is_current and version >= (9, 3)),
        accurate_correlation=_kinds(data, "accuracy-on-correlation"),
        intra_modal=_kinds(data, "intra-modal") - unused,
        inter_modal=_kinds(data, "inter-modal") - unused - {"ntc"}
        if len(_kinds(data, "inter-modal")) > 1
        else frozenset(),
        derated=derated,
        ruleset=data.text("active-rules-scenario", "default ruleset").lower()
        if custom and not derated
        else None,
        renewable_clusters=renewable_clusters,
        hourly_hydro_limits=data.choice("hydro-pmax", {"daily": False, "hourly": True}, version == (9, 1)),
        layered_water=data.choice("hydro-pricing-mode", {"fast": False, "accurate": True}, False),
        maximise_generation=data.choice(
            "hydro-heuristic-policy", {"accommodate rule curves": False, "maximize generation": True}, False
        ),
        hot_start=data.text("initial-reservoir-levels").lower() == "hot start",
        fluctuations=data.choice("power-fluctuations", _FLUCTUATIONS, "free"),
        shaves_peaks=data.choice("shedding-policy", _SHEDDING, True),
        adequacy_patch=data.flag("include-adq-patch"),
        seeds={name: data.whole(f"seed-{name}", seed) for name, seed in DEFAULT_SEEDS.items()},
    )
    if len(general.weights) * weeks > BLOCKS:
        data.fault(
            "nbyears",
            f"makes {len(general.weights):,} years of {weeks} weeks, which are past the limit of "
            f"{BLOCKS:,} weeks. Play fewer years.",
        )
    if general.span == 24 and general.layered_water:
        data.fault("hydro-pricing-mode", "is accurate, which needs whole weeks. Set simplex-range = week.")
    return general


def month_starts(first_month: int) -> list[int]:
    """The first day of each month of the study's year, and the day after its last."""
    lengths = [calendar.monthrange(2001, (first_month + month) % 12 + 1)[1] for month in range(12)]
    return [sum(lengths[:month]) for month in range(13)]


def _refresh(
    source: StudyTree, data: Part, generated: frozenset[str], years: int, removed: bool
) -> dict[str, int]:
    """Clusters that force their own generation are refreshed without being asked."""
    asked = _kinds(data, "refreshtimeseries") & generated
    intervals = dict.fromkeys(GENERATORS, years)
    for kind in asked | ({"thermal"} - generated):
        intervals[kind] = min(max(data.whole(f"refreshinterval{kind}", 100), 1), years)
    renewed = sorted(kind for kind in asked if intervals[kind] < years)
    if not removed:
        source.note("Unlike Antares 9.3, this follows refreshtimeseries and makes new series of", renewed)
        return intervals
    source.note("Antares 9.3 has no refresh, so this study's refreshtimeseries plays no part for", renewed)
    if min(intervals.values()) < years:
        source.correct("no refresh")
    return dict.fromkeys(GENERATORS, years)


def _kinds(data: Part, key: str) -> frozenset[str]:
    words = frozenset(re.findall(r"[^\s,;]+", data.text(key).lower()))
    for word in sorted(words - set(_KINDS))[:1]:
        data.fault(key, f"names {quote(word)}. List only some of: {', '.join(_KINDS)}.")
    return words


def _playlist(data: Part, years: int) -> dict[int, float]:
    played, weights = set(range(years)), {}
    for entry in data.entries:
        year, _, weight = entry.value.partition(",")
        if entry.key == "playlist_reset":
            played = set(range(years)) if data.flag(entry.key) else set()
        elif not entry.key.startswith("playlist_year"):
            continue
        elif (number := to_number(year)) is None or number < 0 or number != int(number):
            data.fault(entry, f"is {quote(entry.value)}. Write a year, counted from 0.")
        elif entry.key == "playlist_year_weight":
            if (share := to_number(weight)) is None or share < 0:
                data.fault(
                    entry, f"is {quote(entry.value)}. Write a year, a comma and a weight of 0 or more."
                )
            weights[int(number)] = share or 0.0
        elif entry.key.endswith("+"):
            played.add(int(number))
        else:
            played.discard(int(number))
    chosen = {year: weights.get(year, 1.0) for year in sorted(played) if year < years}
    if not any(chosen.values()):
        data.fault("user-playlist", "is on, but no year has a weight. Add one with playlist_year + = 0.")
    return chosen
