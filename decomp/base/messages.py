"""Bytes between ranks, of any length. No call blocks inside MPI, where it would spin."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from mpi4py import MPI

from decomp.base import tuning

_HEAD = 4096
"""The first message of a broadcast holds the length, and all of a short call."""

REST, ALARM, DISMISSAL, POSTED, ANSWER = range(5)
"""The tags."""

Wait = Callable[[Callable[[], bool]], None]
Bytes = bytes | memoryview


class Messages:
    """Rank 0 is the root of every collective. MPI counts in 32 bits, so what is long goes in pieces."""

    def __init__(self, comm: Any, wait: Wait) -> None:
        self._wait, self._piece = wait, tuning.LARGEST_MESSAGE
        self._comm, self.rank, self.size = comm, int(comm.rank), int(comm.size)
        self._share = max(self._piece // comm.size, 1)
        """Of one rank in a gather or a scatter. The rest follows on its own."""
        self._head, self._sends = np.zeros(_HEAD, np.uint8), list[Any]()

    def open(self, wait: Wait) -> None:
        """On a communicator of its own, apart from the user's messages. From then on it waits by `wait`."""
        try:
            own, request = self._comm.Idup()
        except NotImplementedError:  # By Microsoft's MPI.
            own = self._comm.Dup()
        else:
            self._wait(request.Test)
        self._comm, self._wait = own, wait

    def broadcast(self, data: bytes) -> None:
        whole = np.frombuffer(len(data).to_bytes(8, "little") + data, np.uint8)
        self._head[: len(whole)] = whole[:_HEAD]
        self._wait(self._comm.Ibcast(self._head).Test)
        self._broadcast_rest(whole)

    def expect_broadcast(self) -> Callable[[], bool]:
        """Says when `take_broadcast` may follow."""
        return self._comm.Ibcast(self._head).Test

    def take_broadcast(self) -> Bytes:
        whole = np.empty(8 + int.from_bytes(self._head[:8].tobytes(), "little"), np.uint8)
        whole[:_HEAD] = self._head[: len(whole)]
        self._broadcast_rest(whole)
        return whole[8:].data

    def scatter(self, parts: Sequence[bytes]) -> None:
        """The other ranks must know their lengths."""
        heads = [memoryview(part)[: self._share] for part in parts]
        counts = [len(head) for head in heads]
        self._wait(self._comm.Iscatterv([b"".join(heads), counts], bytearray(counts[0])).Test)
        for rank, part in enumerate(parts):
            if len(part) > self._share:
                self.send(memoryview(part)[self._share :], rank, REST)
        self.flush()

    def take_part(self, length: int) -> Bytes:
        head = np.empty(min(length, self._share), np.uint8)
        self._wait(self._comm.Iscatterv(None, head).Test)
        return head.data if length == len(head) else b"".join([head.data, self.receive(0, REST)])

    def gather(self) -> list[Bytes]:
        """What each of the other ranks has given to `contribute`."""
        lengths = np.zeros(self.size, np.int64)
        self._wait(self._comm.Igather(np.zeros(1, np.int64), lengths).Test)
        counts = np.minimum(lengths, self._share)
        whole = np.empty(counts.sum(), np.uint8)
        self._wait(self._comm.Igatherv(np.zeros(0, np.uint8), [whole, counts.tolist()]).Test)
        parts: list[Bytes] = [part.data for part in np.split(whole, np.cumsum(counts)[:-1])]
        for rank in np.flatnonzero(lengths > counts).tolist():
            parts[rank] = b"".join([parts[rank], self.receive(rank, REST)])
        return parts[1:]

    def contribute(self, data: bytes) -> None:
        whole = np.frombuffer(data, np.uint8)
        first = self._comm.Igather(np.array([len(data)], np.int64), None)
        second = self._comm.Igatherv(whole[: self._share], None)
        self._wait(lambda: first.Test() and second.Test())
        if len(data) > self._share:
            self.send(whole[self._share :].data, 0, REST)
            self.flush()

    def send(self, data: Bytes, rank: int, tag: int) -> None:
        """Does not wait. A piece that is not full is the last."""
        whole = np.frombuffer(data, np.uint8)
        self._sends = [request for request in self._sends if not request.Test()]
        for start in range(0, len(whole) + 1, self._piece):
            self._sends.append(self._comm.Isend(whole[start : start + self._piece], rank, tag))

    def sender(self, tag: int) -> int | None:
        """Of a message that is waiting, if there is one."""
        status = MPI.Status()
        return status.source if self._comm.Iprobe(tag=tag, status=status) else None

    def receive(self, rank: int, tag: int) -> Bytes:
        pieces, status = list[bytearray](), MPI.Status()
        while not pieces or len(pieces[-1]) == self._piece:
            self._wait(lambda: self._comm.Iprobe(rank, tag, status))
            pieces.append(bytearray(status.count))
            self._wait(self._comm.Irecv(pieces[-1], rank, tag).Test)
        return b"".join(pieces)

    def flush(self) -> None:
        self._wait(lambda: all(request.Test() for request in self._sends))
        self._sends = []

    def close(self) -> None:
        self.flush()
        self._comm.Free()

    def abort(self, code: int) -> None:
        self._comm.Abort(code)

    def _broadcast_rest(self, whole: np.ndarray) -> None:
        for start in range(_HEAD, len(whole), self._piece):
            self._wait(self._comm.Ibcast(whole[start : start + self._piece]).Test)
