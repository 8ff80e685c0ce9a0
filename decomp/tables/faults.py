"""What is wrong with the input, collected so that one run reports all of it."""

from collections import Counter
from collections.abc import Iterable, Sequence
from difflib import get_close_matches

from decomp.base.errors import InputError

MAX_LINES = 20
MAX_LINES_A_COLUMN = 3


class Faults:
    """The faults found so far. `len` counts them all, those too many to show included."""

    def __init__(self) -> None:
        self._lines: list[str] = []
        self._counts: Counter[tuple[str, str | None]] = Counter()
        self._repeats = 0

    def __len__(self) -> int:
        return self._counts.total() + self._repeats

    def add(self, file: str, message: str, *, row: int | None = None, column: str | None = None) -> None:
        """Record a fault. `row` is the number that a spreadsheet shows, and 0 is no row."""
        # One bad column of a long table must not crowd out the faults of the other tables.
        if len(self._lines) == MAX_LINES or self._counts[file, column] >= MAX_LINES_A_COLUMN:
            self._counts[file, column] += 1
            return
        place = [file]
        if row:
            place.append(f"row {row}")
        if column is not None:
            place.append(f"column {_shorten(column)}")
        line = f"{', '.join(place)}: {message}"
        if line in self._lines:  # One row of a file may stand for several.
            self._repeats += 1
        else:
            self._counts[file, column] += 1
            self._lines.append(line)

    def lines(self) -> list[str]:
        hidden = self._counts.total() - len(self._lines)
        return [*self._lines, f"... and {hidden} more."] if hidden else list(self._lines)

    def raise_if_any(self) -> None:
        if self._lines:
            raise InputError("\n".join(self.lines()))


def quote(value: object) -> str:
    """A cell as a message shows it."""
    return f'"{_shorten(str(value))}"'


def first_few(names: Sequence[str], shown: int, count: int | None = None) -> str:
    """A list short enough for a message. `count` is its length if `names` is only its start."""
    more = (len(names) if count is None else count) - len(names[:shown])
    return ", ".join(names[:shown]) + (f" and {more} more" if more else "")


def suggest(name: str, known: Iterable[str], likeness: float = 0.7) -> str:
    """A sentence with the known name nearest to a misspelt one, led by a space, or nothing."""
    spellings = {other.casefold(): other for other in known}
    nearest = get_close_matches(name[:100].casefold(), spellings, n=1, cutoff=likeness)
    return f" Did you mean {quote(spellings[nearest[0]])}?" if nearest else ""


def _shorten(text: str) -> str:
    shown = "".join(letter if letter.isprintable() else " " for letter in text[:60])
    return shown + "..." if len(text) > 60 else shown
