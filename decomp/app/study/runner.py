"""Running a study's entries, and going on where an earlier attempt stopped."""

from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from decomp.app.output import manifest
from decomp.app.output.folder import Folder
from decomp.app.output.lock import locked
from decomp.app.output.provenance import as_toml
from decomp.app.output.run_log import number
from decomp.app.output.stored import read_summary
from decomp.app.study.cases import InputHashes, case_path
from decomp.app.study.grid import Entry, read_study
from decomp.app.study.process import solve_in_subprocess
from decomp.base.deadline import Deadline
from decomp.base.errors import CheckpointMismatch, InputError
from decomp.base.launcher import OVERRIDE, launcher_size, world
from decomp.base.screen import show
from decomp.base.signals import catching_signals
from decomp.base.status import Status

_UNFINISHED = ("pending", "interrupted", "failed")
_WAIT_FACTOR = 10
"""Gathering reads every run, so the next one waits this many times as long as the last one took."""


@dataclass(frozen=True)
class StudyResult:
    results: pd.DataFrame
    """A row an entry."""
    histories: pd.DataFrame
    """A row an iteration, with the entry's `index`."""
    out: Path
    exit_code: int
    """3 if it was interrupted, 1 if a run failed, and otherwise 0."""


def run_study(
    file: Path | str, out: Path | str, *, only: int | None = None, progress: bool = False
) -> StudyResult:
    """Run the entries that have not ended yet, or with `only` that one. A whole study writes its report."""
    study, out, deadline = read_study(Path(file)), Path(out), Deadline()
    say = show if progress else lambda text: None
    if (size := launcher_size()) != 1 and (size or world()):
        raise InputError(
            "A study starts the ranks of each run itself. Run it without mpirun or srun. "
            f"If neither started it, set {OVERRIDE}=off."
        )
    if only is not None and not 0 <= only < len(study.entries):
        raise InputError(f"{file} has no entry {only}. Give --only one from 0 to {len(study.entries) - 1}.")
    if (out / "summary.json").exists() or (
        (out / "results.csv").exists() and not (out / manifest.MANIFEST).exists()
    ):
        raise InputError(f"{out} holds other results. Name another --out folder.")
    Folder(out).create()
    entries, failed = study.entries if only is None else [study.entries[only]], False
    paths = [case_path(entry.case, out) for entry in entries]
    listed = [entry.listed() for entry in study.entries]
    content = {"title": study.title, "varied": study.varied, "entries": listed}
    manifest.write_json(out / manifest.MANIFEST, content)
    say(f"{study.title}: {len(entries)} of {len(study.entries)} entries")
    hashes, next_gathering = InputHashes(), 0.0
    with catching_signals(deadline):
        for entry, path in zip(entries, paths, strict=True):
            if deadline.interrupted:
                break
            run = out / "runs" / entry.name
            ran = _attempt(entry, path, run, hashes, deadline)
            found = manifest.outcome(run, entry.digest)
            failed |= found["status"] == "failed"
            say(_line(entry, found) + ("" if ran else " (from before)"))
            if ran and entry is not entries[-1] and (start := deadline.elapsed) >= next_gathering:
                manifest.gather(out, histories=False)
                next_gathering = deadline.elapsed + _WAIT_FACTOR * (deadline.elapsed - start)
        results, histories = manifest.gather(out)
    say(f"Results: {out / 'results.csv'}")
    statuses = set(results["status"][[entry.index for entry in entries]])
    stopped = deadline.interrupted or "interrupted" in statuses
    if stopped:
        say("The study was interrupted. The same command goes on from here.")
    elif only is None:
        from decomp.app.report import write_report

        say(f"Report: {write_report(out)}")
    return StudyResult(results, histories, out, 3 if stopped else int(failed))


def _attempt(entry: Entry, case: Path, run: Path, hashes: InputHashes, deadline: Deadline) -> bool:
    """False if it had ended before, with the same settings and input."""
    folder, own = Folder(run), Folder(run / ".entry")
    own.create()
    with locked(own.path):
        before = manifest.outcome(run, entry.digest)
        # The first release stored no hash for an Xpansion folder.
        if before["status"] not in _UNFINISHED and before["input_hash"] in (
            None,
            hashes.of(case, entry.settings),
        ):
            return False
        own.write_text("asked.toml", as_toml(entry.settings))
        resume = before["status"] in ("interrupted", "failed") and bool(folder.checkpoints)
        if _solve(entry, case, folder, resume, deadline) == CheckpointMismatch.code_in_study:
            _solve(entry, case, folder, False, deadline)
    return True


def _solve(entry: Entry, case: Path, folder: Folder, resume: bool, deadline: Deadline) -> int:
    """Returns the exit code."""
    run, record = folder.path, {"asked": entry.digest, "resumed": resume, "state": "started"}
    if not resume:
        folder.start_afresh()
    manifest.write_json(run / manifest.RECORD, record)
    earlier = read_summary(run)
    try:
        config = run / ".entry/asked.toml"
        code, complaint = solve_in_subprocess(case, config, run, entry.ranks, resume, deadline)
    except InputError as error:
        code, complaint = 2, str(error)
    summary = read_summary(run)
    # A run that is killed may leave the summary of its last iteration, which says "interrupted".
    killed = summary.get("status") == Status.INTERRUPTED and code != Status.INTERRUPTED.exit_code
    if summary not in ({}, earlier) and not killed:
        record["state"] = "ended"
    elif not deadline.interrupted:
        record |= {"state": "failed", "message": complaint or f"The process ended with code {code}."}
    manifest.write_json(run / manifest.RECORD, record)
    return code


def _line(entry: Entry, found: dict[str, object]) -> str:
    labels = ", ".join(
        str(v) if key in ("case", "variant") else f"{key}={v}" for key, v in entry.labels.items()
    )
    if "objective" not in found:
        return f"{entry.index:>4} {labels}: {found['status']}. {found['message']}".rstrip()
    objective = found["objective"] if isinstance(found["objective"], float) else None
    return (
        f"{entry.index:>4} {labels}: {found['status']}, {number(objective)}, {found['iterations']} "
        f"iterations, {found['seconds']:.1f} s"
    )
