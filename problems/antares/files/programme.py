"""`user/expansion`: its settings, year weights and additional constraints."""

from collections.abc import Sequence

from decomp.tables import first_few, quote, suggest
from problems.adequacy import Adequacy, read_adequacy
from problems.antares.files.candidates import FOLDER, Candidates, read_candidates, spelt
from problems.antares.files.ini import Part, to_number
from problems.antares.files.source import StudyTree
from problems.antares.settings import ModelSettings
from problems.antares.study import Area, Condition, General, Programme

_KEYS = (
    *("uc_type", "master", "optimality_gap", "relative_gap", "max_iteration", "timelimit"),
    *("yearly_weights", "additional_constraints"),
    # These steer the original's own algorithm, and leave the answer alone.
    *("solver", "log_level", "separation_parameter", "relaxed_optimality_gap", "batch_size", "method"),
    *("cut_type", "week_selection", "ampl.solver", "ampl.presolve", "ampl.solve_bounds_frequency"),
    *("master_solution_tolerance", "cut_coefficient_tolerance", "cache_problems", "nb_cuts_per_iter"),
)
_CRITERION = f"{FOLDER}/adequacy_criterion/adequacy_criterion.yml"
_ENDLESS = ("inf", "+inf", "+infini", "-inf")
_SIGNS = {"less_or_equal": "less", "greater_or_equal": "greater", "equal": "equal"}


def read_programme(
    source: StudyTree, general: General, version: tuple[int, int], areas: Sequence[Area], model: ModelSettings
) -> Programme | None:
    if not source.has(f"{FOLDER}/candidates.ini"):
        if source.has(f"{FOLDER}/settings.ini"):
            source.notes.append(f"{FOLDER} has no candidates.ini, so its settings play no part.")
        return None
    candidates = read_candidates(source, version, areas)
    settings = spelt(source.merged(f"{FOLDER}/settings.ini"), "_", source)
    settings.allow_only(_KEYS)
    binaries, conditions = _conditions(source, _named(source, settings, "additional_constraints"), candidates)
    if model.years and "yearly_weights" in settings:
        source.notes.append("With model.years all years weigh the same, so yearly-weights plays no part.")
    return Programme(
        candidates=candidates.enabled,
        installed=candidates.installed,
        binaries=binaries,
        conditions=conditions,
        accurate=settings.choice("uc_type", {"expansion_fast": False, "expansion_accurate": True}, False),
        relaxed=settings.choice("master", {"integer": False, "full_integer": False, "relaxed": True}, False),
        weights=None if model.years else _weights(source, settings, general),
        limits=_limits(settings),
    )


def read_criterion(source: StudyTree, areas: Sequence[Area], model: ModelSettings) -> Adequacy | None:
    """As in Xpansion, the file counts only if the method is asked for."""
    if not model.adequacy_criterion:
        if source.has(_CRITERION):
            source.notes.append(f"{_CRITERION} plays a part only with model.adequacy_criterion=true.")
        return None
    adequacy = read_adequacy(source.root / _CRITERION, "Set model.adequacy_criterion=false")
    adequacy.check_areas(area.name for area in areas)
    source.record(adequacy.fingerprint)
    return adequacy


def _limits(settings: Part) -> dict[str, float]:
    def stated(key: str) -> bool:
        return key in settings and settings.text(key).lower() not in _ENDLESS

    limits = {"gap": settings.number("relative_gap", 1e-6, 0, 0.999), "absolute_gap": 1.0}
    if (share := to_number(settings.text("optimality_gap").removesuffix("%"))) and settings.text(
        "optimality_gap"
    ).endswith("%"):
        limits["gap"] = min(max(share / 100, limits["gap"]), 0.999)
    elif stated("optimality_gap"):
        limits["absolute_gap"] = settings.number("optimality_gap", least=0)
    if stated("max_iteration"):
        limits["max_iterations"] = settings.whole("max_iteration", 1, 1, 10**18)
    if stated("timelimit") and (seconds := settings.number("timelimit", 1, 1e-3)) < 1e9:
        limits["time_limit"] = seconds
    return limits


def _named(source: StudyTree, settings: Part, key: str) -> str | None:
    """The file that a setting names: in its own folder or, as in older studies, beside the settings."""
    if key not in settings:
        return None
    files = [f"{FOLDER}/{key.partition('_')[2]}/{settings.text(key)}", f"{FOLDER}/{settings.text(key)}"]
    for file in filter(source.has, files):
        return file
    settings.fault(key, f"names {files[0]}, which is missing. Put the file there.")
    return None


def _weights(source: StudyTree, settings: Part, general: General) -> dict[int, float] | None:
    if (file := _named(source, settings, "yearly_weights")) is None:
        return None
    lines = enumerate((source.read(file, required=True) or b"").decode().split("\n"), 1)
    weights = []
    for row, line in ((row, line) for row, line in lines if line.strip()):
        if (weight := to_number(line)) is None or weight < 0:
            source.faults.add(
                file, f"{quote(line)} is not a weight. Write one number of 0 or more a line.", row=row
            )
        weights.append(1.0 if weight is None else weight)
    played = list(general.weights)
    if len(weights) != len(played):
        years = first_few([str(year + 1) for year in played], 8)
        settings.fault(
            "yearly_weights",
            f"names {file}, which has {len(weights)} weights, but the playlist of settings/generaldata.ini "
            f"has {len(played)} years ({years}). Give one line for each year that is played.",
        )
    elif not any(weights):
        source.faults.add(file, "has only zeros. Give some year a weight.")
    return dict(zip(played, weights, strict=False))


def _conditions(
    source: StudyTree, file: str | None, candidates: Candidates
) -> tuple[dict[str, str], list[Condition]]:
    parts = source.ini(file) if file else []
    variables = {candidate.name.lower(): candidate.name for candidate in candidates.enabled}
    binaries: dict[str, str] = {}
    known, conditions = set(candidates.names), list[Condition]()
    for part in (part for part in parts if part.name.lower() == "variables"):
        for entry in part.entries:
            binary = entry.value.lower()
            if entry.key not in candidates.names:
                part.fault(
                    entry,
                    f"is not a candidate.{suggest(entry.key, candidates.names)} Correct it or remove it.",
                )
            elif not binary or binary in known:
                part.fault(entry, f"names its binary {quote(binary)}. Give it a name of its own.")
            elif entry.key in variables:
                binaries[binary] = variables[entry.key]
            known.add(binary)
    variables |= {binary: binary for binary in binaries}
    for part in (part for part in parts if part.name.lower() != "variables"):
        part.require("sign", "rhs")
        keys = dict.fromkeys(entry.key for entry in part.entries if entry.key not in ("name", "sign", "rhs"))
        for key in sorted(keys.keys() - known):
            part.fault(key, f"is no candidate or binary.{suggest(key, known)} Correct it or remove it.")
        terms = {variables[key]: part.number(key) for key in keys if key in variables}
        name = part.text("name") or part.name
        if any(name == other.name for other in conditions):
            part.fault("name", f"is {quote(name)} again. Give each constraint its own.")
        conditions.append(Condition(name, terms, part.choice("sign", _SIGNS, "less"), part.number("rhs")))
    return binaries, conditions
