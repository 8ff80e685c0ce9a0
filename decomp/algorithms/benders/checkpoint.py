"""Checkpoints in HDF5. `docs/checkpoint.md` describes the format."""

import json
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import astuple, fields
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np

from decomp.algorithms.benders import state as parts
from decomp.algorithms.benders.state import Phase, State, TrialPoint
from decomp.algorithms.interface import EvaluatedPlan, Iteration, Step
from decomp.base.atomic import move, writing
from decomp.base.errors import CheckpointMismatch, InputError
from decomp.base.hdf5 import DAMAGED, creating, opening
from decomp.base.timers import timing
from decomp.subproblems.cuts import Cut, packed

FORMAT = "decomp-checkpoint"
VERSION = 1

_OPTIONAL = {"criterion": ""}
"""Parts of the identity that most runs leave out."""
_KINDS = {int: "<i8", float: "<f8", str: "S16"}
_RECORD = np.dtype([(field.name, _KINDS[field.type]) for field in fields(Iteration)])  # type: ignore[index]


class Checkpointer:
    def __init__(self, path: Path | None, earlier: Sequence[Path], say: Callable[[str], None]) -> None:
        """Without a path it keeps nothing. It resumes from `earlier`, the latest first, if there are any."""
        self.path, self.earlier, self._say = path, earlier, say
        self.identity: dict[str, str] = {}

    def start(self, identity: dict[str, str]) -> State:
        self.identity = identity
        if not (self.path and self.earlier):
            return State()
        state, path = load(self.earlier, identity)
        if path != self.path:
            self._say(f"Note: {self.path} is damaged or missing. {path.name} takes its place.")
            with writing(path):
                move(path, self.path)
        self._say(f"Resuming after iteration {len(state.loop.history)}, with {len(state.pool.cuts)} cuts")
        return state

    @timing("checkpoint")
    def save(self, state: State) -> None:
        if self.path:
            save(self.path, state, self.identity)


def save(path: Path, state: State, identity: dict[str, str]) -> None:
    with creating(path, backup=path.with_suffix(".previous.h5")) as file:
        file.attrs.update(  # Format 1 fixes these keys, whatever the code calls them.
            format=FORMAT,
            version=VERSION,
            identity=json.dumps(identity),
            phase=state.lower.phase.value,
            seam_price=state.lower.slack_penalty,
            lower_bound=state.lower.bound,
            magnitude=state.upper.objective_scale,
            bottomless=state.lower.unbounded_if_feasible,
            stalls=state.loop.stalls,
            delivered=np.nan if state.trials.reduction_ratio is None else state.trials.reduction_ratio,
            memory=_as_json(state.memory),
        )
        for name, point in (("incumbent", state.upper.incumbent), ("centre", state.upper.stability_centre)):
            if point is not None:
                file.create_dataset(name, data=point.plan).attrs["cost"] = point.cost
        if state.trials.warm_start_plan is not None:
            file["hint"] = state.trials.warm_start_plan
        if trial := state.trials.repaired_trial:
            file["mended"] = trial.plan
            file["mended"].attrs.update(exact=trial.exact, mends=trial.repair_count)
        file["integers/start"] = np.cumsum([0, *map(len, state.upper.integers)])
        file["integers/value"] = np.concatenate([np.zeros(0), *state.upper.integers])
        file["history"] = np.array([astuple(record) for record in state.loop.history], _RECORD)
        if state.outer.steps:
            file["steps"] = _as_json([vars(step) for step in state.outer.steps])
        cuts = state.pool.cuts
        file["cuts/block"] = np.array([cut.block for cut in cuts], np.int32)
        file["cuts/constant"] = np.array([cut.constant for cut in cuts], float)
        file["cuts/feasibility"] = np.array([cut.feasibility for cut in cuts], bool)
        file["cuts/idle"] = state.pool.ages
        file["cuts/slope"], columns, file["cuts/start"] = packed(cuts)
        file["cuts/column"] = columns.astype(np.int32)
        file["cuts/reason"] = json.dumps([cut.reason for cut in cuts if cut.feasibility])


def load(paths: Sequence[Path], identity: dict[str, str]) -> tuple[State, Path]:
    """From the first of the files that is sound."""
    for path in paths:
        with suppress(*DAMAGED), opening(path) as (file, is_sound):
            _check_version(path, file.attrs["version"])
            if is_sound:
                _check(path, file.attrs, identity)
                return _state(file), path
    raise InputError(
        f"{paths[0]} is damaged, or is not a checkpoint, and there is no sound one before it. "
        "Restore it from a copy, or run without --resume."
    )


def model_settings(paths: Sequence[Path]) -> dict[str, Any] | None:
    """Those of the file that `load` will take, if there is one."""
    for path in paths:
        with suppress(*DAMAGED), opening(path) as (file, is_sound):
            if is_sound:
                return dict(json.loads(json.loads(file.attrs["identity"])["model settings"]))
    return None


def _as_json(memory: object) -> str:
    try:
        return json.dumps(memory, default=lambda value: value.tolist())
    except (AttributeError, TypeError):
        raise InputError(
            "A method's `memory` goes into the checkpoint. Put only numbers, text and lists in it."
        ) from None


def _check_version(path: Path, version: int) -> None:
    if version > VERSION:
        raise InputError(
            f"{path} has checkpoint format version {version}, and this release reads up to "
            f"version {VERSION}. Upgrade Decomp."
        )


def _check(path: Path, attributes: Any, identity: dict[str, str]) -> None:
    if attributes["format"] != FORMAT:
        raise ValueError
    stored = _OPTIONAL | json.loads(attributes["identity"])
    for part, now in (_OPTIONAL | identity).items():
        # An input that had no hash is known by the digest of its arrays, which follows the hash.
        if stored[part] != now and not (part == "input" and stored[part] and stored[part] == now[64:]):
            detail = f" ({stored[part]} then, {now} now)" if "setting" in part else ""
            raise CheckpointMismatch(
                f"{path} is a checkpoint of another model: it differs in the {part}{detail}. "
                "Resume with the same case and settings, or name another --out folder."
            )


def _state(file: Any) -> State:
    """The ray of an unbounded run is not stored, so such a run must find it again, and a plan too."""
    attributes, values, mended = file.attrs, file["integers/value"][()], file.get("mended")
    plans = [file.get(name) if not attributes["bottomless"] else None for name in ("incumbent", "centre")]
    incumbent, centre = (plan and EvaluatedPlan(plan[()], float(plan.attrs["cost"])) for plan in plans)
    integers = [values[start:end] for start, end in pairwise(file["integers/start"][()])]
    records = file["history"][()].tolist()
    history = [Iteration(number, phase.decode(), *rest) for number, phase, *rest in records]
    bound, penalty, scale = (float(attributes[name]) for name in ("lower_bound", "seam_price", "magnitude"))
    trials = parts.TrialPointRuleState(
        file["hint"][()] if "hint" in file else None,
        mended and TrialPoint(mended[()], bool(mended.attrs["exact"]), int(mended.attrs["mends"])),
        None if np.isnan(attributes["delivered"]) else float(attributes["delivered"]),
    )
    return State(
        parts.LowerBoundState(bound, Phase(attributes["phase"]), penalty),
        parts.UpperBoundState(incumbent, integers, centre, scale),
        _cut_pool({name: dataset[()] for name, dataset in file["cuts"].items()}),
        trials,
        parts.BendersState(history, int(attributes["stalls"])),
        json.loads(attributes["memory"]),
        parts.OuterLoopState(tuple(map(_step, json.loads(file["steps"][()]) if "steps" in file else ()))),
    )


def _step(stored: dict[str, Any]) -> Step:
    stored.update(plan=np.array(stored["plan"], float), figures=tuple(stored["figures"]))
    return Step(**stored)


def _cut_pool(stored: dict[str, Any]) -> parts.CutPoolState:
    reasons, columns, cuts = iter(json.loads(stored["reason"])), stored["column"].astype(np.intp), []
    rows = (stored[name].tolist() for name in ("block", "constant", "feasibility"))
    for block, constant, feasibility, ends in zip(*rows, pairwise(stored["start"]), strict=True):
        own, reason = slice(*ends), next(reasons) if feasibility else ""
        cuts.append(Cut(block, constant, columns[own], stored["slope"][own], feasibility, reason))
    return parts.CutPoolState(cuts, stored["idle"].astype(np.intp))
