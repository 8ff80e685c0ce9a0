"""One pass over a file's records, which gathers its faults, and the choice between its two layouts."""

from collections.abc import Callable, Iterator
from pathlib import Path
from typing import TypeVar

from decomp import InputError
from decomp.tables import Faults, first_few
from problems.mps.records import LineError, Record, records

T = TypeVar("T")

_MOST_FAULTS = 1000
"""After so many, the file is in the other layout or in another format."""


class Pass:
    """Yields the records before ENDATA. A reader adds the fault of each, and goes on with the next."""

    def __init__(self, path: Path, *, fixed: bool) -> None:
        self.path, self._fixed = path, fixed
        self.notes: list[str] = []
        self._lines: dict[str, list[int]] = {}
        """Where each fault was found."""
        self.misfits = 0
        """How many faults a wrong layout could have caused."""
        self.reached = 0

    def __iter__(self) -> Iterator[Record]:
        record, lines = Record(self.path, 1, [], False), records(self.path, fixed=self._fixed)
        for record in lines:
            self.reached = record.line
            if record.header(["ENDATA"]) == "ENDATA":
                if rest := next(lines, None):
                    self.notes.append(
                        f"{self.path.name}: what follows ENDATA is not read (line {rest.line})."
                    )
                return
            if self.misfits >= _MOST_FAULTS:
                raise record.error("there are too many faults to read on. Check the file's format.")
            yield record
        raise record.error("the file ends without ENDATA. Check that it is complete, and add that line.")

    def add(self, error: LineError, *, misfit: bool = True) -> None:
        self._lines.setdefault(error.fault, []).append(error.line)
        self.misfits += misfit

    def stop_if_faulty(self) -> None:
        """Before checks in which the faults so far would cause false ones."""
        if self._lines:
            raise _Faulty

    def error(self) -> InputError:
        faults = Faults()
        for fault, own in sorted(self._lines.items(), key=lambda item: item[1][0]):
            first, *others = map(str, dict.fromkeys(own))
            again = f" The same goes for line{'s' * (len(others) > 1)} {first_few(others, 4)}." * bool(others)
            faults.add(f"{self.path}, line {first}", fault + again)
        return InputError("\n".join(faults.lines()))


class _Faulty(Exception):
    pass


def parse(path: Path, reader: Callable[[Pass], T]) -> T:
    """Read in the free layout, or failing that in the fixed one, whose names may hold spaces."""
    passes = Pass(path, fixed=False), Pass(path, fixed=True)
    for lines in passes:
        try:
            found = reader(lines)
            lines.stop_if_faulty()
            return found
        except LineError as error:
            lines.add(error)
        except _Faulty:
            pass
    # The layout that more lines fit is the one that was meant.
    raise min(passes, key=lambda lines: (-lines.reached, lines.misfits)).error()
