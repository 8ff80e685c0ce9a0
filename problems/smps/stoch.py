"""The stoch file: INDEP, BLOCKS and SCENARIOS sections, each made into independent factors."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass, field
from math import inf, isfinite
from pathlib import Path

import numpy as np

from decomp.limits import CELLS
from problems.mps.model import MpsModel, some
from problems.mps.parsing import Pass, parse
from problems.mps.records import LineError, Record
from problems.smps import rounding
from problems.smps.distribution import Continuous, Discrete, Distribution
from problems.smps.entries import Entry, bound_entries, row_entries
from problems.smps.laws import LAWS
from problems.smps.stages import Stage

_SECTIONS = ("INDEP", "BLOCKS", "SCENARIOS")
_REFUSED = ("NODES", "DISTRIB", "CHANCE", "ICC", "SIMPLE", "ROBUST", "PLINQUAD")
_KEYWORDS = {"STOCH", "NAME", *_SECTIONS, *_REFUSED}
_MODES = ("REPLACE", "ADD", "MULTIPLY")
_SKIPPED = "after a faulty header"


@dataclass
class _Outcome:
    name: str
    probability: float
    values: dict[Entry, float] = field(default_factory=dict)
    parent: "_Outcome | None" = None
    """Gives the entries that this outcome does not list. Without one, the core does."""


@dataclass
class _Factor:
    label: str
    record: Record
    outcomes: list[_Outcome] = field(default_factory=list)
    continuous: Continuous | None = None
    written: list[str] = field(default_factory=list)
    """The probabilities as the file has them."""


def read_stoch(path: Path, core: MpsModel, stages: tuple[Stage, Stage]) -> tuple[Distribution, list[str]]:
    """The distribution, and the notes on how it was read."""
    return parse(path, lambda lines: _Reader(core, stages).read(lines))


class _Reader:
    def __init__(self, core: MpsModel, stages: tuple[Stage, Stage]) -> None:
        self.core = core
        self.first, self.second = stages
        self.section, self.law, self.mode = "", "DISCRETE", "REPLACE"
        self.factors: dict[Hashable, _Factor] = {}
        self.owners: dict[Entry, _Factor] = {}
        self.scenarios: dict[str, _Outcome] = {}
        self.open: _Factor | None = None
        self.laws: set[str] = set()
        self.cost_bounds = False
        self.complete = True
        """No outcome was lost to a fault, so the probabilities can be summed."""

    def read(self, lines: Pass) -> tuple[Distribution, list[str]]:
        for record in lines:
            try:
                self._line(record)
            except LineError as error:
                lines.add(error)
        rescaled = self._rescaled(lines) if self.complete else []
        lines.stop_if_faulty()
        factors: list[Discrete | Continuous] = []
        for factor in self.factors.values():
            try:
                factors.append(factor.continuous or self._discrete(factor))
            except LineError as error:
                lines.add(error, misfit=False)

        notes = [f"The parameters of {law} are read as {LAWS[law].parameters}." for law in sorted(self.laws)]
        if rescaled:
            notes.append(f"Probabilities were rescaled to sum to 1, for {some(rescaled)}.")
        if self.cost_bounds:
            notes.append("The sixth field of an SC line, a bound on the scenario's cost, is not used.")
        return Distribution(factors), [*notes, *lines.notes]

    def _line(self, record: Record) -> None:
        if header := record.header(_KEYWORDS):
            self._header(record, header)
        elif self.section == "INDEP":
            self._outcome(record, self._element)
        elif self.section == "BLOCKS" and self._opens(record, "BL"):
            self._outcome(record, self._block)
        elif self.section == "SCENARIOS" and self._opens(record, "SC"):
            self._outcome(record, self._scenario)
        elif self.section != _SKIPPED:
            self._values(record)

    def _outcome(self, record: Record, read: Callable[[Record], None]) -> None:
        try:
            read(record)
        except LineError:
            self._stand_in(record)
            if self.section == "SCENARIOS" and len(record.fields) > 1:  # It may be a later one's parent.
                self.scenarios.setdefault(record.fields[1].strip("'\""), _Outcome("", 0.0))
            raise

    def _stand_in(self, record: Record) -> None:
        """A factor with no label takes the values that follow a faulty line, so that they are checked."""
        self.open, self.complete = _Factor("", record, [_Outcome("", 0.0)]), False

    def _rescaled(self, lines: Pass) -> list[str]:
        """The factors whose probabilities miss 1 by their rounding. Any other miss is a fault."""
        rescaled = []
        for factor in self.factors.values():
            total = sum(outcome.probability for outcome in factor.outcomes) if factor.outcomes else 1.0
            if not rounding.is_rounding(abs(total - 1), factor.written):
                fault = f"the probabilities of {factor.label} sum to {total:.9g}. Make them sum to 1."
                lines.add(factor.record.error(fault), misfit=False)
            elif abs(total - 1) > 1e-12:
                rescaled.append(f"{factor.label} ({total:.12g})")
        return rescaled

    def _header(self, record: Record, header: str) -> None:
        self.section, self.law, self.mode, self.open = _SKIPPED, "DISCRETE", "REPLACE", None
        complete, self.complete = self.complete, False
        if header not in ("STOCH", "NAME", *_SECTIONS):
            raise record.error(f"the section {header[:40]} is not supported. Use {', '.join(_SECTIONS)}.")
        laws = ["DISCRETE", *(LAWS if header == "INDEP" else ())]
        for word in map(str.upper, record.fields[1:] if header in _SECTIONS else ()):
            if word in _MODES:
                self.mode = word
            elif word in laws:
                self.law = word
            else:
                raise record.error(f"{header} {word} is not supported. Use {', '.join([*laws, *_MODES])}.")
        self.section, self.complete = header, complete

    def _opens(self, record: Record, code: str) -> bool:
        """Whether this is a BL or SC line, and not one for a column that has such a name."""
        name, *rest = record.fields
        return name.upper() == code and not (name in self.core.columns and rest and rest[0] in self.core.rows)

    def _element(self, record: Record) -> None:
        layout = "a column or RHS, a row, a value, the period if you like, and a probability"
        record.expect([4, 5, 6], layout)
        entries, place = bound_entries(record, self.core) or (row_entries(record, 1, self.core), 2)
        record.expect([place + 2, place + 3], layout)
        if len(record.fields) == place + 3:
            self._period(record, record.fields[-2])
        if not entries:
            return
        factor = self.factors.setdefault(entries, _Factor(str(entries[0]), record))
        if factor.continuous or (factor.outcomes and self.law != "DISCRETE"):
            raise record.error(f"{factor.label} already has a law, on line {factor.record.line}. Keep one.")
        if self.law == "DISCRETE":
            factor.outcomes.append(_Outcome("", self._probability(record, -1, factor)))
            self._assign(record, place, entries, factor)
            return
        law, parameters = LAWS[self.law], (record.number(place), record.number(-1))
        if not law.valid(*parameters):
            raise record.error(f"these parameters do not make a {self.law} law. Give {law.parameters}.")
        self.laws.add(self.law)
        for entry in entries:
            self._claim(record, entry, factor)
        offset, scale = np.array([self._change(record, entry) for entry in entries]).T
        factor.continuous = Continuous(entries, law, parameters, offset, scale)

    def _block(self, record: Record) -> None:
        record.expect([3, 4], "BL, the block's name, its period and a probability")
        if len(record.fields) == 4:
            self._period(record, record.fields[2])
        name = record.fields[1]
        self.open = self.factors.setdefault(f"BL {name}", _Factor(f"the block {name}", record))
        outcomes = self.open.outcomes
        outcomes.append(
            _Outcome("", self._probability(record, -1, self.open), parent=outcomes[0] if outcomes else None)
        )

    def _scenario(self, record: Record) -> None:
        record.expect([4, 5, 6], "SC, the scenario's name, its parent or ROOT, a probability and a period")
        name, parent = (text.strip("'\"") or text for text in record.fields[1:3])
        # A scenario may branch in the first period, as long as it leaves that period's data alone.
        if len(record.fields) > 4 and record.fields[4].casefold() != self.first.period.casefold():
            self._period(record, record.fields[4])
        if len(record.fields) == 6:
            record.limit(5)
            self.cost_bounds = True
        if name in self.scenarios:
            raise record.error(f"there is already a scenario called {name}. Rename one of them.")
        if parent not in self.scenarios and parent.upper() != "ROOT":
            raise record.error(f"the parent {parent} is not an earlier scenario. Name one, or write ROOT.")
        self.open = self.factors.setdefault("SC", _Factor("the scenarios", record))
        self.scenarios[name] = _Outcome(
            name, self._probability(record, 3, self.open), parent=self.scenarios.get(parent)
        )
        self.open.outcomes.append(self.scenarios[name])

    def _values(self, record: Record) -> None:
        if self.open is None:
            self.section, self.complete = self.section or _SKIPPED, False
            raise record.error("data with no owner. Put INDEP, or a BL or SC line in its section, before it.")
        if bound := bound_entries(record, self.core):
            entries, place = bound
            record.expect([place + 1], "the bound's type, a set name, a column and a value")
            self._assign(record, place, entries, self.open)
            return
        record.expect([3, 5], "a column or RHS, then one or two pairs of row and value")
        for place in range(1, len(record.fields), 2):
            self._assign(record, place + 1, row_entries(record, place, self.core), self.open)

    def _assign(self, record: Record, place: int, entries: tuple[Entry, ...], factor: _Factor) -> None:
        """Put a value into the factor's latest outcome."""
        values = factor.outcomes[-1].values
        for entry in entries:
            offset, scale = self._change(record, entry)
            value = offset + scale * record.limit(place)
            if not isfinite(value) and (entry.kind, value) not in (
                ("lower bound", -inf),
                ("upper bound", inf),
            ):
                raise record.error(f"{entry} cannot be infinite. Give a number below 1e20 in size.")
            if self._in_first_stage(entry) and value == entry.value(self.core):
                continue
            self._claim(record, entry, factor)
            if entry in values and factor.label:
                raise record.error(f"{entry} has a second value in this outcome. Keep one.")
            values[entry] = value

    def _change(self, record: Record, entry: Entry) -> tuple[float, float]:
        """The offset and scale that turn a listed number into the entry's value."""
        if self.mode == "REPLACE":
            return 0.0, 1.0
        if not isfinite(base := entry.value(self.core)):
            raise record.error(
                f"{entry} is infinite in the core, so {self.mode} cannot change it. Use REPLACE."
            )
        return (base, 1.0) if self.mode == "ADD" else (0.0, base)

    def _in_first_stage(self, entry: Entry) -> bool:
        return entry.row in self.first.rows if entry.row else entry.column in self.first.columns

    def _claim(self, record: Record, entry: Entry, factor: _Factor) -> None:
        if self._in_first_stage(entry):
            raise record.error(
                f"{entry} is in {self.first.period}, and randomness in the first stage is not supported. "
                "Put its value in the core file, or move it to the second stage."
            )
        if factor.label and (owner := self.owners.setdefault(entry, factor)) is not factor:
            raise record.error(f"{entry} is already random, from line {owner.record.line}. Give it one law.")

    def _period(self, record: Record, name: str) -> None:
        if name.casefold() == self.second.period.casefold():
            return
        if name.casefold() == self.first.period.casefold():
            raise record.error(
                f"randomness in the first stage is not supported. Use the period {self.second.period}."
            )
        raise record.error(f"the time file has no period {name}. Use {self.second.period}.")

    def _probability(self, record: Record, place: int, factor: _Factor) -> float:
        if not 0 <= (probability := record.number(place)) <= 1 + rounding.ALWAYS:
            raise record.error(f"{probability:g} is not a probability. Give a number from 0 to 1.")
        factor.written.append(record.fields[place])
        return probability

    def _discrete(self, factor: _Factor) -> Discrete:
        outcomes = factor.outcomes
        entries = list(dict.fromkeys(entry for outcome in outcomes for entry in outcome.values))
        if len(outcomes) * len(entries) > CELLS:
            raise factor.record.error(
                f"{len(outcomes):,} outcomes of {len(entries):,} random entries are past the limit of "
                f"{CELLS:,} values. List fewer, or use INDEP or BLOCKS."
            )
        for entry in entries:
            self._require_core(factor, entry)
        places = {entry: place for place, entry in enumerate(entries)}
        core = np.array([entry.value(self.core) for entry in entries], float)
        rows = {id(outcome): row for row, outcome in enumerate(outcomes)}
        values = np.empty((len(outcomes), len(entries)))
        for row, outcome in enumerate(outcomes):
            values[row] = values[rows[id(outcome.parent)]] if outcome.parent else core
            values[row, [places[entry] for entry in outcome.values]] = list(outcome.values.values())
        weightless = [outcome for outcome in outcomes if outcome.probability == 0]
        outcomes = [outcome for outcome in outcomes if outcome.probability > 0]
        if len(entries) == 1 and not outcomes[0].name:
            # In order of value, a draw is a true quantile, which is what stratified sampling gains from.
            outcomes.sort(key=lambda outcome: values[rows[id(outcome)], 0])
        probabilities = np.array([outcome.probability for outcome in outcomes])
        return Discrete(
            entries,
            values[[rows[id(outcome)] for outcome in outcomes]],
            probabilities / probabilities.sum(),
            [outcome.name for outcome in outcomes if outcome.name],
            [(outcome.name, values[rows[id(outcome)]].copy()) for outcome in weightless],
        )

    def _require_core(self, factor: _Factor, entry: Entry) -> None:
        """An outcome that leaves an entry out needs a value to fall back on."""
        if entry.kind == "range":
            row = self.core.rows[entry.row]
            absent = (row.range is None and row.kind != "E") or not isfinite(row.range or 0.0)
            if not isfinite(row.rhs):
                raise factor.record.error(
                    f"{entry} needs a finite right-hand side. Give one in the core file."
                )
        else:
            absent = entry.kind == "right-hand side" and not isfinite(entry.value(self.core))
        if absent and any(o.parent is None and entry not in o.values for o in factor.outcomes):
            raise factor.record.error(
                f"{entry} has no finite value in some outcomes of {factor.label}. Give one in the core file."
            )
