"""Calls between ranks: a broadcast, a scatter of the ranks' own arguments, and a gather of the replies.

MPI cannot cancel a collective, so even a rank that has failed takes part in each until the end.
"""

import os
import pickle
import platform
import struct
from collections import Counter, deque
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple, TypeVar

from decomp.base.clock import Clock
from decomp.base.errors import DecompError
from decomp.base.failures import Failures, portable
from decomp.base.messages import ANSWER, POSTED, Bytes, Messages

T = TypeVar("T")


class _Dismissed(Exception):
    """Rank 0 has ended the run while this rank was working."""


class _Order(NamedTuple):
    """What rank 0 broadcasts."""

    content: bytes
    """The call, or the run's result. It is pickled apart, since unpickling it may fail."""
    lengths: list[int] | None = None
    """Of the ranks' own arguments, if some follow."""
    is_last: bool = False
    has_failed: bool = False


class Link:
    """What both ends of a call have."""

    def __init__(self, comm: Any, clock: Clock) -> None:
        self._clock, self._messages = clock, Messages(comm, clock.wait)
        self._failures = Failures(self._messages)
        self._messages.open(self._wait)

    def poll(self) -> None:
        self._failures.listen()
        if self._failures.error:
            raise self._failures.error
        if self._failures.is_dismissed:
            raise _Dismissed

    def _wait(self, ready: Callable[[], bool]) -> None:
        def is_ready() -> bool:
            if self._failures.error or not self._messages.rank:
                self._failures.listen()
            return ready()

        self._clock.wait(is_ready)

    def _packed(self, content: object) -> bytes:
        data = pickle.dumps(content, 5)
        return struct.pack("<d", self._clock.critical_path) + data

    def _unpacked(self, data: Bytes) -> Any:
        self._clock.follow(*struct.unpack_from("<d", data))
        return pickle.loads(memoryview(data)[8:])


class Caller(Link):
    """Rank 0."""

    def __init__(self, comm: Any, clock: Clock) -> None:
        super().__init__(comm, clock)
        self._unanswered, self._arrived = Counter[int](), list[Any]()
        hosts = Counter([_host(), *map(self._unpacked, self._messages.gather())])
        clock.is_crowded = any(ranks > cores for (_, cores), ranks in hosts.items())
        self._messages.broadcast(self._packed(clock.is_crowded))

    def run(self, work: Callable[[], T], shared: Callable[[T], T]) -> T:
        try:
            result = work()
            content = pickle.dumps(shared(result), 5)
        except BaseException as error:
            self._failures.fail(error)
            self._end(pickle.dumps(portable(error, 0)))
            raise
        self._end(content)
        return result

    def call(self, call: object, own: Sequence[Any] | None, own_part: Callable[[], list[Any]]) -> list[Any]:
        """What `own_part` returns, then the other ranks' replies."""
        self._settle_posts()
        parts = [b"", *(pickle.dumps(each, 5) for each in own[1:])] if own else []
        self._messages.broadcast(self._packed(_Order(pickle.dumps(call, 5), list(map(len, parts)))))
        if parts:
            self._messages.scatter(parts)
        try:
            replies = own_part()
        except BaseException as error:
            self._failures.fail(error)
            raise
        finally:
            gathered = self._messages.gather()
        self.poll()
        return [*replies, *map(self._unpacked, gathered)]

    def post(self, call: object, own: Sequence[Sequence[Any]]) -> None:
        """With no call, it calls off what has not begun of the last post."""
        for rank in range(1, self._messages.size):
            if own[rank] or self._unanswered[rank]:
                self._messages.send(self._packed((call, own[rank])), rank, POSTED)
                self._unanswered[rank] += 1

    def arrivals(self, wait: bool) -> list[Any]:
        while self._take_answer(wait and not self._arrived):
            pass
        self.poll()
        arrived, self._arrived = self._arrived, []
        return arrived

    def _take_answer(self, wait: bool) -> bool:
        messages = self._messages
        if not self._unanswered.total():
            return False
        if wait:
            self._wait(lambda: messages.sender(ANSWER) is not None)
        if (rank := messages.sender(ANSWER)) is None:
            return False
        if data := messages.receive(rank, ANSWER):
            self._arrived.append(self._unpacked(data))
        else:  # An empty answer is a post's last.
            self._unanswered[rank] -= 1
        return True

    def _settle_posts(self) -> None:
        while self._take_answer(wait=True):
            pass

    def _end(self, content: bytes) -> None:
        self._settle_posts()
        order = _Order(content, is_last=True, has_failed=self._failures.error is not None)
        self._messages.broadcast(self._packed(order))
        failed = map(self._unpacked, self._messages.gather())
        self._failures.take_alarms({rank for rank, has_failed in enumerate(failed, 1) if has_failed})
        self._messages.close()


class Worker(Link):
    """Any other rank."""

    def serve(self, run: Callable[..., Any]) -> Any:
        """`run` takes a call, and the rank's own argument if there is one. Returns the run's result."""
        try:
            content = self._serve(run)
        except BaseException as error:  # The collectives are out of step now.
            self._failures.abort(error)
            raise
        if isinstance(result := pickle.loads(content), DecompError):
            raise result
        return result

    def _serve(self, run: Callable[..., Any]) -> bytes:
        messages = self._messages
        messages.contribute(self._packed(_host()))
        self._clock.is_crowded = self._next_order(run)
        while not (order := self._next_order(run)).is_last:
            own = [messages.take_part(order.lengths[messages.rank])] if order.lengths else []
            messages.contribute(self._answer(partial(_unpickling, run, order.content, *own)))
        if order.has_failed:
            self._failures.take_dismissal()
        messages.contribute(self._packed(self._failures.error is not None))
        messages.close()
        return order.content

    def _next_order(self, run: Callable[..., Any]) -> Any:
        """Posted calls are answered until it comes."""
        messages, has_come = self._messages, self._messages.expect_broadcast()
        while True:
            self._wait(lambda: has_come() or messages.sender(POSTED) is not None)
            if has_come():
                return self._unpacked(messages.take_broadcast())
            self._answer_posts(run)

    def _answer_posts(self, run: Callable[..., Any]) -> None:
        messages, posts = self._messages, deque[tuple[object, deque[Any]]]()
        while True:
            while messages.sender(POSTED) is not None:
                call, own = self._unpacked(messages.receive(0, POSTED))
                if call is None and posts:
                    posts[-1][1].clear()
                posts.append((call, deque(own)))
            if not posts:
                return
            if posts[0][1]:
                messages.send(self._answer(partial(run, posts[0][0], posts[0][1].popleft())), 0, ANSWER)
            else:
                posts.popleft()
                messages.send(b"", 0, ANSWER)

    def _answer(self, work: Callable[[], Any]) -> bytes:
        try:
            self.poll()
            return self._packed(work())
        except BaseException as error:
            self._failures.fail(error)
            return self._packed(portable(error, self._messages.rank))


def _unpickling(run: Callable[..., Any], *arguments: Bytes) -> Any:
    return run(*map(pickle.loads, arguments))


def _host() -> tuple[str, int]:
    return platform.node(), os.cpu_count() or 1
