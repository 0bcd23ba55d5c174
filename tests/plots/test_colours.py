"""The schemes' looks can be told apart, also by colour-blind readers and in grey."""

import itertools

import numpy as np
import pytest
from matplotlib.colors import to_rgb

from mmassoc import plots
from mmassoc.schemes.table import RECORDS

OWN = [f"own {n}" for n in range(5)]
LOOKS = plots.looks([*RECORDS, *OWN])
# What is seen of linear RGB, in the model of Machado, Oliveira and Fernandes (2009).
VISION = {
    "full": np.eye(3),
    "protanopia": [[0.152, 1.053, -0.205], [0.115, 0.786, 0.099], [-0.004, -0.048, 1.052]],
    "deuteranopia": [[0.367, 0.861, -0.228], [0.280, 0.673, 0.047], [-0.012, 0.043, 0.969]],
    "tritanopia": [[1.256, -0.077, -0.179], [-0.078, 0.931, 0.148], [0.005, 0.691, 0.304]],
}
TO_CONES = [[0.4122, 0.5363, 0.0514], [0.2119, 0.6807, 0.1074], [0.0883, 0.2817, 0.6300]]
TO_OKLAB = [[0.2105, 0.7936, -0.0041], [1.9780, -2.4286, 0.4506], [0.0259, 0.7828, -0.8087]]


def oklab(scheme, vision="full"):
    """Lightness from 0 to 100, and two axes of hue. A distance of about 2 is just visible."""
    rgb = np.array(to_rgb(LOOKS[scheme]["color"]))
    linear = np.where(rgb <= 0.04045, rgb / 12.92, ((rgb + 0.055) / 1.055) ** 2.4)
    seen = np.clip(VISION[vision] @ linear, 0, 1)
    return 100 * (TO_OKLAB @ np.cbrt(TO_CONES @ seen))


@pytest.mark.parametrize("vision", VISION)
def test_no_two_colours_are_alike(vision):
    least = 12 if vision == "full" else 7
    for a, b in itertools.combinations(LOOKS, 2):
        assert np.linalg.norm(oklab(a, vision) - oklab(b, vision)) > least, (a, b)


@pytest.mark.parametrize(
    "together",
    [
        ["interference-aware", "most-delivered-frame", "time-shared", OWN[0]],
        ["optimal", "proposed", "most-delivered", "lexicographic"],
        OWN[:3],
    ],
)
def test_schemes_that_are_drawn_together_differ_in_grey(together):
    lightness = sorted(oklab(scheme)[0] for scheme in together)
    assert np.diff(lightness).min() > 8


def test_every_marker_is_used_once():
    assert len({look["marker"] for look in LOOKS.values()}) == len(LOOKS)


def test_the_papers_schemes_keep_their_colours():
    papers = ["optimal", "proposed", "max-sum-rate", "max-snr"]
    colours = [LOOKS[scheme]["color"] for scheme in papers]
    assert colours == ["#0072B2", "#D55E00", "#009E73", "#CC79A7"]
