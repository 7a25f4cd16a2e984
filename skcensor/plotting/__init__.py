"""Plots. Each draws on the Axes that it is given, or on a new one, and returns it unshown."""

try:
    import matplotlib  # noqa: F401
except ImportError as error:
    raise ImportError(
        "skcensor.plotting needs matplotlib, from the plot extra: pip install 'skcensor[plot]'."
    ) from error

from skcensor.plotting._curves import (
    plot_comparison,
    plot_hazard,
    plot_probability,
    plot_reliability,
)

__all__ = [
    "plot_comparison",
    "plot_hazard",
    "plot_probability",
    "plot_reliability",
]
