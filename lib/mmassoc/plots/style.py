"""One look for every figure: IEEE widths, and one colour and marker per scheme."""

import itertools
import textwrap
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import matplotlib as mpl
import matplotlib.pyplot as plt
import pandas as pd
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure, SubFigure
from matplotlib.rcsetup import cycler

from mmassoc.results.report import write_csv
from mmassoc.support.disk import PathName, atomic

COLUMN_IN = 3.5
PAGE_IN = 7.16
# The Okabe-Ito palette, which is safe for colour-blind readers.
BLUE = "#0072B2"
RED = "#D55E00"
GREEN = "#009E73"
PINK = "#CC79A7"
ORANGE = "#E69F00"
SKY = "#56B4E9"
GREY = "#777777"
# No two of these colours are alike, with full colour vision or with any one cone missing. Schemes
# that are often drawn together also differ in lightness, and every marker is used once.
_LOOKS = {
    "optimal": (BLUE, "o", "-"),
    "proposed": (RED, "s", "-"),
    "max-sum-rate": (GREEN, "^", "--"),
    "max-snr": (PINK, "v", ":"),
    "greedy": (ORANGE, "D", "-."),
    "lexicographic": ("black", "x", ":"),
    "dive": (SKY, "+", "--"),
    "interference-aware": ("#001199", "*", "--"),  # Navy.
    "most-delivered": ("#771155", "d", "-"),  # Wine.
    "most-delivered-frame": ("#665500", "8", "-."),  # Brown.
    "single-link": ("#003300", "1", "-."),  # Dark green.
    "time-shared": ("#77DDCC", "p", "-"),  # Mint.
    "proportional-fair": ("#BB2244", "h", "--"),  # Crimson.
}
_SPARE_LOOKS = (
    ("#9977EE", "P", "-."),  # Lavender.
    ("#776677", "X", "--"),  # Grey.
    ("#AADD55", "<", "-"),  # Lime.
    ("#5522DD", ">", ":"),  # Violet.
    ("#BBAA99", "2", "-."),  # Sand.
)
_LABELS = {
    "satisfied": "Satisfied users",
    "satisfied_sinr": "Satisfied users under SINR",
    "associated": "Associated users",
    "step1_users": "Users served in Step 1",
    "step1_chains": "Chains used in Step 1",
    "sum_rate_gbps": "Sum rate (Gbps)",
    "sum_rate_sinr_gbps": "Sum rate under SINR (Gbps)",
    "step1_rate_gbps": "Step 1 rate (Gbps)",
    "r_max_gbps": r"Largest demand $R_\mathrm{max}$ (Gbps)",
    "rate_gbps": "Rate (Gbps)",
    "seconds": "Time to solve (s)",
    "n_ue": "Users",
    "n_bs": "Stations",
    "ue_chains": "RF chains per user",
    "bs_chains": "RF chains per station",
    "carrier_ghz": "Carrier (GHz)",
    "sigma_aoa_deg": "Error in angle of arrival (°)",
    "sigma_aod_deg": "Error in angle of departure (°)",
}


def use_style() -> None:
    """Set Matplotlib's fonts, lines and colour-blind safe colours, for print at column width.

    Example:
        >>> mmassoc.plots.use_style()
    """
    mpl.rc("font", size=8)
    mpl.rc("xtick", labelsize=7)
    mpl.rc("ytick", labelsize=7)
    mpl.rc("legend", fontsize=7, frameon=False, columnspacing=1.2)
    mpl.rc("axes", titlesize=8, linewidth=0.6, axisbelow=True)
    mpl.rc("axes", prop_cycle=cycler(color=[BLUE, RED, GREEN, PINK, ORANGE, SKY, GREY]))
    mpl.rc("axes.spines", top=False, right=False)
    mpl.rc("grid", color="0.9", linewidth=0.5)
    mpl.rc("lines", linewidth=1.1, markersize=4.5)
    mpl.rc("hatch", linewidth=0.5)
    mpl.rc("figure", dpi=130)


def figure(
    rows: int = 1, columns: int = 1, *, wide: bool = False, height_in: float = 2.6, **options: Any
) -> tuple[Figure, Any]:
    """Make a figure as `plt.subplots` does, at the width of an IEEE column or page.

    Args:
        rows, columns: The grid of axes.
        wide: Whether the figure spans the page (7.16 in) and not one column (3.5 in).
        height_in: Its height in inches.
        **options: Passed on to `plt.subplots`.

    Returns:
        The figure and its axes.

    Example:
        >>> fig, (left, right) = mmassoc.plots.figure(1, 2, wide=True)
    """
    size_in = (PAGE_IN if wide else COLUMN_IN), height_in
    return plt.subplots(rows, columns, figsize=size_in, layout="constrained", **options)


def looks(names: Iterable[str]) -> dict[str, dict[str, Any]]:
    """Give each scheme the colour, marker and line that it has in all our figures.

    Args:
        names: Names of schemes. Those that are not ours take spare looks in turn.

    Returns:
        For each name, the keywords `color`, `marker` and `ls` of `ax.plot`.

    Example:
        >>> mmassoc.plots.looks(["optimal"])["optimal"]["marker"]
        'o'
    """
    spare = itertools.cycle(_SPARE_LOOKS)
    look_of = {}
    for name in names:
        colour, marker, line = _LOOKS.get(name) or next(spare)
        look_of[name] = {"color": colour, "marker": marker, "ls": line}
    return look_of


def text_colour_on(colour: str) -> str:
    """Black or white, whichever is easier to read on this colour."""
    red, green, blue = to_rgb(colour)
    return "black" if 0.3 * red + 0.59 * green + 0.11 * blue > 0.6 else "white"


def literal(text: object) -> str:
    """Text that Matplotlib neither reads as a formula nor hides from a legend."""
    escaped = str(text).replace("$", r"\$")
    return f"\u200b{escaped}" if escaped.startswith("_") else escaped


def axis_label(column: str) -> str:
    """Put the name of a column into words.

    Args:
        column: A column of a sweep's table. Any other name stays as it is.

    Returns:
        The label, with its unit.

    Example:
        >>> mmassoc.plots.axis_label("sum_rate_gbps")
        'Sum rate (Gbps)'
    """
    return _LABELS.get(column, literal(column))


def counted_label(column: str, kind: str, width: int = 38) -> str:
    """A column's label, above the kind of count that the axis shows, in lines of this width."""
    if not kind:
        return axis_label(column)
    quantity = axis_label(column).replace(" under SINR", "")  # `kind` is more exact.
    lines = textwrap.wrap(kind, width, break_on_hyphens=False)
    return "\n".join([quantity, *map(literal, lines)])


def legend(fig: Figure | SubFigure, columns: int = 2) -> None:
    """Replace the legends of a figure's axes by one legend above the figure.

    Args:
        fig: A figure or subfigure.
        columns: The number of columns of the legend.

    Example:
        >>> fig, ax = mmassoc.plots.figure()
        >>> _ = ax.plot([0, 1], label="mine")
        >>> mmassoc.plots.legend(fig)
    """
    handles: dict[str, Any] = {}
    for ax in fig.axes:
        for handle, label in zip(*ax.get_legend_handles_labels(), strict=True):
            handles.setdefault(label, handle)
        if replaced := ax.get_legend():
            replaced.remove()
    fig.legend(list(handles.values()), list(handles), loc="outside upper center", ncols=columns)


def save(fig: Figure, stem: PathName, numbers: pd.DataFrame | None = None) -> None:
    """Write a figure as PDF and PNG. The same figure always gives the same bytes.

    Args:
        fig: The figure.
        stem: The path of the files, without their suffix.
        numbers: A table of what is plotted, to write beside them as CSV.

    Example:
        >>> fig, ax = mmassoc.plots.figure()
        >>> mmassoc.plots.save(fig, "mine")
    """
    # Each format has one field of metadata that would change the bytes.
    for suffix, field in (".pdf", "CreationDate"), (".png", "Software"):
        with atomic(Path(f"{stem}{suffix}")) as draft, mpl.rc_context({"pdf.fonttype": 42}):
            fig.savefig(draft, dpi=220, metadata={field: None})
    if numbers is not None:
        write_csv(numbers.round(5), f"{stem}.csv")
