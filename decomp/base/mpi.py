"""MPI. Rank 0 runs the algorithm, and calls methods of objects of which each rank holds its own."""

import operator
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any, Generic, NamedTuple, TypeVar, TypeVarTuple

from decomp.base.clock import Clock
from decomp.base.errors import DecompError, SolverError, Stopped
from decomp.base.launcher import checked_communicator, world

if TYPE_CHECKING:
    from decomp.base.calls import Caller, Link

T = TypeVar("T")
Own = TypeVar("Own")
Reply = TypeVar("Reply")
Shared = TypeVarTuple("Shared")


class Call(NamedTuple):
    key: int
    method: Callable[..., Any]
    shared: tuple[Any, ...]
    keep: int = 0
    """The key under which the reply stays on its rank."""


@dataclass(frozen=True)
class Remote(Generic[T]):
    """On rank 0: an object on every rank. Replies come in the order of the ranks."""

    communicator: "Communicator"
    key: int

    @property
    def local(self) -> T:
        return self.communicator.objects[self.key]

    def call_all(self, method: Callable[[T, *Shared], Reply], *shared: *Shared) -> list[Reply]:
        return self.communicator.exchange(Call(self.key, method, shared))

    def call_each(
        self, method: Callable[[T, Own, *Shared], Reply], own: Sequence[Own], *shared: *Shared
    ) -> list[Reply]:
        """Each rank gets its entry of `own` first."""
        return self.communicator.exchange(Call(self.key, method, shared), own)

    def build(
        self, make: Callable[[T, Own, *Shared], Reply], own: Sequence[Own], *shared: *Shared
    ) -> "Remote[Reply]":
        """The same, but what `make` returns stays on its rank."""
        key = len(self.communicator.objects)
        self.communicator.exchange(Call(self.key, make, shared, key), own)
        return Remote(self.communicator, key)

    def post(
        self, method: Callable[[T, Own, *Shared], Any], own: Sequence[Sequence[Own]], *shared: *Shared
    ) -> None:
        """A call for each entry of a rank's list, without waiting. `Communicator.arrivals` has the replies.

        Any other call waits until they are done.
        """
        self.communicator.post(Call(self.key, method, shared), own)


class Communicator:
    """The ranks of a run. Without a launcher it is one rank, and no MPI library is loaded."""

    def __init__(self, given: Any = None) -> None:
        """`given` is a communicator of mpi4py. By default it is that of all the ranks."""
        self.clock, self.objects = Clock(), dict[int, Any]()
        self._comm = world() if given is None else checked_communicator(given)
        self.rank: int = self._comm.rank if self._comm else 0
        self.size: int = self._comm.size if self._comm else 1
        self._link: Link | None = None
        self._others: Caller | None = None
        self._tasks = deque[Callable[[], None]]()
        self._posted, self._arrived = deque[tuple[Call, Callable[[], Any]]](), list[Any]()
        """Rank 0's own part of the posts."""
        self._last_post: Call | None = None

    def run(
        self, work: Callable[[], T], shared: Callable[[T], T] = lambda result: result, start: object = None
    ) -> T:
        """Rank 0 does the work while the others answer its calls. All end with its error, or its result.

        The others get only the `shared` part of that.
        """
        self.objects[0] = start
        try:
            if self.size == 1:
                return work()
            from decomp.base.calls import Caller, Worker

            if self.rank:
                self._link = worker = Worker(self._comm, self.clock)
                return worker.serve(self._call)
            self._link = self._others = Caller(self._comm, self.clock)
            return self._others.run(work, shared)
        finally:
            self._link = self._others = None
            self.objects.clear()
            self.clock.stop()

    def start(self, make: Callable[[*Shared], T], *shared: *Shared) -> Remote[T]:
        """On rank 0: each rank makes its first object, the others by the `start` that they gave to `run`."""
        self.objects[0] = make
        self.exchange(Call(0, operator.call, shared, keep=1))
        return Remote(self, 1)

    def exchange(self, call: Call, own: Sequence[Any] | None = None) -> list[Any]:
        """On rank 0: make a call on every rank."""
        while self._posted:
            self._arrived.append(self._posted.popleft()[1]())

        def own_part() -> list[Any]:
            return [self._call(call, *(own or ())[:1]), _outlived(self.catch_up)]

        reply, stop, *others = self._others.call(call, own, own_part) if self._others else own_part()
        _raise_first([reply, stop, *others])
        return [reply, *others]

    def meanwhile(self, task: Callable[[], None]) -> None:
        """On rank 0: work for when it would next wait for the others. It must make no call on them."""
        self._tasks.append(task)

    @contextmanager
    def tasks_held(self) -> Iterator[None]:
        """For calls whose time depends on the clock. They must not change when a task is done."""
        held, self._tasks = self._tasks, deque()
        try:
            yield
        finally:
            self._tasks = held

    def catch_up(self) -> None:
        while self._tasks:
            self._tasks.popleft()()

    def post(self, call: Call, own: Sequence[Sequence[Any]]) -> None:
        self._last_post = call
        self._posted.extend((call, partial(self._call, call, each)) for each in own[0])
        if self._others:
            self._others.post(call, own)

    def call_off(self) -> None:
        """What has not begun of the last post."""
        self._posted = deque(each for each in self._posted if each[0] is not self._last_post)
        if self._others:
            self._others.post(None, [()] * self.size)

    def arrivals(self) -> list[Any]:
        """Replies to posted calls: all that have come, and at least one while any is to come."""
        self.catch_up()
        arrived, self._arrived = self._arrived, []
        arrived += self._others.arrivals(wait=not (arrived or self._posted)) if self._others else []
        if self._posted and not arrived:
            arrived = [self._posted.popleft()[1]()]
        _raise_first(arrived)
        return arrived

    def poll(self) -> None:
        """Between two blocks: learn of a failure on another rank."""
        if self._link:
            self._link.poll()

    def _call(self, call: Call, *own: Any) -> Any:
        reply = _outlived(partial(call.method, self.objects[call.key], *own, *call.shared))
        if not call.keep or isinstance(reply, Stopped | SolverError):
            return reply
        self.objects[call.keep] = reply


def _outlived(work: Callable[[], Any]) -> Any:
    """The run outlives these errors, so they are replies until every rank's is in."""
    try:
        return work()
    except (Stopped, SolverError) as stop:
        return stop


def _raise_first(replies: list[Any]) -> None:
    errors = [reply for reply in replies if isinstance(reply, Stopped | DecompError)]
    if errors:
        raise min(errors, key=lambda error: isinstance(error, Stopped | SolverError))
