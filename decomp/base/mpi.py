"""MPI. Rank 0 runs the algorithm, and calls methods of objects of which each rank holds its own."""

import operator
import sys
import time
import traceback
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Generic, NoReturn, TypeVar, TypeVarTuple

from decomp.base.errors import CheckpointMismatch, DecompError, InputError, SolverError, Stopped
from decomp.base.launcher import world
from decomp.base.tuning import RANK_GRACE_SECONDS

T = TypeVar("T")
Own = TypeVar("Own")
Reply = TypeVar("Reply")
Shared = TypeVarTuple("Shared")

_CALL, _REPLY, _ALARM, _FINISH, _FINISHED = range(5)


class _Dismissed(Exception):
    """Rank 0 has ended the run while this rank was working."""


@dataclass(frozen=True)
class Remote(Generic[T]):
    """On rank 0: an object on every rank. Replies come in the order of the ranks."""

    communicator: "Communicator"
    key: int

    @property
    def local(self) -> T:
        return self.communicator.objects[self.key]

    def call_all(self, method: Callable[[T, *Shared], Reply], *shared: *Shared) -> list[Reply]:
        return self.communicator.exchange(self.key, method, [shared] * self.communicator.size)

    def call_each(
        self, method: Callable[[T, Own, *Shared], Reply], own: Sequence[Own], *shared: *Shared
    ) -> list[Reply]:
        """Each rank gets its entry of `own` first."""
        return self.communicator.exchange(self.key, method, [(each, *shared) for each in own])

    def build(
        self, make: Callable[[T, Own, *Shared], Reply], own: Sequence[Own], *shared: *Shared
    ) -> "Remote[Reply]":
        """The same, but what `make` returns stays on its rank."""
        key = len(self.communicator.objects)
        self.communicator.exchange(self.key, make, [(each, *shared) for each in own], key)
        return Remote(self.communicator, key)


class Communicator:
    """The ranks of a run. Without a launcher it is one rank, and no MPI library is loaded."""

    def __init__(self) -> None:
        self._comm: Any = (given := world()) and given.Dup()
        self.rank: int = self._comm.rank if self._comm else 0
        self.size: int = self._comm.size if self._comm else 1
        self.waited = 0.0
        """The seconds that this rank has spent waiting for others."""
        self.objects: dict[int, Any] = {}

    def run(
        self, work: Callable[[], T], shared: Callable[[T], T] = lambda result: result, start: object = None
    ) -> T:
        """Rank 0 does the work while the others answer its calls. All end with its error, or its result.

        The others get only the `shared` part of that.
        """
        self.objects[0] = start
        try:
            return self._run_worker() if self.rank else self._run_root(work, shared)
        finally:
            self.objects.clear()

    def start(self, make: Callable[[], T]) -> Remote[T]:
        """On rank 0: each rank makes its first object, the others by the `start` that they gave to `run`."""
        self.objects[0] = make
        self.exchange(0, operator.call, [()] * self.size, keep=1)
        return Remote(self, 1)

    def exchange(
        self, key: int, method: Callable[..., Any], arguments: Sequence[Any], keep: int = 0
    ) -> list[Any]:
        """On rank 0: call `method(objects[key], *arguments[rank])` on each rank, and reply or `keep` that."""
        others = range(1, self.size)
        sends = [self._comm.isend((key, method, arguments[rank], keep), rank, _CALL) for rank in others]
        self._wait(lambda: all(send.Test() for send in sends))
        replies = [self._call(key, method, arguments[0], keep)]
        for rank in others:
            self._wait(lambda rank=rank: self._comm.iprobe(rank, _REPLY))  # type: ignore[misc]
            replies.append(self._comm.recv(source=rank, tag=_REPLY))
        for reply in replies:
            if isinstance(reply, Stopped | SolverError):
                raise reply
        return replies

    def poll(self) -> None:
        """Between two blocks: learn of a failure on another rank."""
        if self.size == 1:
            return
        if self.rank == 0 and self._comm.iprobe(tag=_ALARM):
            raise self._comm.recv(tag=_ALARM)
        if self.rank > 0 and self._comm.iprobe(0, _FINISH):
            raise _Dismissed

    def _call(self, key: int, method: Callable[..., Any], arguments: Any, keep: int) -> Any:
        try:
            reply = method(self.objects[key], *arguments)
        except (Stopped, SolverError) as stop:  # The run outlives these, so every reply must be taken first.
            return stop
        if not keep:
            return reply
        self.objects[keep] = reply

    def _run_root(self, work: Callable[[], T], shared: Callable[[T], T]) -> T:
        try:
            result = work()
        except BaseException as error:
            self._finish(_portable(error, 0))
            raise
        self._finish(shared(result))
        return result

    def _run_worker(self) -> Any:
        comm = self._comm
        try:
            while True:
                self._wait(lambda: comm.iprobe(0, _CALL))
                comm.send(self._call(*comm.recv(source=0, tag=_CALL)), 0, _REPLY)
        except _Dismissed:
            pass
        except BaseException as error:
            failure = _portable(error, self.rank)
            alarm = comm.isend(failure, 0, _ALARM)
            if not _until(lambda: alarm.Test() and comm.iprobe(0, _FINISH), RANK_GRACE_SECONDS):
                self._abort(failure)
        result = comm.recv(source=0, tag=_FINISH)
        comm.send(None, 0, _FINISHED)
        comm.Free()
        if isinstance(result, DecompError):
            raise result
        return result

    def _finish(self, result: object) -> None:
        if self.size == 1:
            return
        from mpi4py import MPI

        comm, status = self._comm, MPI.Status()
        sends = [comm.isend(result, rank, _FINISH) for rank in range(1, self.size)]
        waiting = set(range(1, self.size))

        def all_finished() -> bool:
            while comm.iprobe(status=status):
                comm.recv(source=status.source, tag=status.tag)
                if status.tag == _FINISHED:
                    waiting.discard(status.source)
            return not waiting

        if not isinstance(result, DecompError):
            _until(all_finished)
        elif not _until(all_finished, RANK_GRACE_SECONDS):
            self._abort(result)
        MPI.Request.Waitall(sends)
        comm.Free()

    def _wait(self, ready: Callable[[], bool]) -> None:
        def ready_unless_failed() -> bool:
            self.poll()
            return ready()

        start = time.monotonic()
        _until(ready_unless_failed)
        self.waited += time.monotonic() - start

    def _abort(self, error: DecompError) -> NoReturn:
        print(f"Error: {error}", file=sys.stderr, flush=True)
        time.sleep(0.2)  # The launcher drops output that is still on its way.
        self._comm.Abort(error.exit_code)
        raise error


def _until(ready: Callable[[], bool], seconds: float = float("inf")) -> bool:
    """Wait by sleeping: a blocking MPI call spins, and takes the core from a rank that has work."""
    start = time.monotonic()
    while not ready():
        waited = time.monotonic() - start
        if waited > seconds:
            return False
        time.sleep(min(waited / 20, 0.005))
    return True


def _portable(error: BaseException, rank: int) -> DecompError:
    """An error that can be sent to any rank."""
    if isinstance(error, DecompError):
        kind = next(kind for kind in (CheckpointMismatch, InputError, DecompError) if isinstance(error, kind))
        return kind(str(error))
    portable = DecompError(f"Rank {rank} failed with {type(error).__name__}: {error}")
    portable.add_note("".join(traceback.format_exception(error)))
    return portable
