"""Matchings, against every permutation."""

from itertools import permutations

import numpy as np
import pytest

from mmassoc.support import matching


def random_graph(seed):
    """A table of weights, where 0 is no edge, and its edges under scattered node numbers."""
    rng = np.random.default_rng(seed)
    table = rng.random((6, 6)) ** 3 * (rng.random((6, 6)) < 0.4)
    table[5] = table[:, 4 + seed % 2 :] = 0
    left, right = table.nonzero()
    return table, (3 * left, 7 * right + 2, table[left, right])


def total(edges, left, right, weight):
    assert len(set(left[edges])) == len(set(right[edges])) == len(edges)
    return weight[edges].sum()


@pytest.mark.parametrize("dense_cells", [0, 100])
@pytest.mark.parametrize("seed", range(12))
def test_a_matching_has_the_most_weight(seed, dense_cells, monkeypatch):
    monkeypatch.setattr(matching, "_DENSE_CELLS", dense_cells)
    table, graph = random_graph(seed)
    most = table[range(6), list(permutations(range(6)))].sum(axis=1).max()
    assert total(matching.matching(*graph), *graph) == pytest.approx(most)


@pytest.mark.parametrize("seed", range(12))
def test_a_greedy_matching_takes_the_heaviest_edge_that_still_fits(seed):
    table, graph = random_graph(seed)
    expected = 0
    while table.any():
        row, column = np.unravel_index(table.argmax(), table.shape)
        expected += table[row, column]
        table[row] = table[:, column] = 0
    assert total(matching.greedy_matching(*graph), *graph) == pytest.approx(expected, abs=1e-4)
