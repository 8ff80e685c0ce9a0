"""Which three files make up an SMPS problem. Every command imports this, so it must stay light."""

from pathlib import Path

from decomp import InputError

_CORE, _TIME, _STOCH = (".cor", ".core"), (".tim", ".time"), (".sto", ".stoch")


def recognises(path: Path) -> bool:
    """Whether `path` is meant as an SMPS problem, complete or not."""
    try:
        if path.is_dir():
            return bool(_files(path, _CORE + _TIME + _STOCH))
        return path.suffix.lower() in _CORE + _TIME + _STOCH or is_core(path)
    except OSError:
        return False


def is_core(path: Path) -> bool:
    """Whether an .mps file belongs to a triple. Beside a .cor file it is taken for the extensive form."""
    if path.suffix.lower() != ".mps":
        return False
    cores, others = _files(path.parent, _CORE), _files(path.parent, _TIME + _STOCH)
    if _namesakes(others, path):
        return not _namesakes(cores, path)
    return bool(others) and not cores and len(_files(path.parent, (".mps",))) == 1


def find_files(path: Path) -> tuple[Path, Path, Path]:
    """The core, time and stoch files."""
    folder = path if path.is_dir() else path.parent
    try:
        cores = _files(folder, _CORE) + [file for file in _files(folder, (".mps",)) if is_core(file)]
        stoch = _choose(_files(folder, _STOCH), path, folder, "stoch file (.sto)")
        guide = stoch if path.is_dir() else path
        return (
            _choose(cores, guide, folder, "core file (.cor)"),
            _choose(_files(folder, _TIME), guide, folder, "time file (.tim)"),
            stoch,
        )
    except OSError as error:
        raise InputError(f"{folder}: cannot be read ({error.strerror}). Check its permissions.") from None


def _choose(files: list[Path], guide: Path, folder: Path, kind: str) -> Path:
    if not files:
        raise InputError(f"{folder}: there is no {kind}. Put the core, time and stoch files in one folder.")
    if guide in files:
        return guide
    if not guide.is_dir():
        # Collections share one core between stoch files, such as cargo.cor for cargo-16.sto.
        stems = [file for file in files if guide.stem.casefold().startswith(file.stem.casefold())]
        files = _namesakes(files, max(stems, key=lambda file: len(file.stem))) if stems else files
    if len(files) > 1:
        raise InputError(
            f"{folder}: the {kind} could be {' or '.join(file.name for file in files)}. "
            "Give the path of the one you mean, or give the three files the same name."
        )
    return files[0]


def _files(folder: Path, suffixes: tuple[str, ...]) -> list[Path]:
    return sorted(file for file in folder.iterdir() if file.suffix.lower() in suffixes and file.is_file())


def _namesakes(files: list[Path], path: Path) -> list[Path]:
    return [file for file in files if file.stem.casefold() == path.stem.casefold()]
