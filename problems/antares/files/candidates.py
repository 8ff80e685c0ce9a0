"""`user/expansion/candidates.ini`, and the profiles that it names."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from decomp.tables import quote, suggest
from problems.antares.files.ini import Part
from problems.antares.files.matrix import parse_matrix
from problems.antares.files.source import StudyTree, to_id
from problems.antares.study import HOURS, Area, Array, Candidate, Cluster, Link, Profile, Storage

FOLDER = "user/expansion"
FLAT: Profile = (np.ones((HOURS, 1)),) * 2
_INSTALLED = "already-installed-"
_PROFILES = ("link-profile", "direct-link-profile", "indirect-link-profile")
_OF_LINKS = (*_PROFILES, *(_INSTALLED + key for key in (*_PROFILES, "capacity")))
_KEYS = (
    *("name", "link", "cluster", "storage", "annual-cost-per-mw", "max-investment", "unit-size", "max-units"),
    *("enable", "c", "candidate-type", "investment-type", "relaxed", "has-link-profile"),
    *_OF_LINKS,
)

Asset = Link | Cluster | Storage


@dataclass
class Candidates:
    enabled: list[Candidate] = field(default_factory=list)
    installed: dict[Link, tuple[float, Profile]] = field(default_factory=dict)
    names: set[str] = field(default_factory=set)
    """In lower case, with those that are switched off or at fault."""


def read_candidates(source: StudyTree, version: tuple[int, int], areas: Sequence[Area]) -> Candidates:
    assets: dict[str, dict[str, Asset]] = {
        "link": {link.name: link for area in areas for link in area.links},
        "cluster": {cluster.name: cluster for area in areas for cluster in area.clusters},
        "storage": {storage.name: storage for area in areas for storage in area.storages},
    }
    found = Candidates()
    for written in source.ini(f"{FOLDER}/candidates.ini"):
        part = spelt(written, "-", source)
        part.allow_only(_KEYS)
        if not part.require("name", "annual-cost-per-mw"):
            continue
        name = part.text("name")
        if name.lower() in found.names:
            part.fault("name", f"is {quote(name)} again. Give each candidate its own.")
        found.names.add(name.lower())
        asset, (most, unit_size) = _asset(part, assets), _size(part)
        if isinstance(asset, Link):
            installed = _profile(source, part, _INSTALLED)
            _check_columns(source, part, _INSTALLED, installed, asset, version)
            _install(part, asset, installed, found.installed)
        if asset is not None and part.flag("enable", True):
            cost, profile = part.number("annual-cost-per-mw", least=0), _profile(source, part, "")
            if isinstance(asset, Link):
                _check_columns(source, part, "", profile, asset, version)
            found.enabled.append(Candidate(name, asset, cost, most, unit_size, profile))
    return found


def spelt(part: Part, joiner: str, source: StudyTree) -> Part:
    """Older files join words by either mark, and write NA for a key that they do not use."""
    plain = Part(part.file, part.name, part.row, source.faults)
    for entry in part.entries:
        if entry.value.lower() not in ("na", "none"):
            plain.add(entry._replace(key=entry.key.replace("_", joiner).replace("-", joiner)))
    return plain


def _asset(part: Part, assets: Mapping[str, Mapping[str, Asset]]) -> Asset | None:
    kinds, name = [kind for kind in assets if kind in part], quote(part.text("name"))
    if len(kinds) != 1:
        part.fault(
            None, f"({name}) must name one link, cluster or storage. Write, say, link = north - south."
        )
        return None
    kind, written = kinds[0], part.text(kinds[0])
    mark = " - " if kind == "link" else "."
    ends = [to_id(end) for end in written.split(mark, 1)]
    asset = assets[kind].get(written.lower()) or assets[kind].get(mark.join(ends))
    if asset is None:
        turned = mark.join(reversed(ends))
        hint = f" Did you mean {quote(turned)}?" if turned in assets[kind] else suggest(written, assets[kind])
        part.fault(
            kind,
            f"of {name} is {quote(written)}, which is no {kind} of the study.{hint} Name one that it has.",
        )
    elif not isinstance(asset, Link):
        for key in filter(part.__contains__, _OF_LINKS):
            part.fault(key, f"is for links only. Remove it: the {kind} keeps its own capacity and series.")
        if not rated_power(asset) or (isinstance(asset, Cluster) and asset.must_run):
            part.fault(
                kind, f"of {name} is must-run or has no capacity, so it is no pattern. Name another {kind}."
            )
    return asset


def rated_power(asset: Cluster | Storage) -> float:
    return asset.units * asset.size if isinstance(asset, Cluster) else asset.withdrawal


def _size(part: Part) -> tuple[float, float | None]:
    most, size, units = (
        part.number("max-investment", least=0),
        part.number("unit-size", least=0),
        part.whole("max-units"),
    )
    if most and (size or units):
        part.fault("max-investment", "comes with unit-size or max-units. Keep one way to give the size.")
    elif "max-investment" not in part and not (size and "max-units" in part):
        part.fault(
            None,
            f"({quote(part.text('name'))}) has no size. Give max-investment, or unit-size and max-units.",
        )
    return (size * units, size) if size and not most else (most, None)


def _check_columns(
    source: StudyTree, part: Part, prefix: str, profile: Profile, link: Link, version: tuple[int, int]
) -> None:
    """A year takes the column that it takes of the link's capacities."""
    count = max(link.direct.variants, link.indirect.variants)
    for key, factors in zip((prefix + key for key in _PROFILES[1:]), profile, strict=True):
        if factors.shape[1] in (1, count):
            continue
        file = f"{FOLDER}/capa/{part.text(key)}"
        if version < (8, 2):
            source.notes.append(
                f"Before Antares 8.2 a link has one series, so only the first of {file} counts."
            )
            continue
        part.fault(
            key,
            f"of {quote(part.text('name'))} names {file}, which has {factors.shape[1]} columns, but the "
            f"capacities of the link {link.name} have {count}. Give it one, or give both as many.",
        )


def _install(part: Part, link: Link, profile: Profile, installed: dict[Link, tuple[float, Profile]]) -> None:
    capacity = part.number(_INSTALLED + "capacity", least=0)
    before, shape = installed.setdefault(link, (capacity, profile))
    if before and capacity and (before != capacity or not all(map(np.array_equal, shape, profile))):
        part.fault(
            _INSTALLED + "capacity",
            f"or its profile differs from that of another candidate on {link.name}. Give them the same.",
        )
    elif capacity:
        installed[link] = capacity, profile


def _profile(source: StudyTree, part: Part, prefix: str) -> Profile:
    both, direct, indirect = (_factors(source, part, prefix + key) for key in _PROFILES)
    if both is None:
        return FLAT[0] if direct is None else direct, FLAT[1] if indirect is None else indirect
    if direct is not None or indirect is not None:
        part.fault(
            prefix + _PROFILES[0], "comes with a direct or indirect profile. Keep one way to give them."
        )
    elif both.shape[1] > 2:
        part.fault(
            prefix + _PROFILES[0], f"has {both.shape[1]} columns. Give one, or a direct and an indirect one."
        )
    return both[:, :1], both[:, -1:]


def _factors(source: StudyTree, part: Part, key: str) -> Array | None:
    if key not in part:
        return None
    file, of = f"{FOLDER}/capa/{part.text(key)}", f"of {quote(part.text('name'))}"
    data = source.read(file, required=False)
    values = None if data is None else parse_matrix(file, data, source.faults)
    if not source.has(file):
        part.fault(key, f"{of} names {file}, which is missing. Put the file there.")
    elif values is not None and len(values) != HOURS:
        part.fault(
            key, f"{of} names {file}, which has {len(values)} rows. Give it {HOURS}, one for each hour."
        )
    elif values is not None and source.within(file, values, least=0):
        return values
    return None
