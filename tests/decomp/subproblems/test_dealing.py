import pickle

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from decomp.base.status import Proof
from decomp.subproblems.cuts import Cut, Results, SubproblemResult
from decomp.subproblems.dealing import Deal, balanced


def test_rank_0_keeps_to_the_master_among_many_ranks_or_when_it_is_not_needed():
    assert Deal(range(5), 2).by_rank() == [[0, 2, 4], [1, 3]]
    assert Deal(range(2), 3).by_rank() == [[], [0], [1]]
    assert Deal(range(9), 8).by_rank() == [[], [0, 7], [1, 8], [2], [3], [4], [5], [6]]


def test_spare_ranks_hold_whole_sets_of_copies():
    assert Deal(range(2), 8, most_copies=3).by_rank(copies=3) == [[], [0], [1], [0], [1], [0], [1], []]
    assert Deal(range(2), 8, most_copies=3).by_rank([1]) == [[], [], [1], [], [], [], [], []]


def test_blocks_move_by_their_later_solves_and_not_by_the_first():
    deal = Deal(range(4), 2)
    for work in ([1, 900, 1, 900], [4, 1, 4, 1]):
        deal.measure(range(4), np.array(work, float))
        assert not deal.moves()
    deal.measure(range(4), np.array([4.0, 1, 4, 1]))
    for block, rank in deal.moves().items():
        deal.owners[block] = rank
    assert np.bincount(deal.owners, [4, 1, 4, 1]).tolist() == [5, 5]


@settings(max_examples=60, derandomize=True, deadline=None)
@given(st.lists(st.integers(0, 50), min_size=1, max_size=40), st.integers(2, 12))
def test_balancing_never_adds_to_the_busiest_rank_or_gives_rank_0_a_block(work, ranks):
    deal, work = Deal(range(len(work)), ranks), np.array(work, float)
    owners = balanced(deal.owners, work, deal.workers)
    assert set(owners) <= set(deal.workers)
    assert np.bincount(owners, work).max() <= np.bincount(deal.owners, work).max()


def test_a_season_on_one_rank_is_spread_over_all():
    deal, work = Deal(range(520), 53), np.tile(np.r_[np.full(4, 3.0), np.ones(48)], 10)
    loads = np.bincount(balanced(deal.owners, work, deal.workers), work)
    assert np.bincount(deal.owners, work).max() == 30
    assert loads.max() <= 12  # The mean is 11.5.


def test_results_are_the_same_after_crossing_as_arrays():
    slopes, columns = np.array([0.1, -2.0]), np.array([3, 1])
    cuts = [Cut(7, 1 / 3, columns, slopes), Cut(7, -1.0, columns[:0], slopes[:0], True, "a row")]
    sent = Results(
        {
            7: SubproblemResult(2.5, cuts, linking_satisfied=False),
            2: SubproblemResult(-np.inf, ray=Proof(0.5, "x")),
            4: SubproblemResult(np.inf, [Cut(4, 2.0, columns, -slopes, True)]),
        }
    )
    assert repr(pickle.loads(pickle.dumps(sent))) == repr(sent)
