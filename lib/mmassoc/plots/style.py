"""One look for every figure: IEEE widths, and one colour and marker per scheme."""

import itertools
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import matplotlib as mpl
import matplotlib.pyplot as plt
import pandas as pd
from matplotlib.figure import Figure, SubFigure
from matplotlib.rcsetup import cycler

from mmassoc.files.disk import PathName, atomic
from mmassoc.files.report import write_csv

COLUMN_IN, PAGE_IN = 3.5, 7.16
# The Okabe-Ito palette, which is safe for colour-blind readers. Markers carry it into grey.
BLUE, RED, GREEN, PINK, ORANGE, SKY = (
    "#0072B2",
    "#D55E00",
    "#009E73",
    "#CC79A7",
    "#E69F00",
    "#56B4E9",
)
GREY = "#777777"
_LOOKS = {
    "optimal": (BLUE, "o", "-"),
    "proposed": (RED, "s", "-"),
    "max-sum-rate": (GREEN, "^", "--"),
    "max-snr": (PINK, "v", ":"),
    "greedy": (ORANGE, "D", "-."),
    "lexicographic": ("black", "x", ":"),
    "dive": (SKY, "+", "--"),
    "interference-aware": ("#332288", "*", "-"),
    "single-link": ("#117733", "1", "-."),
    "time-shared": ("#AA4499", "p", "-"),
    "proportional-fair": ("#44AA99", "h", "--"),
}
_SPARE_LOOKS = (
    ("#882255", "P", "-."),
    (GREY, "X", "--"),
    ("#999933", "<", ":"),
    ("#661100", ">", "-"),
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
    """Set Matplotlib's fonts, lines and colour-blind safe colours, for print at column width."""
    mpl.rcParams.update(
        {
            "font.size": 8,
            "axes.titlesize": 8,
            "xtick.labelsize": 7,
            "ytick.labelsize": 7,
            "legend.fontsize": 7,
            "legend.frameon": False,
            "legend.columnspacing": 1.2,
            "axes.prop_cycle": cycler(color=[BLUE, RED, GREEN, PINK, ORANGE, SKY, GREY]),
            "axes.linewidth": 0.6,
            "axes.spines.top": False,
            "axes.spines.right": False,
            "axes.axisbelow": True,
            "grid.color": "0.9",
            "grid.linewidth": 0.5,
            "lines.linewidth": 1.1,
            "lines.markersize": 4.5,
            "hatch.linewidth": 0.5,
            "figure.dpi": 130,
        }
    )


def figure(
    rows: int = 1, columns: int = 1, *, wide: bool = False, height_in: float = 2.6, **options: Any
) -> tuple[Figure, Any]:
    """`plt.subplots` at the width of one column, or of the page."""
    size_in = PAGE_IN if wide else COLUMN_IN, height_in
    return plt.subplots(rows, columns, figsize=size_in, layout="constrained", **options)


def looks(names: Iterable[str]) -> dict[str, dict[str, Any]]:
    """Each scheme's color, marker and ls, for `ax.plot`. Other names take spare looks in turn."""
    spare = itertools.cycle(_SPARE_LOOKS)
    return {
        name: dict(zip(("color", "marker", "ls"), _LOOKS.get(name) or next(spare), strict=True))
        for name in names
    }


def literal(text: object) -> str:
    """Text that Matplotlib neither reads as a formula nor hides from a legend."""
    escaped = str(text).replace("$", r"\$")
    return f"\u200b{escaped}" if escaped.startswith("_") else escaped


def axis_label(column: str) -> str:
    """Words and a unit for a column of ours; any other name as it is."""
    return _LABELS.get(column, literal(column))


def legend(fig: Figure | SubFigure, columns: int = 2) -> None:
    """One legend above the figure, for everything labelled on its axes."""
    handles: dict[str, Any] = {}
    for ax in fig.axes:
        for handle, label in zip(*ax.get_legend_handles_labels(), strict=True):
            handles.setdefault(label, handle)
        if own := ax.get_legend():
            own.remove()
    fig.legend(list(handles.values()), list(handles), loc="outside upper center", ncols=columns)


def save(fig: Figure, stem: PathName, numbers: pd.DataFrame | None = None) -> None:
    """Write stem.pdf, stem.png and the plotted `numbers` as stem.csv. Bytes are reproducible."""
    for suffix, unset in (".pdf", "CreationDate"), (".png", "Software"):
        with atomic(Path(f"{stem}{suffix}")) as draft, mpl.rc_context({"pdf.fonttype": 42}):
            fig.savefig(draft, dpi=220, metadata={unset: None})
    if numbers is not None:
        write_csv(numbers.round(5), f"{stem}.csv")
