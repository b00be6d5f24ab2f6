"""What all our figures share. It loads matplotlib, so import it only to draw one."""

import io
from typing import Any

from matplotlib.figure import Figure

PLANES, COLORS = ("₂₃", "₃₁", "₁₂"), ("#d55e00", "#009e73", "#0072b2")


class Chart(Figure):
    """A figure that shows in a notebook with no pyplot."""

    def _repr_png_(self) -> bytes:
        self.savefig(data := io.BytesIO(), format="png")
        return data.getvalue()


def dress(axes: Any, label: str) -> None:
    """With its legend above it, where that hides no curve."""
    axes.set_ylabel(label)
    if axes.get_legend_handles_labels()[0]:
        axes.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=4, frameon=False, borderaxespad=0)
    axes.grid(alpha=0.25)
    axes.spines[["top", "right"]].set_visible(False)
