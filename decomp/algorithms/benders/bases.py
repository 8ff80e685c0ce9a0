"""The blocks' bases, kept beside the checkpoint so that a resumed run does not start cold.

They change only its speed, so a file that is damaged, newer or of another model is passed over.
"""

import json
import time
from contextlib import suppress
from pathlib import Path

import numpy as np

from decomp.base.hdf5 import DAMAGED, creating, opening
from decomp.base.timers import timing
from decomp.base.tuning import BASES_EVERY_SECONDS
from decomp.lp.highs import Basis, is_basis_status
from decomp.subproblems.pool import SubproblemPool

FORMAT = "decomp-bases"
VERSION = 1


class StoredBases:
    def __init__(self, path: Path, identity: dict[str, str], pool: SubproblemPool) -> None:
        self._path, self._identity, self._pool = path, identity, pool
        self._saved_at = time.monotonic()

    def save_if_due(self) -> None:
        """For a run that is killed, and so has no last chance."""
        if time.monotonic() - self._saved_at >= BASES_EVERY_SECONDS:
            with self._pool.communicator.tasks_held():
                self.save()

    @timing("checkpoint")
    def save(self) -> None:
        if bases := {block: basis for block, basis in enumerate(self._pool.bases()) if basis}:
            with creating(self._path) as file:
                file.attrs.update(format=FORMAT, version=VERSION, identity=json.dumps(self._identity))
                file.attrs["slack_penalty"] = self._pool.slack_penalty
                file["block"] = np.array(list(bases), np.int32)
                parts = [part for basis in bases.values() for part in (basis.columns, basis.rows)]
                file["start"] = np.cumsum([0, *map(len, parts)])
                file.create_dataset("status", data=np.concatenate(parts), compression=1)
        self._saved_at = time.monotonic()

    @timing("checkpoint")
    def restore(self) -> int:
        """Returns how many blocks got theirs."""
        bases, penalty = {}, np.inf
        with suppress(*DAMAGED), opening(self._path) as (file, is_sound):
            stored = file.attrs["format"], file.attrs["version"], json.loads(file.attrs["identity"])
            if is_sound and stored == (FORMAT, VERSION, self._identity):
                status, penalty = file["status"][()], float(file.attrs["slack_penalty"])
                parts = np.split(status, file["start"][1:-1])
                every = zip(file["block"][()].tolist(), map(Basis, parts[::2], parts[1::2]), strict=True)
                known = range(len(self._pool.subperiods)) if is_basis_status(status) else ()
                bases = {block: basis for block, basis in every if block in known}
        return self._pool.start_from(bases, penalty) if bases else 0
