"""Log posterior densities, in coordinates that cover the whole line."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy import special

from skcensor.distributions._base import Distribution
from skcensor.distributions._location_scale import LocationScale
from skcensor.inference.likelihood import Likelihood
from skcensor.inference.model import Model
from skcensor.inference.priors import Prior
from skcensor.numerics.arrays import ALL, Array, Members, quiet
from skcensor.numerics.jets import differentiate, unpack
from skcensor.numerics.linalg import outer
from skcensor.numerics.newton import Maximum, maximize
from skcensor.numerics.special import softplus

LOG_LARGEST = np.log(np.finfo(float).max)
_LOG_RANGE = 600.0
"""How far a logarithm may go before formulas that use the number itself break down."""


class Density:
    """An unnormalised log density of u for each member of a batch.

    Methods take points of shape (k, p), or (k, points, p) for `value`, and the k members. `start`
    holds a point for each member, and `units` a natural step there. `limits` bound |u|, `inner`
    is the coordinate whose conditional law is the simplest, and `proper` says that the density is
    known to have a finite integral.
    """

    model: Model
    start: Array
    units: Array
    limits: Array
    inner: int = 0
    proper: bool = True

    def value(self, u: Array, members: Members) -> Array:
        raise NotImplementedError

    def __call__(self, u: Array, members: Members) -> tuple[Array, Array, Array]:
        """Values, gradients and Hessians."""
        return unpack(self.jet_of(self.value, u, members))

    def x(self, u: Array, members: Members) -> Array:
        """The model's coordinates at points (k, points, p)."""
        return u

    def distribution(self, u: Array, members: Members) -> Distribution:
        """The distributions at points (k, points, p)."""
        return self.model.distribution(self.x(u, members))

    def jet_of(self, function: Callable[..., Array], u: Array, members: Members) -> Array:
        """The numerical jet, at points (k, p), of a function that is called like `value`."""
        return differentiate(
            lambda stencil: function(stencil.swapaxes(0, 1), members).T, u, self.units[members]
        )


class Posterior(Density):
    """The likelihood times a prior for each coordinate.

    u is the model's x, except that it runs on past a prior's bounds while x levels off at them:
    x = u + w·softplus((lower − u)/w) − w·softplus((u − upper)/w). A jump in the density there
    would defeat both quadrature and Newton's method.
    """

    @quiet
    def __init__(self, likelihood: Likelihood, priors: list[Prior], guess: Array) -> None:
        self.model = model = likelihood.model.widened()
        self.likelihood = replace(likelihood, model=model, bounds=None)
        self.priors, self.proper = priors, all(prior.proper for prior in priors)
        self.lower = np.column_stack([prior.lower for prior in priors])[:, None]
        self.upper = np.column_stack([prior.upper for prior in priors])[:, None]
        self.bounded = [i for i, p in enumerate(priors) if np.isfinite([p.lower, p.upper]).any()]
        self.units = np.broadcast_to(model.units(guess), guess.shape)
        self.softness = np.minimum(self.units[:, None] / 3, (self.upper - self.lower) / 4)
        self.limits = np.where(model.logged, _LOG_RANGE, np.inf)
        self.inner = _simplest(model)
        if issubclass(model.family, LocationScale) and len(priors) == 2:
            self.limits[self.inner] = np.inf  # These families work from the logarithm itself.

        typical = np.array([prior.typical() for prior in priors])
        starts = np.stack([guess, np.where(np.isnan(typical), guess, typical)], axis=1)
        starts = np.clip(starts, self.lower, self.upper)
        self.start = starts[np.arange(len(guess)), np.argmax(self.value(starts, ALL), axis=1)]

    @classmethod
    def flat(cls, likelihood: Likelihood, start: Array) -> "Posterior":
        """The posterior under a prior that is flat in every coordinate: dμ dσ/σ and its kin."""
        return cls(likelihood, [Prior(len(start))] * start.shape[1], start)

    def find_mode(self) -> Maximum:
        """The highest point near the start."""
        return maximize(self, self.start, scale=self.units)

    def x(self, u: Array, members: Members) -> Array:
        return self._confined(u, members)[0]

    def _confined(self, u: Array, members: Members) -> tuple[Array, Array]:
        """x, and log dx/du up to a constant."""
        x, log_stretch = u.copy(order="K") if self.bounded else u, np.zeros(())
        for i in self.bounded:
            lower, upper, softness = (
                a[members, :, i] for a in (self.lower, self.upper, self.softness)
            )
            below, above = (
                softplus((lower - u[..., i]) / softness),
                softplus((u[..., i] - upper) / softness),
            )
            margin = 1e-13 * softness
            x[..., i] = np.clip(
                u[..., i] + softness * (below - above), lower + margin, upper - margin
            )
            log_stretch = log_stretch - below - above
        return x, log_stretch

    def log_prior(self, x: Array, members: Members) -> Array:
        """The log prior density of x, at points (k, points, p)."""
        return np.sum([prior.value(x[..., i], members) for i, prior in enumerate(self.priors)], 0)

    def prior_slopes(self, x: Array, members: Members) -> Array:
        """Its first and second derivatives in each coordinate, of shape (2, k, p), at (k, p)."""
        slopes = [prior.slopes(x[:, i, None], members) for i, prior in enumerate(self.priors)]
        return np.concatenate(slopes, axis=-1)

    @quiet
    def value(self, u: Array, members: Members) -> Array:
        x, log_stretch = self._confined(u, members)
        total = self.likelihood.value(x, members) + self.log_prior(x, members) + log_stretch
        return np.where(total < np.inf, total, -np.inf)

    @quiet
    def __call__(self, u: Array, members: Members) -> tuple[Array, Array, Array]:
        x = self.x(u[:, None], members)
        value, gradient, hessian = self.likelihood(x[:, 0], members)
        slope, bend = self.prior_slopes(x[:, 0], members)
        value, gradient = value + self.log_prior(x, members)[:, 0], gradient + slope
        identity = np.eye(u.shape[1])
        hessian = hessian + bend[:, None] * identity
        if not self.bounded:
            return value, gradient, hessian
        lower, upper, softness = (a[members, 0] for a in (self.lower, self.upper, self.softness))
        below, above = (lower - u) / softness, (u - upper) / softness
        low, high = special.expit(below), special.expit(above)
        stretch, lean = 1 - low - high, (low - high) / softness
        own = gradient * stretch * lean - (low * (1 - low) + high * (1 - high)) / softness**2
        return (
            value - (softplus(below) + softplus(above)).sum(axis=1),
            gradient * stretch + lean,
            hessian * outer(stretch, stretch) + own[:, None] * identity,
        )


def _simplest(model: Model) -> int:
    """The multiplier of the hazard, else a location or scale: given the rest it has one peak."""
    if model.family._multiplier in model.free_names:
        return model.free_names.index(model.family._multiplier)
    kinds = [model.family.parameters[name] for name in model.free_names]
    for kind in ("location", "log-location", "rate", "scale"):
        if kind in kinds:
            return len(kinds) - 1 - kinds[::-1].index(kind)
    return len(kinds) - 1


class Tilted(Density):
    """Some members of a density, times a function: its integral gives an expectation."""

    def __init__(
        self, base: Density, members: Array, log_factor: Callable[..., Array], start: Array
    ) -> None:
        self.base, self.members, self.log_factor = base, members, log_factor
        self.model, self.limits, self.inner = base.model, base.limits, base.inner
        self.start, self.units, self.proper = start, base.units[members], False
        self.floor = base.value(start[:, None], members) + log_factor(start[:, None], ALL) - 100

    def value(self, u: Array, members: Members) -> Array:
        base, extra = self.base.value(u, self.members[members]), self.log_factor(u, members)
        # An overflow is no sign of divergence where the largest float would count for nothing.
        harmless = (extra == np.inf) & (base + LOG_LARGEST < self.floor[members])
        return np.where(harmless | np.isnan(base + extra), -np.inf, base + extra)

    def __call__(self, u: Array, members: Members) -> tuple[Array, Array, Array]:
        value, gradient, hessian = self.base(u, self.members[members])
        extra, slope, bend = unpack(self.jet_of(self.log_factor, u, members))
        return value + extra, gradient + slope, hessian + bend
