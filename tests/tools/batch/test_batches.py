"""The planner, on a simulated cluster."""

import heapq
from itertools import count

import pytest
from hypothesis import given
from hypothesis import strategies as st

from bondmdp.batch._batches import MAX_BAD_SEEDS, PROBES, Planner


def play(seeds, slots=2, points=1, bad=(), start=5.0, each=0.25, bytes_each=0, fits=10**9):
    """Returns the runs that succeeded, those listed as failed, every batch, and the time."""
    planner = Planner([list(range(seeds))] * points, [False] * points)
    done, listed, batches, running, now, order = [], [], [], [], 0.0, count()
    while planner.unsettled:
        while len(running) < slots and (batch := planner.take(slots)):
            batches.append(batch)
            heapq.heappush(running, (now + start + each * len(batch.seeds), next(order), batch))
        now, _, batch = heapq.heappop(running)
        size, runs = len(batch.seeds), [(batch.point, seed) for seed in batch.seeds]
        if size > fits or any(seed in bad for seed in batch.seeds):
            listed += runs if planner.failed(batch, crashed=size > fits) else []
        else:
            planner.succeeded(batch, start + each * size, start, bytes_each * size)
            done += runs
    return done, listed, batches, now


@given(
    st.integers(1, 300),
    st.integers(1, 9),
    st.integers(1, 3),
    st.sets(st.integers(0, 60), max_size=2),
)
def test_every_good_seed_succeeds_once_and_every_bad_one_is_listed(seeds, slots, points, bad):
    done, listed, _, _ = play(seeds, slots, points, bad)
    runs = [(point, seed) for point in range(points) for seed in range(seeds)]
    assert sorted(done) == [run for run in runs if run[1] not in bad]
    assert sorted(listed) == [run for run in runs if run[1] in bad]


@pytest.mark.parametrize(("start", "each"), [(5, 0.02), (5, 0.25), (5, 100), (90, 0.25)])
@pytest.mark.parametrize("slots", [2, 16])
def test_start_up_is_a_small_share_of_a_long_sweep_and_workers_stay_busy(start, each, slots):
    _, _, batches, seconds = play(100_000 if each < 1 else 1000, slots, start=start, each=each)
    working = each * sum(len(batch.seeds) for batch in batches)
    assert working > 0.6 * slots * seconds
    assert start * len(batches) < 0.25 * (working + start * len(batches))
    assert len(batches) <= 1000


def test_a_point_that_always_fails_is_soon_given_up():
    done, listed, batches, _ = play(100_000, bad=range(100_000))
    assert not done and len(listed) == PROBES and len(batches) < 10


def test_so_is_one_that_often_fails():
    done, listed, batches, _ = play(100_000, bad=range(21, 100_000, 2))
    assert done and len(listed) == MAX_BAD_SEEDS and len(batches) < 500


def test_batches_stop_growing_with_their_memory_and_shrink_if_the_kernel_dies():
    _, _, batches, _ = play(5000, each=0.001, bytes_each=10e6)
    assert max(len(batch.seeds) for batch in batches) <= 250
    done, listed, batches, _ = play(5000, each=0.001, fits=100)
    assert len(done) == 5000 and not listed
    assert sum(len(batch.seeds) > 100 for batch in batches) < 20
