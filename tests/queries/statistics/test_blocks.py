"""The blocks of a map of stickiness, on maps whose truth is known."""

import numpy as np
import pytest
from scipy.cluster.hierarchy import cut_tree, linkage
from scipy.spatial.distance import squareform

from queries import query
from queries.statistics.blocks import find_blocks
from tests.support.made_up import add_counts


def noisy_map(seed, labels, within, between):
    """Each value scatters by half of its mean."""
    means = squareform(np.where(labels[:, None] == labels, within, between), checks=False)
    return squareform(means * np.random.RandomState(seed).uniform(0.5, 1.5, len(means))) + np.eye(len(labels))


def members(blocks):
    return {frozenset(blocks.order[stretch.start : stretch.stop].tolist()) for stretch in blocks.stretches}


def sets_of(labels):
    return {frozenset(np.flatnonzero(labels == label).tolist()) for label in labels if (labels == label).sum() > 1}


@pytest.mark.parametrize("seed", range(10))
def test_planted_blocks_are_found_in_any_order(seed):
    labels = np.random.RandomState(seed).permutation(np.repeat(range(8), [30, 12, 6, 3, 1, 1, 1, 1]))
    blocks = find_blocks(noisy_map(seed, labels, within=0.6, between=0.1))
    assert members(blocks) == sets_of(labels)
    assert (blocks.within, blocks.between) == pytest.approx((0.6, 0.1), abs=0.03)


@pytest.mark.parametrize("level", [0.01, 0.2, 0.6])
@pytest.mark.parametrize("count", [2, 30, 200])
def test_noise_has_no_blocks(level, count):
    assert not any(find_blocks(noisy_map(seed, np.arange(count), level, level)).stretches for seed in range(5))


@pytest.mark.parametrize("seed", range(10))
def test_the_cut_is_the_one_that_correlates_best(seed):
    grid = noisy_map(seed, np.random.RandomState(seed).randint(4, size=20), within=0.5, between=0.25)
    sticks = squareform(grid, checks=False)
    cuts = cut_tree(linkage(1 - sticks, "average")).T[1:-1]
    best = max(cuts, key=lambda cut: np.corrcoef(squareform(cut[:, None] == cut, checks=False), sticks)[0, 1])
    assert members(find_blocks(grid)) == sets_of(best)


def test_the_query_gives_each_block_with_its_stickiness(db):
    pairs = {(1, 3): 10, (1, 5): 10, (3, 5): 10, (2, 4): 8, (1, 2): 1}
    add_counts(db, dict.fromkeys(range(1, 7), 10), pairs)
    table = query("stickiness", db)
    assert list(table["members"]) == ["1,3,5", "2,4"]
    assert [*table["within"], *table["outside"]] == pytest.approx([1, 8 / 12, 1 / 19 / 6, 1 / 19 / 6])
    assert "1 of the 6 watched" in table.attrs["notices"][0]
