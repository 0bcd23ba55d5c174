import itertools

import numpy as np

from mmassoc import Network
from mmassoc.networks.lookup import rows_of


def test_rows_of_gives_minus_one_for_every_link_that_is_not_there():
    network = Network.from_dense([[[1.0, 0.0]], [[0.5, 2.0]]], [0.8, 1.5], [0, 1])
    row_of = {tuple(link): row for row, link in enumerate(network.links.tolist())}
    links = list(itertools.product([-2, -1, 0, 1, 2, 2**62], repeat=3))
    assert rows_of(network, np.array(links)).tolist() == [row_of.get(link, -1) for link in links]
    assert rows_of(network, np.zeros((0, 3), int)).tolist() == []


def test_a_network_without_users_has_no_row():
    network = Network.from_dense(np.zeros((0, 1, 2)), [], [0, 1])
    assert rows_of(network, np.array([[0, 0, 0]])).tolist() == [-1]
