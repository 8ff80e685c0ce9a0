"""A study folder, read and checked as a whole."""

from pathlib import Path

import numpy as np

from decomp import InputError
from decomp.tables import is_there, quote
from problems.antares.draws.columns import choose_columns, count_variants
from problems.antares.files.builder import check_final_levels, read_builder
from problems.antares.files.constraints import read_constraints
from problems.antares.files.general import read_general, read_version
from problems.antares.files.generators import read_inflows, read_weather
from problems.antares.files.hydro import HydroFiles, by_area
from problems.antares.files.links import read_links
from problems.antares.files.programme import read_criterion, read_programme
from problems.antares.files.source import StudyTree, to_id
from problems.antares.files.storage import read_storages
from problems.antares.files.thermal import read_clusters, read_renewables
from problems.antares.files.weather import Weather
from problems.antares.settings import ModelSettings
from problems.antares.study import HOURS, Area, BindingConstraint, Cluster, General, Series, Study

_SPILLS = {
    "non-dispatchable-power": "must-run",
    "dispatchable-hydro-power": "hydro",
    "other-dispatchable-power": "thermal",
}
_NODAL = (
    *_SPILLS,
    "spread-unsupplied-energy-cost",
    "spread-spilled-energy-cost",
    "filter-synthesis",
    "filter-year-by-year",
)
_COSTS = ("unserverdenergycost", "spilledenergycost")
_LISTS = {
    "input/thermal/clusters/{}/list.ini": "input/thermal/series/{}/*/*.txt",
    "input/links/{}/properties.ini": "input/links/{}/*.txt",
}
"""A list may be missing only if the data of its entries is too."""
_UNSUPPORTED = {
    "input/system.yml": "describes components of the modeler",
    "input/reserves/*/reserves.*": "describes reserve markets",
}


def read_study(root: Path, settings: ModelSettings) -> Study:
    source = StudyTree(root)
    version = read_version(source)
    source.faults.raise_if_any()
    general, names = read_general(source, version, settings), _area_names(source)
    source.faults.raise_if_any()
    for pattern, meaning in _UNSUPPORTED.items():
        for path in sorted(path for path in root.glob(pattern) if path.stat().st_size):
            source.faults.add(
                path.relative_to(root).as_posix(), f"{meaning}, which are not supported. Remove it."
            )
    weather = Weather(source, general, settings)
    areas = _areas(source, general, version, names, weather, settings)
    generators = {kind: read_weather(source, kind, names) for kind in sorted(weather.generated - {"hydro"})}
    inflows = read_inflows(source, general, names) if "hydro" in weather.generated else None
    constraints, groups = read_constraints(source, general, version, areas)
    variants = count_variants(general, areas, groups, source.faults)
    choices, levels = read_builder(source, general, variants)
    check_final_levels(source, general, areas, levels, settings.compat)
    source.finish(names)
    programme, programme_faults = None, ""
    sound = not source.faults
    try:
        programme = read_programme(source, general, version, areas, settings) if settings.candidates else None
        source.faults.raise_if_any()
    except InputError as error:
        if not sound:
            raise
        programme, programme_faults = None, str(error)
    columns = choose_columns(general, areas, variants, choices)
    storage = [draw for draw, count in variants.items() if draw[0] in ("sts", "sta") and count > 1]
    played = {year for year, weight in general.weights.items() if weight}
    if len(storage) > 1 and any(played - choices.get(draw, {}).keys() for draw in storage):
        source.correct("order of the storage draws")
    if settings.version != "9.1" and _depends_on_version(areas, constraints, general, settings):
        source.correct(settings.version)
    adequacy = read_criterion(source, areas, settings)
    return Study(
        root.resolve().name,
        version,
        source.digest,
        general,
        areas,
        constraints,
        generators,
        inflows,
        columns,
        levels,
        programme,
        programme_faults,
        source.notes,
        adequacy=adequacy,
    )


def _depends_on_version(
    areas: list[Area], constraints: list[BindingConstraint], general: General, settings: ModelSettings
) -> bool:
    """Whether the weekly problem differs from that of 9.1."""
    if not settings.is_current:
        return any(area.hydro.can_pump for area in areas)
    bound = (term.asset for constraint in constraints for term in constraint.terms)
    return any(area.hydro.capacity or area.storages for area in areas) or any(
        isinstance(asset, Cluster) and (asset.must_run or general.mode == "adequacy") for asset in bound
    )


def _area_names(source: StudyTree) -> list[str]:
    file, names = "input/areas/list.txt", set()
    for row, line in enumerate((source.read(file, required=True) or b"").decode().split("\n"), 1):
        if (name := to_id(line)) in names:
            source.faults.add(file, f"{quote(line)} has the id of an earlier area. Rename it.", row=row)
        if name:
            names.add(name)
    if not names and source.has(file):
        source.faults.add(file, "names no area. Write one a line.")
    return sorted(names)


def _areas(
    source: StudyTree,
    general: General,
    version: tuple[int, int],
    names: list[str],
    weather: Weather,
    settings: ModelSettings,
) -> list[Area]:
    costs = by_area(source, "input/thermal/areas.ini", _COSTS, names, required=True)
    hydro, areas = HydroFiles(source, general, weather, names, settings), []
    for name in names:
        for listed, data in _LISTS.items():
            is_listed, files = source.has(listed.format(name)), data.format(name)
            if (
                not is_listed
                and is_there(source.root / files.partition("*")[0])
                and any(source.root.glob(files))
            ):
                source.read(listed.format(name), required=True)
        nodal = source.merged(f"input/areas/{name}/optimization.ini")
        nodal.allow_only(_NODAL)
        wind, solar = (
            Series(np.zeros((HOURS, 1)), (kind[0], name), 1)
            if general.renewable_clusters
            else weather.of(kind, name)
            for kind in ("wind", "solar")
        )
        areas.append(
            Area(
                name=name,
                load=weather.of("load", name),
                wind=wind,
                solar=solar,
                other_generation=source.matrix(f"input/misc-gen/miscgen-{name}.txt", HOURS, 8).sum(axis=1),
                reserves=source.matrix(f"input/reserves/{name}.txt", HOURS, 4),
                unserved_cost=costs["unserverdenergycost"].number(name),
                spilled_cost=costs["spilledenergycost"].number(name),
                unserved_spread=nodal.number("spread-unsupplied-energy-cost"),
                spilled_spread=nodal.number("spread-spilled-energy-cost"),
                spills=frozenset(kind for key, kind in _SPILLS.items() if nodal.flag(key, not nodal.entries)),
                clusters=read_clusters(source, general, weather, name),
                renewables=read_renewables(source, weather, name) if general.renewable_clusters else [],
                storages=read_storages(source, general, name),
                hydro=hydro.read(name),
                links=read_links(source, general, version, name, names),
            )
        )
    weather.add_notes()
    return areas
