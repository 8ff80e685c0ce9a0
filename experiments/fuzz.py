"""Damage an example at random, and list each input that `decomp.check` neither accepts nor refuses clearly.

    python experiments/fuzz.py smps 120
    python experiments/fuzz.py syfop 120 --files "*.toml" --keep crashes

The case is the name of an example or a folder. A trial depends on the seed and its number alone, so `--trial`
repeats one. The exit code is 1 if anything was found. It needs a POSIX system, for its limits.
"""

import argparse
import gzip
import itertools
import random
import re
import resource
import shutil
import signal
import sys
import tempfile
import time
import traceback
import warnings
from collections import Counter
from pathlib import Path

import decomp

WORDS = [
    *(b"", b"0", b"-1", b"0.5", b"1,5", b"1e19", b"1e30", b"-1e30", b"1e-320", b"1e999", b"nan", b"inf"),
    *(b"999999999", b"9" * 400, b"0e999999999999999999999", b"x" * 5000, b"x", b"true", b"[]", b"{}", b'""'),
    *(b'"', b"'", b"*", b"$", b"#", b"%", b"/", b"..", b"\\", b"(", b"**", b"\t", b"\n", b"\0", b"\\u0000"),
    *(b"\xff", b"\xef\xbb\xbf", "\u00b2".encode(), "\u0663".encode(), "\u00a0".encode(), "\u0141".encode()),
    *(b"2030-02-30", b"9999-12-31T23:00", b"degC", b"dB", b"ton", b"RANGES", b"BOUNDS", b"SCENARIOS", b"SC"),
    *(b"ROOT", b"NORMAL", b"GAMMA", b"ADD", b"UP", b"FR", b"'MARKER'", b"OBJSENSE", b"OBJNAME"),
]
TOKEN = re.compile(rb"[\w.+-]+")
LONGEST_MESSAGE = 20_000


class Hang(BaseException):
    """No `except Exception` of a reader catches it."""


def mutated(data: bytes, words: list[bytes], draw: random.Random) -> bytes:
    lines = data.split(b"\n")
    # Long tables have most of their structure at the top.
    at = draw.randrange(min(len(lines), draw.choice([10, 200, len(lines), len(lines)])))
    line, word = lines[at], draw.choice(draw.choice([WORDS, words]))
    cut, tokens = draw.randint(0, len(line)), list(TOKEN.finditer(line))
    match draw.randrange(16):
        case 0:
            del lines[at : at + draw.choice([1, 1, 5])]
        case 1:
            lines[at:at] = [line] * draw.choice([1, 1, 2000])
        case 2:
            lines.insert(draw.randrange(len(lines)), lines.pop(at))
        case 3:
            lines[at] = line[:cut] + draw.choice([word, b" " + word + b" "]) + line[cut:]
        case 4:
            lines[at] = line[:cut] + draw.randbytes(1) + line[cut + 1 :]
        case 5:
            lines[at] = draw.choice([line[:cut], line[cut:], b" " + line, line.lstrip(), line.swapcase()])
        case 6:
            whole = draw.choice([data, gzip.compress(data, mtime=0), data.decode("latin-1").encode("utf-16")])
            return whole[: draw.choice([0, len(whole), draw.randint(0, len(whole))])]
        case _ if tokens:
            token = draw.choice(tokens)
            lines[at] = line[: token.start()] + word + line[token.end() :]
    return b"\n".join(lines)


def outcome(case: Path, seconds: float) -> tuple[str, str]:
    """What kind it is, and for a finding, what was raised."""
    signal.setitimer(signal.ITIMER_PROF, seconds)
    try:
        with warnings.catch_warnings():
            # The user would see such a warning, with a line of source.
            warnings.simplefilter("error", RuntimeWarning)
            decomp.check(case)
        return "accepted", ""
    except decomp.InputError as error:
        fits = 0 < len(str(error)) <= LONGEST_MESSAGE
        return ("refused", "") if fits else ("a message of no use", f"{len(str(error))} letters: {error}")
    except (Exception, Hang) as error:
        frames = traceback.extract_tb(error.__traceback__)
        own = [frame for frame in frames if {"decomp", "problems"} & set(Path(frame.filename).parts[-5:-1])]
        frame = (own or frames)[-1]
        place = "/".join(Path(frame.filename).parts[-3:])
        return f"{type(error).__name__} at {place}:{frame.lineno}", repr(error)
    finally:
        signal.setitimer(signal.ITIMER_PROF, 0)


def fuzz(case: Path, options: argparse.Namespace) -> Counter[str]:
    files = {file: file.read_bytes() for file in sorted(case.rglob(options.files)) if file.is_file()}
    if not files:
        sys.exit(f"No file of the case matches {options.files}.")
    words = sorted({word for data in files.values() for word in TOKEN.findall(data[:5000])}) or WORDS
    # Most examples are a folder, and the others one file in it.
    for path in [case, *sorted(case.iterdir())]:
        if outcome(path, 600)[0] == "accepted":
            break
    else:
        sys.exit("The case is not accepted as it is. Run `decomp check` on it.")
    counts, end = Counter[str](), time.process_time() + options.seconds
    for trial in itertools.count() if options.trial is None else [options.trial]:
        draw, damaged = random.Random(f"{options.seed} {trial}"), dict[Path, bytes]()
        for file in draw.choices(list(files), k=draw.choice([1, 1, 1, 2, 4])):
            damaged[file] = mutated(damaged.get(file, files[file]), words, draw)
            file.write_bytes(damaged[file])
        kind, raised = outcome(path, options.hang)
        counts[kind] += 1
        if raised and counts[kind] == 1:
            names = ", ".join(str(file.relative_to(case)) for file in damaged)
            print(f"trial {trial}, in {names}: {kind}\n  {raised[:200]}", flush=True)
            if options.keep:
                shutil.copytree(case, options.keep / f"{options.seed}-{trial}", dirs_exist_ok=True)
        for file in damaged:
            file.write_bytes(files[file])
        if time.process_time() > end:
            break
    return counts


def _hang(*_: object) -> None:
    raise Hang


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("case")
    parser.add_argument("seconds", type=float, help="of CPU time")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--trial", type=int, help="run only this one")
    parser.add_argument("--files", default="*", help="a pattern for the files to damage")
    parser.add_argument("--keep", type=Path, help="a folder for the first case of each finding")
    parser.add_argument("--hang", type=float, default=10, help="the CPU seconds that a trial may take")
    parser.add_argument("--memory", type=float, default=2.5, help="the address space, in GB")
    options = parser.parse_args()
    resource.setrlimit(
        resource.RLIMIT_AS, (int(options.memory * 1e9), resource.getrlimit(resource.RLIMIT_AS)[1])
    )
    signal.signal(signal.SIGPROF, _hang)
    with tempfile.TemporaryDirectory() as scratch:
        case = Path(scratch) / "case"
        try:
            if Path(options.case).is_dir():
                shutil.copytree(options.case, case)
            else:
                decomp.example(options.case, case)
        except decomp.InputError as error:
            sys.exit(str(error))
        counts = fuzz(case, options)
    for kind, count in counts.most_common():
        print(f"{count:8} {kind}")
    print(f"peak memory {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e3:.0f} MB")
    return int(bool(counts.keys() - {"accepted", "refused"}))


if __name__ == "__main__":
    sys.exit(main())
