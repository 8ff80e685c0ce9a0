"""The parameters of the load, wind, solar and hydro generators, under `input/KIND/prepro`."""

from collections.abc import Sequence

import numpy as np

from decomp.tables import quote, suggest
from problems.antares.draws.correlation import admissible, factor
from problems.antares.files.general import month_starts
from problems.antares.files.ini import Part, to_number
from problems.antares.files.matrix import parse_matrix
from problems.antares.files.source import StudyTree
from problems.antares.study import DAYS, HOURS, Array, General, HydroGenerator, Law, Process, WeatherGenerator

_CONVERSION = ("conversion", "transfer-function", "convertion")
_TRANSLATION = ("translation", "ts-average")
_WHEN = {"never": "", "before-conversion": "before", "after-conversion": "after"}
_SPELT = dict.fromkeys(("do not use", "none", "no"), "") | {
    words.format(when): when
    for when in ("before", "after")
    for words in ("{}", "{} conversion", "{} scaling", "add {} conversion", "add {} scaling")
}
_LAWS: dict[str, Law] = {"uniform": "uniform", "beta": "beta", "normal": "normal", "normale": "normal"}
_LAWS |= {"weibull": "weibull", "weibullshapea": "weibull", "gamma": "gamma", "gammashapea": "gamma"}
_LAWS |= {"weibul": "weibull", "weibulshapea": "weibull"}
_LAWS |= {law[0]: law for law in _LAWS.values()}
_LEAST_CAPACITY = 1e-6
_LARGEST = 5e8
_LONGEST_MEAN = 23
_PERSISTENCE = ("intermonthly-correlation", "intermonthlycorrelationvalue")


def certain_output(source: StudyTree, kind: str, area: str) -> Array | None:
    """By hour, if chance plays no part in it."""
    folder = f"input/{kind}/prepro/{area}"
    options = source.merged(f"{folder}/settings.ini")
    when, added = _translation(source, folder, options)
    if options.number("capacity", least=0) < _LEAST_CAPACITY:
        if when == "after" and added.any():
            source.correct("no translation without capacity")
            source.notes.append(f"{folder} has no capacity, so as in Antares its translation is not added.")
        return np.zeros(HOURS)
    shaped = source.matrix(f"{folder}/k.txt", 24, 12, absent=1.0).any()
    if (
        shaped
        or _converts(options)
        or (when == "before" and added.any())
        or _is_lifted(source, folder, options)
    ):
        return None
    return np.floor(added + 0.5)


def empty_parameters(source: StudyTree, folder: str) -> list[str]:
    """Of a generator that has a capacity."""
    if source.merged(f"{folder}/settings.ini").number("capacity") < _LEAST_CAPACITY:
        return []
    files = (f"{folder}/data.txt", f"{folder}/k.txt")
    return [file for file in files if source.has(file) and not (source.read(file, False) or b"").strip()]


def has_inflows(source: StudyTree, area: str) -> bool:
    energies = _energies(source, area)
    return bool((energies[:, 0] * energies[:, 3]).any())


def inflows_are_stored(source: StudyTree, area: str) -> bool:
    """Whether any go past the run of river."""
    energies = _energies(source, area)
    return bool((energies[:, 3] * (1 - energies[:, 4])).any())


def inflows_run_off(source: StudyTree, area: str) -> bool:
    """Whether any go to the run of river."""
    energies = _energies(source, area)
    return bool((energies[:, 0] * energies[:, 3] * energies[:, 4]).any())


def read_weather(source: StudyTree, kind: str, areas: Sequence[str]) -> WeatherGenerator:
    processes = [process for area in areas if (process := _process(source, kind, area))]
    places = [areas.index(process.area) for process in processes]
    file = f"input/{kind}/prepro/correlation.ini"
    months = [admissible(each[places][:, places]) for each in _correlations(source, file, areas)]
    for month in (month for month, matrix in enumerate(months) if matrix is None):
        _contradict(source, file, f"of month {month + 1} ")
        break
    return WeatherGenerator(processes, np.array([np.eye(len(places)) if m is None else m for m in months]))


def read_inflows(source: StudyTree, general: General, areas: Sequence[str]) -> HydroGenerator:
    file = "input/hydro/prepro/correlation.ini"
    correlation = _correlations(source, file, areas, monthly=False)[0]
    if not factor(correlation[None])[1][0]:
        _contradict(source, file, "")
    energies, patterns, persistence = [], [], []
    for area in areas:
        energies.append(_checked_energies(source, area))
        patterns.append(_pattern(source, general, area, energies[-1]))
        options = source.merged(f"input/hydro/prepro/{area}/prepro.ini")
        options.allow_only(_PERSISTENCE)
        persistence.append(options.number(_key(options, _PERSISTENCE), 0.5, 0, 1))
    return HydroGenerator(np.array(energies), np.array(patterns), np.array(persistence), correlation)


def _key(options: Part, spellings: Sequence[str]) -> str:
    return next((key for key in spellings if key in options), spellings[0])


def _converts(options: Part) -> bool:
    return options.flag(_key(options, _CONVERSION))


def _translation(source: StudyTree, folder: str, options: Part) -> tuple[str, Array]:
    key = _key(options, _TRANSLATION)
    word = options.text(key).lower()
    when = _SPELT[word] if word in _SPELT else options.choice(key, _WHEN, "")
    return when, source.matrix(f"{folder}/translation.txt", HOURS, 1)[:, 0] if when else np.zeros(HOURS)


def _is_lifted(source: StudyTree, folder: str, options: Part) -> bool:
    """A law with two ends keeps its values between them, even under a daily shape of zeros."""
    if options.choice("distribution", _LAWS, "beta") not in ("uniform", "beta"):
        return False
    ends = StudyTree(source.root).matrix(f"{folder}/data.txt", 12, 6)[:, 2:4]
    return bool(((ends[:, 0] > 0) | (ends[:, 1] < 0)).any())


def _process(source: StudyTree, kind: str, area: str) -> Process | None:
    folder = f"input/{kind}/prepro/{area}"
    options = source.merged(f"{folder}/settings.ini")
    options.allow_only(("distribution", "capacity", *_CONVERSION, *_TRANSLATION))
    if (capacity := options.number("capacity", least=0)) < _LEAST_CAPACITY:
        return None
    law: Law = options.choice("distribution", _LAWS, "beta")
    when, added = _translation(source, folder, options)
    return Process(
        area=area,
        law=law,
        capacity=capacity,
        monthly=_coefficients(source, f"{folder}/data.txt", law),
        shape=source.matrix(f"{folder}/k.txt", 24, 12, absent=1.0).T,
        conversion=_curve(source, f"{folder}/conversion.txt") if _converts(options) else None,
        before=added if when == "before" else None,
        after=added if when == "after" else None,
    )


def _coefficients(source: StudyTree, file: str, law: Law) -> Array:
    sound = not source.faults
    data = source.matrix(file, 12, 6, absent=None, least=-_LARGEST, most=_LARGEST)
    if sound and source.faults:
        return data
    alpha, beta, gamma, delta, theta, mu = data.T
    wrong = {
        "has a theta below zero. Write 0 or more in column 5.": theta < 0,
        f"has a mu of a day or more. Keep column 6 from 1 to {_LONGEST_MEAN}.": mu >= _LONGEST_MEAN + 1,
    }
    if law in ("uniform", "beta"):
        wrong["has its lower end, gamma, above its upper end, delta. Swap columns 3 and 4."] = gamma > delta
    if law == "beta":
        wrong["has no beta law. Give alpha and beta, columns 1 and 2, values above zero."] = (
            np.minimum(alpha, beta) < 0
        ) | (alpha + beta == 0)
    if law == "normal":
        wrong["has a deviation below zero. Write 0 or more in column 2."] = beta < 0
    if law in ("weibull", "gamma"):
        wrong[f"has no {law} law. Keep alpha, column 1, from 1 to 50, and beta, column 2, above zero."] = (
            (alpha < 1) | (alpha > 50) | (beta <= 0)
        )
        tail = np.log(1e4) ** (1 / np.maximum(alpha, 1)) if law == "weibull" else np.log(1e4) * alpha
        wrong["has its lower end, gamma, beyond the law's tail. Lower column 3."] = gamma > beta * tail
    source.refuse_rows(file, wrong)
    return data


def _curve(source: StudyTree, file: str) -> Array | None:
    """The first and the last point stand for the two infinities."""
    data = source.read(file, required=True)
    points = None if data is None else parse_matrix(file, data, source.faults)
    if points is None:
        return None
    if len(points) != 2 or points.shape[1] < 3:
        source.faults.add(
            file, "is no curve. Give it two rows of three or more points, or conversion = false."
        )
    elif (flat := np.diff(points[0, 1:-1]) <= 0).any():
        message = "has a point that does not lie beyond the one before. Sort them by the first row."
        source.faults.add(file, message, row=1, column=str(flat.argmax() + 3))
    elif source.within(file, points, -np.inf):
        return points[:, 1:-1]
    return None


def _correlations(source: StudyTree, file: str, areas: Sequence[str], monthly: bool = True) -> Array:
    """Among all areas, for each month."""
    parts, matrices = source.ini(file), np.tile(np.eye(len(areas)), (12, 1, 1))
    header = next((part for part in parts if part.name.lower() == "general"), None)
    modes = {"annual": False} | ({"monthly": True} if monthly else {})
    by_month = header is not None and header.choice("mode", modes, False)
    sections: dict[str, int | slice] = {"annual": slice(None)} | {str(month): month for month in range(12)}
    places = {area: place for place, area in enumerate(areas)}
    for part in (part for part in parts if part is not header):
        if (name := part.name.lower()) not in sections:
            part.fault(None, "is not a section. Write [annual], or a month from [0] to [11].")
        for entry in part.entries if name in sections and (name != "annual") == by_month else ():
            ends, value = [end.strip() for end in entry.key.split("%")], to_number(entry.value)
            if len(ends) != 2 or ends[0] == ends[1]:
                part.fault(entry, "is not a pair of areas. Write, say, north%south = 0.5.")
            elif unknown := [end for end in ends if end not in places]:
                hint = suggest(unknown[0], areas)
                part.fault(entry, f"names {quote(unknown[0])}, which is no area.{hint} Correct or remove it.")
            elif value is None or abs(value) > 1:
                part.fault(entry, f"is {quote(entry.value)}. Write a correlation from -1 to 1.")
            else:
                one, other = (places[end] for end in ends)
                matrices[sections[name], one, other] = matrices[sections[name], other, one] = value
    return matrices


def _contradict(source: StudyTree, file: str, which: str) -> None:
    message = "contradict each other: their matrix is not positive semi-definite. Weaken some of them."
    source.faults.add(file, f"has correlations {which}that {message}")


def _energies(source: StudyTree, area: str) -> Array:
    return source.matrix(f"input/hydro/prepro/{area}/energy.txt", 12, 5)


def _checked_energies(source: StudyTree, area: str) -> Array:
    energies = _energies(source, area)
    wrong = {
        "has a number below zero. Write 0 or more.": (energies < 0).any(axis=1),
        "has a least energy above the greatest. Swap columns 3 and 4.": energies[:, 2] > energies[:, 3],
        "has a share of run of river above 1. Keep column 5 from 0 to 1.": energies[:, 4] > 1,
    }
    source.refuse_rows(f"input/hydro/prepro/{area}/energy.txt", wrong)
    return energies


def _pattern(source: StudyTree, general: General, area: str, energies: Array) -> Array:
    file, starts = f"input/hydro/common/capacity/inflowPattern_{area}.txt", month_starts(general.first_month)
    pattern = source.matrix(file, DAYS, 1, absent=1.0, least=0)[:, 0]
    wet = np.roll(energies[:, 0] * energies[:, 3], -general.first_month) > 0
    for month in np.flatnonzero(wet & (np.add.reduceat(pattern, starts[:-1]) < 1e-6))[:1]:
        message = "starts a month of zeros, whose inflows would have no day. Give some day a weight."
        source.faults.add(file, message, row=starts[month] + 1)
    return pattern
