"""Short-term storage."""

import re

from decomp.tables import quote
from problems.antares.files.ini import Part
from problems.antares.files.source import StudyTree
from problems.antares.study import HOURS, WEEK, General, Storage, StorageRule

_SIZES = ("injectionnominalcapacity", "withdrawalnominalcapacity", "reservoircapacity")
_KEYS = (
    *_SIZES,
    *("name", "group", "enabled", "efficiency", "efficiencywithdrawal", "initiallevel", "initialleveloptim"),
    *("penalize-variation-injection", "penalize-variation-withdrawal", "allow-overflow"),
)
_SHARES = {"PMAX-injection": 1.0, "PMAX-withdrawal": 1.0, "lower-rule-curve": 0.0, "upper-rule-curve": 1.0}
_COSTS = ("injection", "withdrawal", "level", "variation-injection", "variation-withdrawal")
_VARIABLES = {name: name for name in ("injection", "withdrawal", "netting")}
_OPERATORS = {name: name for name in ("less", "greater", "equal")}


def read_storages(source: StudyTree, general: General, area: str) -> list[Storage]:
    parts = source.by_id(f"input/st-storage/clusters/{area}/list.ini", "name")
    return [_storage(source, general, area, name, part) for name, part in parts]


def _storage(source: StudyTree, general: General, area: str, name: str, part: Part) -> Storage:
    part.allow_only(_KEYS)
    part.require(*_SIZES)
    folder = f"input/st-storage/series/{area}/{name}"
    profiles = {}
    for file, default in _SHARES.items():
        blank = not (source.read(f"{folder}/{file}.txt", required=False) or b"").strip()
        # Unlike elsewhere, an empty file means the default here.
        path = "" if blank else f"{folder}/{file}.txt"
        profiles[file] = source.matrix(path, HOURS, 1, absent=default, least=0, most=1)[:, 0]
    profiles |= {
        f"cost-{kind}": source.matrix(f"{folder}/cost-{kind}.txt", HOURS, 1)[:, 0] for kind in _COSTS
    }
    if (crossed := profiles["lower-rule-curve"] > profiles["upper-rule-curve"]).any():
        message = "is above upper-rule-curve.txt. Lower it."
        source.faults.add(f"{folder}/lower-rule-curve.txt", message, row=int(crossed.argmax()) + 1)
    injection, withdrawal, capacity = (part.number(key, least=0) for key in _SIZES)
    gained, spent = part.number("efficiency", 1, 0), part.number("efficiencywithdrawal", 1, 0)
    if gained > spent:
        part.fault("efficiency", f"would make energy. Write a share of at most {spent:g}, such as 0.88.")
    return Storage(
        name=f"{area}.{name}",
        area=area,
        title=part.text("name") or part.name,
        enabled=part.flag("enabled", True),
        injection=injection,
        withdrawal=withdrawal,
        capacity=capacity,
        efficiency=gained,
        withdrawal_efficiency=spent,
        final_level=None if part.flag("initialleveloptim") else part.number("initiallevel", 0.5, 0, 1),
        overflows=part.flag("allow-overflow"),
        smoothed=tuple(
            kind for kind in ("injection", "withdrawal") if part.flag(f"penalize-variation-{kind}")
        ),
        inflow=source.series(f"{folder}/inflows.txt", ("sts", area, name)),
        profiles=profiles,
        rules=_rules(source, general, area, name),
    )


def _rules(source: StudyTree, general: General, area: str, storage: str) -> list[StorageRule]:
    folder, rules = f"input/st-storage/constraints/{area}/{storage}", []
    if source.has(file := f"input/st-storage/constraints/{area}/additional-constraints.ini") and source.ini(
        file
    ):
        source.faults.add(
            file, "is in the layout of a preview of 9.2. Move each constraint into its storage's folder."
        )
    for name, part in source.by_id(f"{folder}/additional-constraints.ini"):
        part.allow_only(("variable", "operator", "hours", "enabled", "name"))
        if not (part.flag("enabled", True) and part.require("variable", "operator", "hours")):
            continue
        if general.span < WEEK:
            part.fault(None, "needs whole weeks. Set simplex-range = week, or enabled = false.")
        text = part.text("hours")
        sets = [
            tuple(int(hour[:4]) for hour in re.findall("[0-9]+", group))
            for group in re.findall(r"\[[^\[\]]*\]", text)
        ]
        if (
            not sets
            or re.search(r"[^][0-9, ]", text)
            or any(not 1 <= hour <= WEEK for hours in sets for hour in hours)
        ):
            part.fault("hours", f"is {quote(text)}. Write sets of hours from 1 to 168, such as [1, 2], [24].")
        variable, operator = (
            part.choice("variable", _VARIABLES, "netting"),
            part.choice("operator", _OPERATORS, "less"),
        )
        bound = source.series(f"{folder}/rhs_{name}.txt", ("sta", area, storage, name))
        rules += [
            StorageRule(f"{area}.{storage}.{name}.{number}", variable, operator, hours, bound, part.row or 0)
            for number, hours in enumerate(sets, 1)
            if hours
        ]
    return rules
