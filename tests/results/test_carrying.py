"""A result on a network that has changed since it was made."""

import matplotlib.pyplot as plt
import pytest

import mmassoc
from mmassoc import Scenario, evaluate, solve


@pytest.mark.parametrize("scheme", ["optimal", "time-shared"])
def test_old_rates_are_never_shown_as_a_changed_networks(scheme):
    network = Scenario().draw()
    result, after = solve(network, scheme), network.changed(stations_off=[0, 1])
    left = evaluate(after, result, False).satisfied.sum()
    assert left < result.satisfied.sum()
    assert mmassoc.per_user(after, result)["satisfied"].sum() == left
    assert not mmassoc.per_link(after, result).query("station == 'bs0'")["rate_gbps"].any()
    assert mmassoc.plots.comparison(after, [result])["satisfied"].tolist() == [left]
    assert f": {left} of 30" in mmassoc.plots.association_map(after, result).get_title()
    plt.close("all")
