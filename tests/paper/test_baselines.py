"""The max-SNR baseline."""

from mmassoc import Network, solve


def test_max_snr_lets_the_first_station_choose_first():
    network = Network.from_dense([[[2.0, 9.0]], [[1.0, 1.5]]], [1, 1], [0, 1])
    assert solve(network, "max-snr").links.tolist() == [[0, 0, 0], [1, 0, 1]]
