"""The files of a market, found by zone."""

from collections.abc import Iterable, Iterator, Sequence
from os.path import relpath
from pathlib import Path

from decomp.tables import (
    SeriesTable,
    Source,
    Table,
    check_times,
    first_few,
    is_there,
    read_series,
    read_table,
    saved_as,
    unused_tables,
)


class ZoneFiles(Source):
    def __init__(
        self, folder: Path, zones: Sequence[str], patterns: Iterable[str], fill_leap_day: bool
    ) -> None:
        """`patterns` are all that the configuration names."""
        super().__init__()
        self._folder, self._zones, self._fill_leap_day = folder, zones, fill_leap_day
        self._by_zone: dict[str, dict[str, str]] = {}
        self._paths = list(
            dict.fromkeys(folder / file for each in patterns for file in self._files(each).values())
        )
        self._series: dict[str, SeriesTable | None] = {}

    def tables(self, pattern: str, required: Sequence[str]) -> Iterator[Table]:
        files = self._files(pattern)
        if lacking := [zone for zone in self._zones if zone not in files]:
            self.notes.append(
                f"{_shown(pattern)} has no file, and so no players, for {first_few(lacking, 4)}."
            )
        for file in dict.fromkeys(files.values()):
            table = read_table(
                self._folder / file,
                self.faults,
                required=required,
                name=_shown(file),
                index="index",
                beside=self._paths,
            )
            if table is not None:
                self.record(table.digest)
                yield table

    def series(self, pattern: str | None) -> dict[str, SeriesTable]:
        """The table of each zone that has one."""
        files = self._files(pattern) if pattern else {}
        for file in (file for file in files.values() if file not in self._series):
            self._series[file] = table = read_series(
                self._folder / file,
                self.faults,
                name=_shown(file),
                beside=self._paths,
                fill_leap_day=self._fill_leap_day,
            )
            self.record(table.digest if table else "")
        return {zone: table for zone, file in files.items() if (table := self._series[file])}

    def missing(self, pattern: str, zone: str) -> tuple[str, str] | None:
        """If the zone lacks its file: its name, and a hint at another name that it may have."""
        file = _of_zone(pattern, zone)
        return None if zone in self._files(pattern) else (_shown(file), saved_as(self._folder / file))

    def finish(self, workbook: str | None) -> None:
        """Once all is read."""
        check_times(self._series.values(), self)
        unused = unused_tables([*self._paths, *([self._folder / workbook] if workbook else [])])
        # The workbook's folder holds those of other runs.
        shown = (
            _shown(Path(relpath(path, self._folder)).as_posix())
            for path in unused
            if not path.name.lower().startswith("config")
        )
        self.note("The configuration names none of these files, so they were not read", shown, 4)

    def _files(self, pattern: str) -> dict[str, str]:
        """`##` stands for the zone. Some zones may lack their file, but not all."""
        if pattern not in self._by_zone:
            files = {zone: _of_zone(pattern, zone) for zone in self._zones}
            found = {zone: file for zone, file in files.items() if is_there(self._folder / file)}
            self._by_zone[pattern] = found or files
        return self._by_zone[pattern]


def _of_zone(pattern: str, zone: str) -> str:
    return pattern.replace("\\", "/").replace("##", zone)


def _shown(file: str) -> str:
    return file.removeprefix("../")
