import pytest
from hypothesis import given
from hypothesis import strategies as st

from paperlib.errors import InputError
from paperlib.seeds import describe_seeds, parse_seeds, stream


@given(st.lists(st.integers(0, 20), min_size=1, unique=True))
def test_described_seeds_read_back(seeds):
    assert parse_seeds(describe_seeds(seeds)) == seeds


def test_ranges_and_lists_mix():
    assert parse_seeds("1, 5,10-12") == [1, 5, 10, 11, 12]


@pytest.mark.parametrize("bad", ["", "4-0", "-1", "a", "1,1", "0-99999999999", [], [1.5], [-1]])
def test_bad_seeds(bad):
    with pytest.raises(InputError, match="seeds"):
        parse_seeds(bad)


def test_each_seed_and_name_has_its_own_stream():
    draws = [stream(seed, name).random() for seed in (0, 1) for name in ("chain", "mvo", "chain")]
    assert len(set(draws)) == 4
