"""The search of a Kumaraswamy-G or beta-G likelihood, which has several peaks and ridges."""

from typing import Any, NamedTuple

import numpy as np

from skcensor.distributions._generated import Generated
from skcensor.inference.chart import Chart
from skcensor.inference.fit import BOUNDARY, CONVERGED, LOCAL, NOT_CONVERGED, Fit
from skcensor.inference.likelihood import Likelihood
from skcensor.inference.model import Model
from skcensor.numerics.arrays import ALL, Array, Members, quiet
from skcensor.numerics.linalg import invert_definite
from skcensor.numerics.newton import STALLED, VERIFIED, Maximum, maximize

SHAPE_LIMIT = 1e3
"""a and b are searched between this and its inverse."""
_BASELINE_LIMIT = 1e6
"""The same for the baseline's parameters, as multiples of the baseline's own fit."""
STARTS = np.array(
    [(1, 1), (0.03, 0.3), (30, 0.02), (3, 1 / SHAPE_LIMIT), (1 / SHAPE_LIMIT, SHAPE_LIMIT)]
    + [(a, b) for a in (0.2, 4) for b in (0.03, 0.25, 5)]
    + [(a, b) for a in (1 / SHAPE_LIMIT, SHAPE_LIMIT) for b in (1 / SHAPE_LIMIT, 0.1)]
)
"""The values of (a, b) from which the searches begin."""
_HOLD, _FIRST_ROUND, _SECOND_ROUND = 4, 20, 150
"""The numbers of Newton steps: with a and b held, for all searches, and for the promising."""
_MARGIN = 0.005
"""A search is promising within this much for each failure, or within 1, of the best value."""
_HOPELESS = 15.0
"""A start that bears a greater penalty is left out."""
_WIDTHS = np.array([1.0, 1.15, 1.4, 2.0])


def _tie(value: Array) -> Array:
    """The difference within which two searches have reached the same height."""
    return 1e-6 + 1e-11 * np.abs(value)


class Survey(NamedTuple):
    """Where the searches of each sample ended, in arrays of shape (batch, starts, ...).

    `x` is in the model's coordinates and `y` in the chart's. `bounds`, of shape (batch, p), are
    the limits of the region in the chart's.
    """

    x: Array
    y: Array
    value: Array
    interior: Array
    bounds: tuple[Array, Array]

    @quiet
    def distinct(self) -> Array:
        """Marks one search for each end that was reached, a verified one if there is any."""
        same = np.abs(self.value[:, :, None] - self.value[:, None]) < _tie(self.value[:, None])
        rank = np.arange(same.shape[1]) - same.shape[1] * self.interior
        return (self.value > -np.inf) & ~(same & (rank[:, None] < rank[:, :, None])).any(axis=2)


def needs_survey(model: Model) -> bool:
    """Whether the family is a generated one whose baseline is not wholly known."""
    return issubclass(model.family, Generated) and max(model.free, default=0) > 1


def absorbed(likelihood: Likelihood) -> str | None:
    """The free parameter that cannot be told from a, if there is one."""
    model = likelihood.model
    other = getattr(model.family, "_absorbs_a", None)
    confounded = likelihood.penalty is None and {"a", other} <= set(model.free_names)
    return other if confounded else None


class SurveyedFit(Fit):
    """The highest verified interior maximum of a survey, or failing that its highest point."""

    def __init__(self, likelihood: Likelihood) -> None:
        self.survey = found = survey(likelihood)
        peaks = np.where(found.interior, found.value, -np.inf)
        peaked, highest = peaks.max(axis=1) > -np.inf, found.value.max(axis=1)
        best = np.arange(len(peaks)), np.where(peaked[:, None], peaks, found.value).argmax(axis=1)
        status = np.select(
            [highest == -np.inf, ~peaked, found.value[best] < highest - _tie(highest)],
            [NOT_CONVERGED, BOUNDARY, LOCAL],
            CONVERGED,
        )
        super().__init__(likelihood, found.x[best], status)
        self.peak = found.value[best]

    def note(self, member: int) -> str:
        other = absorbed(self.likelihood)
        if other and self.status[member] == BOUNDARY:
            return (
                f"The {self.model.family.__name__} likelihood has no single maximum: a change in "
                f"{other} undoes any change in a, so it is level out to the boundary. The "
                "parameters shown have a = 1. Pass fixed={'a': 1}, which loses nothing."
            )
        return super().note(member)


def survey_of(fit: Fit) -> Survey:
    """The survey behind a fit. One that was merged from parts has it made again."""
    return fit.survey if isinstance(fit, SurveyedFit) else fit.remember(_again)


def _again(fit: Fit) -> Survey:
    return survey(fit.likelihood)


@quiet
def survey(likelihood: Likelihood) -> Survey:
    """Climb from every start of every sample, as one batch."""
    model, size = likelihood.model, likelihood.rows.size
    nested = _nested(likelihood)
    is_shape = np.less(model.free, 2)
    reach = np.where(model.logged, np.log(_BASELINE_LIMIT), _BASELINE_LIMIT) * model.units(nested)
    reach = np.where(is_shape, np.log(SHAPE_LIMIT), reach)
    if absorbed(likelihood):
        reach[..., 0] = 0
    bounds = nested - reach, nested + reach

    chart = Chart(likelihood)
    y = _starts(chart, nested)
    owners = np.repeat(np.arange(size), y.shape[1])
    y = y.reshape(len(owners), -1)
    lower, upper = (end[owners] for end in bounds)

    scale = np.broadcast_to(model.units(nested[owners]), y.shape)

    def climb(y: Array, at: Members, low: Array, high: Array, iterations: int) -> Maximum:
        return maximize(
            lambda y, members: chart(y, owners[at][members]),
            y[at],
            scale=scale[at],
            bounds=(low[at], high[at]),
            max_iterations=iterations,
        )

    if not chart.straightens:
        # The baseline settles first, so that each search leaves from its own part of the region.
        y = climb(y, ALL, np.where(is_shape, y, lower), np.where(is_shape, y, upper), _HOLD).x
    y, value, _, outcome = climb(y, ALL, lower, upper, _FIRST_ROUND)
    value = np.where(np.isfinite(value), value, -np.inf)
    # Only the unfinished searches that might still decide the answer go on.
    peaks = np.where(outcome == VERIFIED, value, -np.inf).reshape(size, -1).max(axis=1)
    leaders = np.where(peaks > -np.inf, peaks, value.reshape(size, -1).max(axis=1))
    floor = leaders - np.maximum(_MARGIN * likelihood.rows.n_failures, 1)
    going = np.flatnonzero((outcome == STALLED) & (value > floor[owners]))
    if len(going):
        y[going], value[going], _, outcome[going] = climb(y, going, lower, upper, _SECOND_ROUND)

    x, interior = chart.to_model(y, owners), outcome == VERIFIED
    if chart.straightens and interior.any():
        information = -likelihood(x[interior], owners[interior])[2]
        interior[interior] = np.isfinite(invert_definite(information)[:, 0, 0])
    x, y, value, interior = (v.reshape(size, -1, *v.shape[1:]) for v in (x, y, value, interior))
    return Survey(x, y, value, interior, bounds)


def _nested(likelihood: Likelihood) -> Array:
    """The point with a = b = 1 and the baseline's own fit."""
    model = likelihood.model
    family = model.family
    assert issubclass(family, Generated)
    plain = Likelihood(Model(family.baseline, family._of_baseline(model.fixed)), likelihood.rows)
    start = plain.start()
    # Bounded, since a baseline's own likelihood may rise for ever, as the Lomax's does.
    unit = plain.model.units(start)
    x = maximize(plain, start, scale=unit, bounds=(start - 10 * unit, start + 10 * unit)).x
    return np.hstack([np.zeros((len(x), len(model.free) - x.shape[1])), x])


def _starts(chart: Chart, nested: Array) -> Array:
    """For each of `STARTS` and each sample, a baseline that keeps the law among the failures."""
    model, members = chart.model, np.arange(len(nested))
    shapes = np.log(STARTS)[:, [i for i in model.free if i < 2]]
    if absorbed(chart.likelihood):
        shapes[:, 0] = 0
    shapes = np.unique(shapes, axis=0)
    if chart.likelihood.penalty is not None:
        shapes = shapes[shapes**2 @ chart.likelihood.penalty[: shapes.shape[1]] / 2 < _HOPELESS]
    y = np.repeat(nested[None], len(shapes), axis=0)
    y[..., : shapes.shape[1]] = shapes[:, None]
    whole: Any = model.distribution(y)
    if chart.straightens:
        # Near an edge the law ends abruptly, and a wider one may be needed to hold all the data.
        baseline = whole._baseline
        wider = baseline._named(baseline._location, np.multiply.outer(_WIDTHS, baseline._spread))
        y = model.coordinates(whole.params | wider)
    else:
        # In many a baseline, the shape is the power of the lower tail, which a multiplies.
        y = np.array([y, y - np.log(whole.a)[..., None] * np.equal(model.free_names, "shape")])
        y = np.concatenate([y, chart.carried(y, members)])
    best = chart.likelihood.value(chart.to_model(y, members).swapaxes(0, 2)).argmax(axis=2)
    return np.take_along_axis(y, best.T[None, ..., None], axis=0)[0].swapaxes(0, 1)
