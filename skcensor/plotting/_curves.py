"""Fitted curves over time, with their bands and their data."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from scipy import special

from skcensor.estimators.base import LifetimeEstimator
from skcensor.estimators.mle import MLE
from skcensor.estimators.tables import as_levels
from skcensor.numerics.arrays import Array, as_count, as_floats
from skcensor.plotting._axes import Paper, axes, finish, fitted, logarithmic, number, percent, plain
from skcensor.plotting._positions import distinct, inspected, positions, steps, survival_to_entry
from skcensor.quantities import Hazard, Reliability

_Y_LABELS = {
    "probability": "Fraction failed",
    "reliability": "Reliability",
    "hazard": "Hazard (failures per unit of time)",
}
_DASHES = ("-", "--", "-.", ":")
_BAND_POINTS = 30
_MANY_FAILURES = 10_000
"""From here on the quickest band looks the same as the most accurate."""

Span = tuple[float, float] | None


def plot_probability(
    model: Any,
    *,
    ax: Axes | None = None,
    alpha: float | None = 0.05,
    method: str = "auto",
    span: Span = None,
    label: str | None = None,
    color: Any = None,
) -> Axes:
    """A probability plot, on the paper where the fitted distribution is a straight line.

    Parameters
    ----------
    model : fitted estimator
    ax : matplotlib Axes, optional
        Where to draw. By default, in a new figure.
    alpha : float or None
        The error rate of the pointwise band, or None for no band.
    method : str
        The band's method, as in `conf_int`.
    span : (float, float), optional
        The first and last time to show.
    label : str, optional
        The model's name in the legend.
    color : matplotlib color, optional

    Returns
    -------
    Axes
        Its vertical coordinate is the fraction failed, from 0 to 1.
    """
    return _draw("probability", [(label, fitted(model))], ax, alpha, method, span, color)


def plot_reliability(
    model: Any,
    *,
    ax: Axes | None = None,
    alpha: float | None = 0.05,
    method: str = "auto",
    span: Span = None,
    label: str | None = None,
    color: Any = None,
) -> Axes:
    """The fitted reliability against the Kaplan-Meier estimate, or Turnbull's for interval data.

    Parameters
    ----------
    model, ax, alpha, method, span, label, color
        As in `plot_probability`.

    Returns
    -------
    Axes
    """
    return _draw("reliability", [(label, fitted(model))], ax, alpha, method, span, color)


def plot_hazard(
    model: Any,
    *,
    ax: Axes | None = None,
    alpha: float | None = 0.05,
    method: str = "auto",
    span: Span = None,
    label: str | None = None,
    color: Any = None,
) -> Axes:
    """The fitted hazard: the failure rate of the units that survive to each time.

    Parameters
    ----------
    model, ax, alpha, method, span, label, color
        As in `plot_probability`.

    Returns
    -------
    Axes
    """
    return _draw("hazard", [(label, fitted(model))], ax, alpha, method, span, color)


def plot_comparison(
    models: Any,
    *,
    ax: Axes | None = None,
    kind: str = "probability",
    top: int = 4,
    alpha: float | None = None,
    method: str = "auto",
    span: Span = None,
) -> Axes:
    """Several models together: rivals for one sample, or fits to several.

    Parameters
    ----------
    models : list, dict or DataFrame
        Fitted estimators, a dict of them by name, or the frame from `compare`.
    kind : {"probability", "reliability", "hazard"}
        A probability plot is on the first model's paper.
    top : int
        How many of the best models of a frame to draw.
    ax, alpha, method, span
        As in `plot_probability`, but without bands by default.

    Returns
    -------
    Axes
    """
    if kind not in _Y_LABELS:
        raise ValueError(f"kind must be one of {tuple(_Y_LABELS)}, not {kind!r}.")
    if isinstance(models, pd.DataFrame):
        if not {"model", "delta", "weight"} <= set(models):
            raise ValueError("The frame must come from compare, with its model, delta and weight.")
        criterion = models.attrs.get("criterion", "").upper().replace("ICC", "ICc")
        rows = models[models["model"].notna()].head(as_count(top, "top")).itertuples()
        named: Any = [
            (
                row.Index
                if np.isnan(row.delta)
                else f"{row.Index}: Δ{criterion} {row.delta:.1f}, weight {row.weight:.0%}",
                row.model,
            )
            for row in rows
        ]
    elif isinstance(models, Mapping | pd.Series):
        named = models.items()
    else:
        named = [(None, model) for model in (models if isinstance(models, Iterable) else [models])]
    named = [(name, fitted(model)) for name, model in named]
    if not named:
        raise ValueError("There is no fitted model to draw.")
    return _draw(kind, named, ax, alpha, method, span, None)


def _draw(
    kind: str,
    named: list[tuple[Any, LifetimeEstimator]],
    ax: Axes | None,
    alpha: float | None,
    method: str,
    span: Span,
    color: Any,
) -> Axes:
    if alpha is not None:
        as_levels(alpha, "two-sided")
    models, first = [model for _, model in named], named[0][1]
    one_sample = all(model.sample_ == first.sample_ for model in models[1:])
    with_data = models[:1] if one_sample else models
    on_paper = kind == "probability"
    logged = on_paper and first.distribution_.support[0] >= 0
    logged = logged and all(model.sample_._upper.min() > 0 for model in with_data)
    points = [positions(model.sample_, model.distribution_) for model in with_data if on_paper]
    if span is None:
        spans = map(_paper_span, with_data, points) if on_paper else map(_time_span, with_data)
        ends = np.array(list(spans))
        start, stop = ends.min(), ends.max()
    else:
        start, stop = _checked_span(span, logged)
    times = (np.geomspace if logged else np.linspace)(start, stop, 200)
    if not on_paper and start == 0:  # The early part of a curve can be very steep.
        times = stop * np.linspace(0.01, 1, 200) ** 2
    curves = [_curve(kind, model, times) for model in models]
    coarse = times[np.linspace(0, len(times) - 1, _BAND_POINTS).astype(int)]
    bands = [_band(kind, model, coarse, alpha, method) for model in models]

    ax = axes(ax)
    before = [ax.get_xlim(), ax.get_ylim()] if ax.has_data() else [(), ()]
    if logged:
        logarithmic(ax, "x")
    if on_paper:
        Paper(first.distribution_, logged).rule(ax)
    for i, ((name, model), curve, band) in enumerate(zip(named, curves, bands, strict=True)):
        (line,) = ax.plot(times, curve, _DASHES[i % 4], color=color, label=_name(name, model))
        shade = line.get_color()
        if band is not None:
            text = f"{percent(1 - band.attrs['alpha'])} pointwise band ({band.attrs['method']})"
            label = _once(ax, text)
            ax.fill_between(coarse, *band.T.to_numpy(), color=shade, alpha=0.18, lw=0, label=label)
        if i < len(with_data):
            shade = "black" if one_sample and len(models) > 1 else shade
            if on_paper:
                _draw_points(ax, model, *points[i], shade)
                _draw_survivors(ax, model, shade)
            elif kind == "reliability":
                _draw_steps(ax, model, start, "black" if one_sample and not before[0] else shade)

    if on_paper:
        heights = np.concatenate([*curves[: len(with_data)], *(p for _, p in points if not span)])
        limits = np.clip([heights.min(), heights.max()], 1e-12, 1 - 1e-12)
    else:
        limits = _vertical_limits(kind, times, curves, coarse, bands)
    ax.set_xlim(min((start, *before[0])), max((stop, *before[0])))
    ax.set_ylim(min((limits[0], *before[1])), max((limits[1], *before[1])))
    family = type(first.distribution_).__name__
    title = f"{family} probability plot" if on_paper else kind.capitalize()
    corner = {"probability": "upper left"}.get(kind, "best")
    return finish(ax, plain(title), "Time", _Y_LABELS[kind], corner)


def _name(name: Any, model: LifetimeEstimator) -> str:
    if name is None:
        law = model.distribution_
        # A location needs enough digits to be told from its neighbours a scale away.
        digits = 3 + int(np.log10(np.abs(law.params.get("loc", 0) / law._units()).max().clip(1)))
        values = ", ".join(f"{key} {number(value, digits)}" for key, value in law.params.items())
        families = dict.fromkeys([model._fitted.model.family.__name__, type(law).__name__])
        name = f"{' → '.join(families)}: {values}"
    status = "" if model.status_ == "converged" else f" ({model.status_.replace('_', ' ')} fit)"
    return plain(f"{name}{status}")


def _observed(model: LifetimeEstimator) -> Array:
    """The times that the sample mentions, inside the family's support."""
    sample = model.sample_
    times = np.append(sample._lower, sample._upper)[np.tile(sample._counts > 0, 2)]
    return times[np.isfinite(times) & (times > model.distribution_.support[0])]


def _paper_span(model: LifetimeEstimator, points: tuple[Array, Array]) -> tuple[float, float]:
    """From the B1 life or sooner to beyond the last time, with a margin around all the points."""
    law, (times, failed) = model.distribution_, points
    last = _observed(model).max(initial=law.ppf(failed.min(initial=0.02)))
    top = special.logit(failed.max(initial=min(law.cdf(last), 0.9)))
    start, stop = law.ppf([failed.min(initial=0.02) / 2, special.expit(top + 1)])
    start, stop = times.min(initial=start), max(stop, last)
    if start > 0 and law.support[0] >= 0:
        margin = (stop / start) ** 0.02
        return start / margin, stop * margin
    return max(start - (stop - start) / 50, law.support[0]), stop + (stop - start) / 50


def _time_span(model: LifetimeEstimator) -> tuple[float, float]:
    law, times = model.distribution_, _observed(model)
    start, stop = times.min(initial=law.ppf(0.01)), times.max(initial=law.ppf(1e-9))
    margin = (stop - start if stop > start else abs(stop)) / 20
    from_zero = law.support[0] >= 0 and start < stop / 2
    return 0.0 if from_zero else start - margin, min(stop + margin, law.support[1])


def _checked_span(span: Any, positive: bool) -> Array:
    ends = as_floats(span, "span")
    if ends.shape != (2,) or not (0 if positive else -np.inf) < ends[0] < ends[1] < np.inf:
        rule = "two positive times, for a log scale," if positive else "two times"
        raise ValueError(f"span must be {rule} in ascending order, not {span!r}.")
    return ends


def _curve(kind: str, model: LifetimeEstimator, times: Array) -> Array:
    if kind == "hazard":
        return model.hazard(times)
    return 1 - model.reliability(times) if kind == "probability" else model.reliability(times)


def _band(
    kind: str, model: LifetimeEstimator, times: Array, alpha: float | None, method: str
) -> pd.DataFrame | None:
    if alpha is None or not (model._fitted.usable[0] and model._fitted.model.free):
        return None
    regular = isinstance(model, MLE) and model.status_ == "converged"
    if method == "auto" and regular and model.sample_.n_failures >= _MANY_FAILURES:
        method = "wald"
    of = Hazard(times) if kind == "hazard" else Reliability(times)
    band = model.conf_int(alpha, of=of, method=method, random_state=0)
    if kind == "probability":
        band[:] = 1 - band.to_numpy()[:, ::-1]
    return band


def _vertical_limits(
    kind: str, times: Array, curves: list[Array], coarse: Array, bands: list[Any]
) -> Any:
    """Limits that a pole of the hazard at zero, or a band's far end, cannot flatten."""
    shown = np.concatenate([curve[times >= times[0] + np.ptp(times) / 100] for curve in curves])
    edges = np.concatenate(
        [shown, *(band.to_numpy().ravel() for band in bands if band is not None)]
    )
    if kind == "reliability":
        low = np.nanmin(edges)
        drop = 1.0 if low < 0.5 else max(1.5 * (1 - low), 1e-9)
        return 1 - drop, 1 + drop / 50
    top = shown.max(where=np.isfinite(shown), initial=1e-300)
    return 0.0, 1.1 * min(np.nanmax(edges), 2.5 * top)


def _draw_points(
    ax: Axes, model: LifetimeEstimator, times: Array, failed: Array, color: Any
) -> None:
    sample = model.sample_
    label = f"{sample.n_failures:,} of {sample.n_units:,} units failed"
    if inspected(sample):
        label += ", by inspection"
    if survival_to_entry(sample, model.distribution_) < 1:
        label += ", adjusted for late entry"
    kept = distinct(ax.xaxis.get_transform().transform(times), special.logit(failed))
    style = {"ms": 5.5, "mec": "white", "mew": 0.5} if len(kept) < 100 else {"ms": 2.5, "mew": 0}
    ax.plot(times[kept], failed[kept], "o", color=color, label=label, zorder=1.9, **style)


def _draw_steps(ax: Axes, model: LifetimeEstimator, start: float, color: Any) -> None:
    times, levels = steps(model.sample_, model.distribution_)
    times = np.where(times > -np.inf, times, start)
    kept = distinct(times, levels)
    label = _once(ax, "Turnbull" if inspected(model.sample_) else "Kaplan-Meier")
    marks: Any = {"marker": "."} if inspected(model.sample_) and len(kept) < 100 else {}
    ax.plot(times[kept], levels[kept], color=color, lw=1, label=label, **marks)
    left = _survivors(model)
    if 0 < len(left) <= 100:  # More would hide the curve.
        heights = levels[np.searchsorted(times, left, side="right") - 1]
        ax.plot(left, heights, "|", color=color, ms=9, label=_once(ax, "survivors"))


def _draw_survivors(ax: Axes, model: LifetimeEstimator, color: Any) -> None:
    left = _survivors(model)
    if len(left):
        left = left[distinct(ax.xaxis.get_transform().transform(left))]
        along, label = ax.get_xaxis_transform(), _once(ax, "survivors")
        ax.plot(
            left, np.full(len(left), 0.02), "|", color=color, ms=9, label=label, transform=along
        )


def _survivors(model: LifetimeEstimator) -> Array:
    """The times at which units left the test unfailed."""
    sample = model.sample_
    times = np.unique(sample._lower[(sample._upper == np.inf) & (sample._counts > 0)])
    return times[times > model.distribution_.support[0]]


def _once(ax: Axes, label: str) -> str | None:
    """A label, unless the legend has it already."""
    return None if label in ax.get_legend_handles_labels()[1] else label
