"""Whichever part is given a setting that has no effect says so."""

import pytest

import mmassoc
from mmassoc import Scenario, read_network, solve
from oracles import CASES

INPUTS = CASES / "inputs"


def notes_of(*files, **options):
    return " ".join(read_network(*files, **options).notes)


def traced(name):
    return [INPUTS / name / file for file in ("stations.csv", "users.csv", "paths.npz")]


def test_a_setting_with_no_effect_says_so(capsys):
    with pytest.warns(RuntimeWarning, match="bs_sectors has no effect"):
        Scenario(bs_sectors=4).draw()
    assert "bs_sectors has no effect" in notes_of(scenario=Scenario(bs_sectors=4))
    assert "overrule these settings: carrier_ghz" in notes_of(
        *traced("sionna_ports"), scenario=Scenario(carrier_ghz=39)
    )
    with pytest.warns(RuntimeWarning, match="priority of 0 .* priority 1"):
        solve(Scenario(n_ue=2).draw(), "dive", priority=[0, 1])
    metrics = {"worst": lambda network, result: result.link_sinr_db.min()}
    with pytest.warns(RuntimeWarning) as heard:
        mmassoc.sweep(read_network(), {"effort": [1, 2]}, "greedy", 3, metrics=metrics)
    assert "effort has no effect" in str(heard[0].message)
    assert "mmassoc.evaluate(network, result)" in str(heard[1].message)
    assert capsys.readouterr().err.count("all is drawn") == 1
