"""How a failure on one rank reaches the others, while they work."""

import pickle
import sys
import time
import traceback

from decomp.base.errors import CheckpointMismatch, DecompError, InputError
from decomp.base.messages import ALARM, DISMISSAL, Messages
from decomp.base.tuning import RANK_GRACE_SECONDS


class Failures:
    """A rank that fails tells rank 0, which dismisses all. If some do not answer in time, the job aborts."""

    def __init__(self, messages: Messages) -> None:
        self._messages, self._abort_at = messages, float("inf")
        self.error: BaseException | None = None
        """This rank's first, or on rank 0 the first that it heard of."""
        self.is_dismissed, self._heard = False, set[int]()

    def fail(self, error: BaseException) -> None:
        if self.error or self.is_dismissed:
            return
        messages = self._messages
        self.error, self._abort_at = error, time.monotonic() + RANK_GRACE_SECONDS
        if messages.rank:
            messages.send(pickle.dumps(portable(error, messages.rank)), 0, ALARM)
        else:
            for rank in range(1, messages.size):
                messages.send(b"", rank, DISMISSAL)

    def listen(self) -> None:
        messages = self._messages
        if messages.rank and not self.is_dismissed and messages.sender(DISMISSAL) is not None:
            self.take_dismissal()
        elif not (messages.rank or self.error or self._heard) and (rank := messages.sender(ALARM)):
            self.fail(self.take_alarm(rank))
        if self.error and time.monotonic() > self._abort_at:
            self.abort(self.error)

    def take_dismissal(self) -> None:
        if not self.is_dismissed:
            self.is_dismissed, self._abort_at = True, float("inf")
            self._messages.receive(0, DISMISSAL)

    def take_alarm(self, rank: int) -> DecompError:
        self._heard.add(rank)
        return pickle.loads(self._messages.receive(rank, ALARM))

    def take_alarms(self, ranks: set[int]) -> None:
        """No message may be left over at the end."""
        for rank in ranks - self._heard:
            self.take_alarm(rank)

    def abort(self, error: BaseException) -> None:
        error = portable(error, self._messages.rank)
        print(f"Error: {error}", file=sys.stderr, flush=True)
        time.sleep(0.2)  # The launcher drops output that is still on its way.
        self._messages.abort(error.exit_code)


def portable(error: BaseException, rank: int) -> DecompError:
    """An error that can be sent to any rank."""
    if isinstance(error, DecompError):
        kind = next(kind for kind in (CheckpointMismatch, InputError, DecompError) if isinstance(error, kind))
        sent = kind(str(error))
        vars(sent)["__notes__"] = list(getattr(error, "__notes__", []))
        return sent
    sent = DecompError(f"Rank {rank} failed with {type(error).__name__}: {error}")
    sent.add_note("".join(traceback.format_exception(error)))
    return sent
