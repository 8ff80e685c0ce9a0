"""Calls between real ranks, apart from any algorithm."""

import sys

import pytest

from tests.commands import mpirun, run

pytestmark = pytest.mark.any_mpi

RANKS = """
import time
from mpi4py import MPI
from decomp.base import clock, tuning
from decomp.base.errors import InputError
from decomp.base.mpi import Communicator

rank = MPI.COMM_WORLD.rank

def on_ranks(work, given=None):
    ranks = Communicator(given)
    return ranks.run(lambda: work(ranks.start(lambda: ranks)), start=lambda: ranks)

def said(*found):
    if rank == 0:
        print(*found)
"""


def script(ranks, code):
    done = run(*mpirun(ranks), sys.executable, "-m", "mpi4py", "-c", RANKS + code)
    assert done.returncode == 0, done.stderr
    return done.stdout.split()


def test_what_is_longer_than_a_message_arrives_whole_in_every_direction():
    code = """
import random
tuning.LARGEST_MESSAGE = 600

def echo(ranks, own, shared):
    return ranks.rank, own[::-1], shared

def work(remote):
    data, good = random.Random(0).randbytes(5000), []
    for size in [0, *range(160, 190), *range(760, 790), 3900, 4000, 5000]:
        own = [data[number : number + size] for number in range(3)]
        expected = [(number, own[number][::-1], data[:size]) for number in range(3)]
        good.append(remote.call_each(echo, own, data[:size]) == expected)
        remote.post(echo, [[each] for each in own], data[:size])
        good.append(sorted(sum(iter(remote.communicator.arrivals, []), [])) == expected)
    return len(good), all(good)

said(*on_ranks(work))
"""
    assert script(3, code) == ["128", "True"]


def test_the_critical_path_is_the_longest_chain_of_work():
    """1 + max(2 + 3, 7, 4) = 8, and 8 + max(8 + 3, 10, 10) = 19."""
    code = """
from types import SimpleNamespace
used = [0.0]
clock.time = SimpleNamespace(process_time=lambda: used[0], monotonic=time.monotonic, sleep=time.sleep)

def spend(_, seconds):
    used[0] += seconds

def work(remote):
    ranks, readings = remote.communicator, []
    spend(None, 1)
    for own in ([2, 7, 4], [8, 10, 10]):
        ranks.meanwhile(lambda: spend(None, 3))
        remote.call_each(spend, own)
        readings.append(ranks.clock.critical_path)
    return readings

said(*on_ranks(work))
"""
    assert script(3, code) == ["8.0", "19.0"]


def test_posted_calls_run_in_turn_unless_they_are_called_off():
    code = """
def step(_, name):
    if name == "first":
        MPI.COMM_WORLD.send(None, 0)
        MPI.COMM_WORLD.recv(source=0)
    return name

def work(remote):
    remote.post(step, [[], ["first", "second"]])
    MPI.COMM_WORLD.recv(source=1)
    remote.post(step, [["dropped"], ["dropped", "dropped"]])
    remote.communicator.call_off()
    remote.post(step, [[], ["third"]])
    MPI.COMM_WORLD.ssend(None, 1)
    return sum(iter(remote.communicator.arrivals, []), [])

said(*on_ranks(work))
"""
    assert script(2, code) == ["first", "second", "third"]


def test_after_a_failure_every_rank_has_the_error_and_can_run_again():
    code = """
def fail(ranks, failing, how):
    if ranks.rank in failing:
        if how == "reply":
            return lambda: "cannot be pickled"
        raise InputError("bad")
    while how == "busy":
        ranks.poll()
        time.sleep(0.001)

def posted(remote):
    remote.post(fail, [[], [[2]] * 3, [[2]] * 3], "busy")
    while True:
        remote.communicator.arrivals()

faults = [([0], "busy"), ([2], "busy"), ([1, 2], ""), ([1], "reply")]
works, seen = [lambda remote, own=own: remote.call_all(fail, *own) for own in faults], []
for work in [*works, posted, lambda remote: len(remote.call_all(fail, [], ""))]:
    try:
        seen.append(on_ranks(work))
    except Exception as error:
        seen.append(type(error).__name__)
said(*seen, MPI.COMM_WORLD.allgather(seen) == [seen] * 3)
"""
    assert script(3, code) == [*["InputError"] * 3, "DecompError", "InputError", "3", "True"]
