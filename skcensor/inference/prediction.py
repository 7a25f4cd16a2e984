"""Prediction limits: quantiles of an outcome's law, averaged over the uncertain parameters."""

from collections.abc import Iterator

import numpy as np
from scipy import special, stats

from skcensor.censoring.rows import Block, Rows
from skcensor.distributions._base import Distribution
from skcensor.inference.bayes import BayesFit, Belief
from skcensor.inference.bayes_methods import make_belief, make_posterior
from skcensor.inference.cloud import Cloud, Grid
from skcensor.inference.exact import flat_quadrature, is_group_family, stops_at_failures
from skcensor.inference.fit import CONVERGED, Fit
from skcensor.inference.futures import Future
from skcensor.inference.methods import MANY_FAILURES
from skcensor.inference.posterior import Density, simplest
from skcensor.inference.rstar import stopped_at_a_failure
from skcensor.numerics.arrays import Array, chunks, quiet
from skcensor.numerics.linalg import square_root
from skcensor.numerics.roots import solve_near

_MOST_DRAWS = 4000


class NormalCloud(Density):
    """The large-sample law of the estimates, as evenly spread points."""

    def __init__(self, fit: Fit) -> None:
        self.density, self.model, self.fit = self, fit.model, fit

    def __iter__(self) -> Iterator[Cloud]:
        size, p = self.fit.x.shape
        z = special.ndtri(stats.qmc.Sobol(p, rng=0).random_base2(9)) if p else np.zeros((1, 0))
        for part in chunks(size, 256):
            u = self.fit.x[part, None] + z @ (
                square_root(self.fit.spread[part]).mT if p else z.T @ z
            )
            yield Cloud(np.arange(size)[part], u, np.full(u.shape[:2], -np.log(len(z))))


@quiet
def parameter_uncertainty(fit: Fit) -> Belief | NormalCloud:
    """The law of the parameters over which predictions are averaged.

    For a fit without a posterior of its own, the flat prior behind exact intervals also makes
    predictions exact. Where it does not apply, the default priors are always proper.
    """
    if isinstance(fit, BayesFit):
        return fit.whole_belief
    maximum, likelihood = fit.maximum, fit.likelihood
    regular = (maximum.status[maximum.usable] == CONVERGED).all() and not fit.model.family._edge
    if not fit.model.free or (regular and likelihood.rows.n_failures.min() > MANY_FAILURES):
        return NormalCloud(maximum)
    if is_group_family(fit.model) and stops_at_failures(likelihood):
        return maximum.remember(flat_quadrature)
    return make_belief(make_posterior(likelihood, None))


def survivors_of(rows: Rows) -> Block:
    """The ages and numbers of the units that have not failed, with one sample's ties merged."""
    block = rows.blocks.get("right", Block(np.ones((rows.size, 1)), np.zeros((rows.size, 1))))
    if rows.size > 1:
        return block
    ages, group = np.unique(block.times[0], return_inverse=True)
    return Block(ages[None], np.bincount(group, block.counts[0])[None])


@quiet
def prediction_limits(fit: Fit, future: Future, levels: Array, survivors: Block) -> Array:
    """Limits of shape (batch, points, levels); NaN where there is no estimate or no survivor."""
    belief = fit.remember(parameter_uncertainty)
    limits = np.full((len(fit.x), len(future._points), len(levels)), np.nan)
    for cloud in belief:
        u, weights = _thinned(cloud, coarse=len(fit.x) > 1)
        distribution = belief.density.distribution(u, cloud.members)
        if not (isinstance(fit, BayesFit) or isinstance(belief, NormalCloud)) and u.shape[2] <= 2:
            weights = weights * _clock_prior(fit, distribution, cloud.members)
        weights = weights / weights.sum(axis=1, keepdims=True)
        own = survivors.take(cloud.members)
        for i, point in enumerate(future._points):
            found = _quantiles(future, point, distribution, weights, own, levels)
            known = future._possible(own, point) & fit.usable[cloud.members]
            limits[cloud.members[known], i] = found[known]
    return limits


def _thinned(cloud: Cloud, coarse: bool) -> tuple[Array, Array]:
    """The points that carry weight, and of equally weighted draws an even selection.

    A `coarse` square keeps every other point, which moves probabilities by less than 1e-3.
    """
    u, weights = cloud.u, cloud.weights
    if isinstance(cloud, Grid):
        if coarse and cloud.lines**2 == u.shape[1]:
            even = np.arange(cloud.lines) % 2 == 0
            weights = weights * np.outer(even, even).ravel()
        enough = (weights > (1e-7 if coarse else 1e-10)).sum(axis=1).max()
        kept = np.argpartition(-weights, enough - 1, axis=1)[:, :enough]
    else:
        kept = np.arange(0, u.shape[1], -(-u.shape[1] // _MOST_DRAWS))[None]
    return np.take_along_axis(u, kept[..., None], 1), np.take_along_axis(weights, kept, 1)


def _clock_prior(fit: Fit, distribution: Distribution, members: Array) -> Array:
    """The factor by which the prior changes when a test stops by the clock, at T.

    The number of failures is then close to Poisson, for whose mean H(T) Jeffreys's prior is
    dH/√H, where a flat one would have dμ. Its slope is tempered by the share of units that the
    clock censored, and √F stands for √H, so that the factor fades as the test nears completion.
    """
    rows = fit.likelihood.rows.take(members)
    if "right" not in rows.blocks:
        return np.ones(1)
    times, counts, _ = rows.blocks["right"]
    end = times.max(axis=1, where=counts > 0, initial=-np.inf, keepdims=True)
    share = (counts.sum(axis=1) / rows.n_units)[:, None]
    jet = fit.model.free_jet(distribution._survival_jet(end))
    factor = np.sqrt(-np.expm1(jet[0])) * np.abs(jet[1 + simplest(fit.model)] / jet[0]) ** share
    timed = (share > 0) & ~stopped_at_a_failure(rows)[:, None]
    return np.where(timed, np.nan_to_num(factor, posinf=0), 1.0)


def _quantiles(
    future: Future,
    point: float,
    distribution: Distribution,
    weights: Array,
    survivors: Block,
    levels: Array,
) -> Array:
    def excess(y: Array, member: Array, level: Array) -> Array:
        at = member.ravel().astype(int)
        some = distribution._take(at)
        some._logs = {name: value[at] for name, value in distribution._logs.items()}
        cdf = future._cdf(some, survivors.take(at), point, y.reshape(-1, 1))
        return np.vecdot(np.nan_to_num(cdf), weights[at]).reshape(y.shape) - level

    member, level = np.broadcast_arrays(np.arange(len(weights))[:, None], levels)
    floor, ceiling = (
        np.broadcast_to(end(distribution.support, survivors), len(weights))[member]
        for end in (future._floor, future._ceiling)
    )
    if not future._counted:
        likeliest = distribution._take((member, np.argmax(weights, axis=1)[member]))
        middle, width = likeliest.ppf(0.3), likeliest.ppf(0.4) - likeliest.ppf(0.2)

        def outcome(v: Array, floor: Array, middle: Array, width: Array) -> Array:
            return np.where(floor > -np.inf, floor + width * np.exp(v), middle + width * np.sinh(v))

        # On these scales the law is close to a straight line, which the search is quickest on.
        def score(v: Array, member: Array, level: Array, *place: Array) -> Array:
            below = np.clip(excess(outcome(v, *place), member, level) + level, 1e-300, 1 - 1e-15)
            return np.arcsinh(special.logit(below)) - np.arcsinh(special.logit(level))

        place = (floor, middle, width)
        return outcome(solve_near(score, 4 * level - 2, 1.5, (member, level, *place)), *place)
    # The smallest count whose probability reaches the level. Doubling keeps small counts cheap.
    low, high = floor - 1, ceiling.astype(float)
    while (open_ := high - low > 1).any():
        middle = np.minimum(np.floor((low + high) / 2), 2 * low + 5)[open_]
        reached = excess(middle, member[open_], level[open_]) >= 0
        low[open_] = np.where(reached, low[open_], middle)
        high[open_] = np.where(reached, middle, high[open_])
    return high


@quiet
def true_coverage(future: Future, truth: Distribution, survivors: Block, ends: Array) -> Array:
    """The probability under `truth` that the outcome lies between `ends` (batch, points, 2)."""
    truth = truth._of(*(np.full((len(ends), 1), value) for value in truth._values))
    known = np.nan_to_num(ends, posinf=np.inf, neginf=-np.inf)
    columns = [
        future._cdf(truth, survivors, point, known[:, i, 1:])
        - future._cdf(truth, survivors, point, known[:, i, :1] - future._counted)
        for i, point in enumerate(future._points)
    ]
    return np.where(np.isnan(ends).any(axis=2), np.nan, np.hstack(columns))
