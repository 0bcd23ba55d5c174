"""The table of claims as a picture."""

import textwrap

import pandas as pd
from matplotlib.figure import Figure

from mmassoc.plots import style

_MARKS = {
    "holds": ("o", style.BLUE),
    "fails": ("X", style.RED),
    "undecided": ("s", style.GREY),
    "misprint": ("v", style.GREEN),
    "corner case": ("D", style.GREEN),
}
_COLUMN_X = {"Section": 0.005, "Claim": 0.08, "Verdict": 0.445, "Measured": 0.57}


def verdict_table(claims: pd.DataFrame) -> Figure:
    """Draw a table of claims as a picture, for a slide.

    Args:
        claims: A table with the columns section, claim, verdict and measured.

    Returns:
        The figure.

    Example:
        >>> import pandas as pd
        >>> row = {"section": "IV", "claim": "Theorem 1", "verdict": "holds", "measured": "always"}
        >>> fig = mmassoc.plots.verdict_table(pd.DataFrame([row]))
    """
    fig, ax = style.figure(wide=True, height_in=0.275 * len(claims) + 0.3)
    ax.set(xlim=(0, 1), ylim=(len(claims) - 0.5, -1.3))
    ax.set_axis_off()
    text = {"size": 6.5, "va": "center"}
    for title, x in _COLUMN_X.items():
        ax.text(x, -0.9, title, weight="bold", **text)
    for y, row in enumerate(claims.to_dict("records")):
        if y % 2 == 0:
            ax.axhspan(y - 0.5, y + 0.5, color="0.95", lw=0)
        marker, colour = _MARKS[row["verdict"]]
        claim = textwrap.fill(style.literal(row["claim"]), width=52)
        measured = textwrap.fill(style.literal(row["measured"]), width=64)
        ax.plot(_COLUMN_X["Verdict"] + 0.007, y, marker, color=colour, ms=5)
        ax.text(_COLUMN_X["Section"], y, row["section"], **text)
        ax.text(_COLUMN_X["Claim"], y, claim, **text)
        ax.text(_COLUMN_X["Verdict"] + 0.021, y, row["verdict"], c=colour, weight="bold", **text)
        ax.text(_COLUMN_X["Measured"], y, measured, **text)
    return fig
