"""Profile intervals for a surveyed likelihood, whose confidence set may have several parts."""

import numpy as np
from scipy import special

from skcensor.inference.chart import Chart
from skcensor.inference.fit import Fit
from skcensor.inference.intervals import unlink
from skcensor.inference.multistart import absorbed, survey_of
from skcensor.inference.profile import ProfileProblem, profile_ends
from skcensor.numerics.arrays import Array, quiet
from skcensor.numerics.jets import differentiate
from skcensor.quantities import Parameter, Quantity


@quiet
def region_profile(fit: Fit, quantity: Quantity, levels: Array) -> Array:
    """The extremes of a quantity over the likely part of the search region.

    The likelihood is measured from the highest point seen, which for a local maximum is not the
    estimate, and followed from every end of a search that is high enough. The interval always
    holds the estimate. Where the likely part reaches the region's edge, any finite limit for a
    parameter would only echo that edge, so it is left open.
    """
    found, model, z = survey_of(fit), fit.model, special.ndtri(levels)
    chart, top = Chart(fit.likelihood), found.value.max(axis=1)
    # A start must lie a little inside the likely part, whose limit is a fall of z²/2.
    likely = (top[:, None] - found.value)[..., None] <= 0.45 * z**2
    likely &= (found.distinct() & fit.usable[:, None])[..., None]
    is_parameter = isinstance(quantity, Parameter)
    left_open = np.zeros((len(top), len(quantity._points), len(z)), dtype=bool)
    if isinstance(quantity, Parameter):
        at_edge = _on_edge(found.y, *(end[:, None] for end in found.bounds))
        left_open |= (likely & at_edge[..., None]).any(axis=1)[:, None]
        if other := absorbed(fit.likelihood):
            left_open |= np.isin(quantity._sources(model.family), ["a", other])[:, None]
    asked = likely[:, :, None] & ~left_open[:, None] & ~quantity._certain(model.family)[:, None]
    member, start, point, level = np.nonzero(asked)
    points, y = quantity._points[point], found.y[member, start]
    lower, upper = (end[member] for end in found.bounds)
    on_edge = np.zeros(len(member), dtype=bool)

    def target(y: Array, at: Array) -> Array:
        def linked(y: Array) -> Array:
            return quantity._linked(model.distribution(chart.to_model(y, member[at])), points[at])

        return differentiate(linked, y, model.units(y))

    def watch(y: Array, at: Array, root: Array, _: Array) -> Array:
        """Note the edge, and end the search for a parameter's limit once it is likely there."""
        on_edge[at] = is_parameter & _on_edge(y, lower[at], upper[at])
        miss = z[level[at]] - root
        return np.where(on_edge[at] & (miss * z[level[at]] > 0), miss, 0.0)

    ends = np.full(asked.shape, np.nan)
    if len(member):
        problem = ProfileProblem(
            objective=lambda y, at: chart(y, member[at]),
            target=target,
            units=model.units,
            x=y,
            peak=top[member],
            unlink=lambda psi, at: quantity._unlink(psi, model.family, points[at]),
            bounds=(lower, upper),
            correction=watch,
        )
        linked = profile_ends(problem, z[level])
        ends[member, start, point, level] = np.where(on_edge, np.copysign(np.inf, z[level]), linked)
    side = np.copysign(1, z)
    outermost = side * np.where(left_open, np.inf, np.fmax.reduce(side * ends, axis=1))
    limits, estimate = unlink(fit, quantity, outermost), fit.estimate(quantity)[..., None]
    return np.where(z < 0, np.minimum(limits, estimate), np.maximum(limits, estimate))


def _on_edge(y: Array, lower: Array, upper: Array) -> Array:
    return np.asarray((((y <= lower) | (y >= upper)) & (lower < upper)).any(axis=-1))
