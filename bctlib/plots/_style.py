"""One look for every figure, in the colour-blind-safe colours of Okabe and Ito."""

from types import MappingProxyType

import matplotlib.pyplot as plt
from matplotlib.axes import Axes

PALETTE = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9")

COLORS = MappingProxyType(
    {
        "newton": PALETTE[0],
        "ncg-published": PALETTE[1],
        "em": PALETTE[2],
        "ncg": PALETTE[3],
        "start": "#666666",
    }
)


def use_style() -> None:
    """Apply the book's style to all later figures. The white ground keeps dark mode legible."""
    plt.rcParams.update(
        {
            "figure.figsize": (6, 3.8),
            "figure.dpi": 120,
            "figure.facecolor": "white",
            "figure.constrained_layout.use": True,
            "font.size": 12,
            "axes.titlesize": 12,
            "axes.prop_cycle": plt.cycler(color=PALETTE),
            "axes.spines.top": False,
            "axes.spines.right": False,
            "legend.frameon": False,
            "legend.fontsize": 11,
            "lines.linewidth": 2,
        }
    )


def axes(ax: Axes | None) -> Axes:
    return plt.subplots()[1] if ax is None else ax


def literal(text: object) -> str:
    """A user's text, safe from being read as mathematics or hidden from a legend."""
    escaped = str(text).replace("$", r"\$")
    return f" {escaped}" if escaped.startswith("_") else escaped
