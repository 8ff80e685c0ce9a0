"""The time file: which rows and columns of the core belong to which stage."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from decomp import InputError
from decomp.tables import Faults
from problems.mps.model import Column, MpsModel, Row, some
from problems.mps.parsing import Pass, parse
from problems.mps.records import LineError, Record

_SECTIONS = ("TIME", "NAME", "PERIODS", "ROWS", "COLUMNS")


@dataclass(frozen=True)
class Stage:
    period: str
    rows: dict[str, Row]
    columns: dict[str, Column]


def read_stages(path: Path, core: MpsModel) -> tuple[tuple[Stage, Stage], list[str]]:
    """The stages, and the notes on how they were read."""
    (first, second), notes = parse(path, lambda lines: (_stages(lines, core), lines.notes))
    faults = Faults()
    for name, row in first.rows.items():
        later = [column for column in row.terms if column in second.columns]
        if held := [column for column in later if row.terms.pop(column)]:
            faults.add(
                f"{path}",
                f"the first-stage row {name} holds the second-stage column {some(held)}. "
                f"Move the row to {second.period}.",
            )
    faults.raise_if_any()
    return (first, second), notes


def _stages(lines: Pass, core: MpsModel) -> tuple[Stage, Stage]:
    sections: dict[str, list[Record]] = {"PERIODS": [], "ROWS": [], "COLUMNS": []}
    path, section = lines.path, None
    for record in lines:
        # An explicit file lists its periods a name a line.
        header = record.header(_SECTIONS)
        if header in _SECTIONS:
            section = header
        elif section in sections:
            sections[section].append(record)
        else:
            raise record.error("data outside a section. Put the header PERIODS before it.")

    periods = sections["PERIODS"]
    explicit = bool(sections["ROWS"] or sections["COLUMNS"])
    for record in periods:
        try:
            record.expect(
                [1, 3] if explicit else [3], "the period's first column, its first row and its name"
            )
        except LineError as error:
            lines.add(error)
    lines.stop_if_faulty()
    names = [record.fields[-1] for record in periods]
    if len(names) > 2:
        raise periods[2].error(
            f"there are {len(names)} stages ({some(names)}), and more than two stages are not supported. "
            "Merge the later periods, if they may be decided together."
        )
    if len(set(names)) < 2:
        raise InputError(f"{path}: two periods are needed. List them under PERIODS, each with its own name.")

    constraints = core.constraints()
    if explicit:
        listed = [
            _listed(lines, sections["ROWS"], "row", core.rows, names),
            _listed(lines, sections["COLUMNS"], "column", core.columns, names),
        ]
        lines.stop_if_faulty()
        faults = Faults()
        for kind, needed, given in zip(
            ("row", "column"), (list(constraints), list(core.columns)), listed, strict=True
        ):
            if missing := [name for name in needed if name not in given]:
                faults.add(
                    f"{path}",
                    f"no period is given for {some(missing)}. List every {kind} in {kind.upper()}S.",
                )
        faults.raise_if_any()
        rows, columns = ({name for name, period in given.items() if period == names[1]} for given in listed)
    else:
        columns = _from(lines, periods, 0, "column", list(core.columns))
        rows = _from(lines, periods, 1, "row", list(core.rows))
        lines.stop_if_faulty()
        if periods[0].fields[0] in columns:
            raise periods[1].error(
                f"{names[1]} does not start after {names[0]}. List the periods in the order of the core."
            )
    first, second = (
        Stage(
            period,
            {name: row for name, row in constraints.items() if (name in rows) == later},
            {name: column for name, column in core.columns.items() if (name in columns) == later},
        )
        for period, later in zip(names, (False, True), strict=True)
    )
    if not (first.columns and second.columns):
        raise InputError(f"{path}: a period has no columns. Give each at least one.")
    return first, second


def _from(lines: Pass, periods: list[Record], place: int, kind: str, names: list[str]) -> set[str]:
    """The second stage's names in the implicit layout: all from its first one on."""
    unknown = [record for record in periods if record.fields[place] not in names]
    for record in unknown:
        lines.add(record.error(f"the core file has no {kind} {record.fields[place]}. Correct the name."))
    return set() if unknown else set(names[names.index(periods[1].fields[place]) :])


def _listed(
    lines: Pass, records: list[Record], kind: str, known: Mapping[str, object], periods: list[str]
) -> dict[str, str]:
    """The period of each name in the explicit layout."""
    given: dict[str, str] = {}
    for record in records:
        try:
            record.expect([2], f"a {kind} and its period")
            name, period = record.fields
            if name not in known:
                raise record.error(f"the core file has no {kind} {name}. Correct the name.")
            if period not in periods:
                raise record.error(f"there is no period {period}. Use {' or '.join(periods)}.")
            if given.setdefault(name, period) != period:
                raise record.error(f"{name} is already in {given[name]}. Keep one line.")
        except LineError as error:
            lines.add(error)
    return given
