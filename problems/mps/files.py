"""Which paths are MPS input, and which SMPS. Every command imports this, so it must stay light."""

import re
from pathlib import Path

from decomp import InputError

CORE, TIME, STOCH = (".cor", ".core"), (".tim", ".time"), (".sto", ".stoch")
MPS, LISTING = (".mps",), (".smps",)
# A search, not a parse, so that an options file with a syntax error still gets its own message.
_OPTION = re.compile(rb'"(MASTER_NAME|STRUCTURE_FILE|INPUTROOT|SLAVE_WEIGHT(_VALUE)?)"')


def recognises(path: Path) -> bool:
    try:
        return (is_single(path) or bool(_options_files(path))) and not is_smps(path)
    except OSError:
        return False


def is_single(path: Path) -> bool:
    return suffix(path) in MPS and path.is_file()


def is_smps(path: Path) -> bool:
    """Whether `path` is meant as an SMPS problem, complete or not."""
    try:
        if path.is_dir():
            return bool(with_suffix(path, CORE + TIME + STOCH + LISTING))
        return suffix(path) in CORE + TIME + STOCH + LISTING or is_core(path)
    except OSError:
        return False


def is_core(path: Path) -> bool:
    """Whether an .mps file belongs to a triple. Beside another core it may be the extensive form."""
    if suffix(path) not in MPS:
        return False
    cores, times, stochs, alike = (with_suffix(path.parent, kind) for kind in (CORE, TIME, STOCH, MPS))
    if not namesakes(times + stochs, path):
        return bool(times + stochs) and not cores and len({stem(file) for file in alike}) == 1
    if namesakes(cores, path):
        return False
    # A collection names an extensive form after its stoch file, and the core after the time file.
    for time in [] if namesakes(times, path) else nearest(times, path) or times[:1]:
        if cores or namesakes(alike, time):
            return _has_second_stage(path, time)
    return True


def _has_second_stage(path: Path, time: Path) -> bool:
    """Whether it has the last name that the time file lists. An extensive form renames it by scenario."""
    from problems.mps.records import records, text_of

    try:
        names = [record.fields[0] for record in records(time) if len(record.fields) > 1]
        return not names or bool(re.search(rb"\s%b\s" % re.escape(names[-1].encode()), text_of(path)))
    except InputError:  # The reader reports it.
        return True


def find_options(path: Path) -> Path:
    """The options file that `path` is, or the only one that it holds."""
    first, *others = _options_files(path) or [path]
    if others:
        names = " or ".join(file.name for file in [first, *others])
        raise InputError(f"{path}: the options file could be {names}. Give the path of the one you mean.")
    return first


def is_packed(path: Path) -> bool:
    return path.suffix.lower() == ".gz"


def suffix(path: Path) -> str:
    return (Path(path.stem) if is_packed(path) else path).suffix.lower()


def stem(path: Path) -> str:
    return (Path(path.stem) if is_packed(path) else path).stem


def located(path: Path) -> Path:
    """A file that another one names may since have been packed."""
    packed = Path(f"{path}.gz")
    try:
        return packed if packed.is_file() and not path.exists() else path
    except OSError:
        return path


def is_file(path: Path) -> bool:
    """Packed or not. A name that the system refuses is none."""
    try:
        return located(path).is_file()
    except OSError:
        return False


def with_suffix(folder: Path, suffixes: tuple[str, ...]) -> list[Path]:
    return sorted(file for file in folder.iterdir() if suffix(file) in suffixes and file.is_file())


def lookalikes(folder: Path, suffixes: tuple[str, ...]) -> list[Path]:
    """Also those with a further suffix, such as town.sto.txt. There are none in a folder that is closed."""
    try:
        files = sorted(file for file in folder.iterdir() if not file.name.startswith("."))
        return [file for file in files if set(map(str.lower, file.suffixes)) & {*suffixes} and file.is_file()]
    except OSError:
        return []


def namesakes(files: list[Path], path: Path) -> list[Path]:
    return [file for file in files if stem(file).casefold() == stem(path).casefold()]


def nearest(files: list[Path], path: Path) -> list[Path]:
    """Those with the longest name that begins that of `path`, as cargo.cor is for cargo-16.sto."""
    starts = [file for file in files if stem(path).casefold().startswith(stem(file).casefold())]
    return namesakes(files, max(starts, key=lambda file: len(stem(file)))) if starts else []


def _options_files(path: Path) -> list[Path]:
    return [file for file in (sorted(path.iterdir()) if path.is_dir() else [path]) if _has_options(file)]


def _has_options(path: Path) -> bool:
    if path.suffix.lower() != ".json" or not path.is_file():
        return False
    with path.open("rb") as file:
        return _OPTION.search(file.read(1 << 16).replace(b"\0", b"")) is not None  # UTF-16 too.
