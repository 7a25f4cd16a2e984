"""Bayes estimates for a batch, from any representation of its posteriors."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Protocol

import numpy as np

from skcensor.distributions._base import Distribution
from skcensor.inference.cloud import Cloud
from skcensor.inference.conjugate import GammaMixture
from skcensor.inference.credible import credible_limits
from skcensor.inference.expectation import Expectation, Tails, sum_over
from skcensor.inference.fit import CONVERGED, NO_ESTIMATE, NOT_CONVERGED
from skcensor.inference.likelihood import Likelihood
from skcensor.inference.lindley import Expansion
from skcensor.inference.losses import SQUARED_ERROR, Loss
from skcensor.inference.maximum import PlugInFit
from skcensor.inference.methods import certain
from skcensor.inference.posterior import Density
from skcensor.numerics.arrays import ALL, Array, quiet
from skcensor.numerics.newton import Maximum
from skcensor.quantities import Parameter, Quantity, Reliability

IMPROPER = (
    "The posterior is improper, or too diffuse for floating-point numbers: these data cannot make "
    "up for what the priors leave open. Use proper priors, such as the defaults."
)
NO_MODE = (
    "No mode of the posterior could be verified, so it cannot be integrated. The priors may "
    "contradict the data, or be in another unit of time."
)


class Belief(Protocol):
    """The posteriors of a batch as clouds: quadrature grids, gamma mixtures or random draws."""

    @property
    def density(self) -> Density: ...
    @property
    def mode(self) -> Maximum: ...
    @property
    def integrable(self) -> Array: ...
    def __iter__(self) -> Iterator[Cloud]: ...
    def draw(self, n: int, rng: np.random.Generator) -> Array: ...


@dataclass
class Assessment:
    """Estimates (batch, points); those with an `infinite` expectation or a `heavy` tail."""

    values: Array
    infinite: Array
    heavy: Array

    def problems(self) -> list[tuple[Array, str]]:
        """The marked estimates, with what is to be said of their expectations."""
        return [
            (self.infinite, "is infinite or undefined, so there is no finite Bayes estimate"),
            (
                self.heavy & ~self.infinite,
                "lies above its 95% interval, so a remote tail decides it",
            ),
        ]


class BayesFit(PlugInFit):
    """A fit whose every estimate minimises a posterior expected loss.

    `x` stands for the parameters' estimates, or for their medians where those are infinite.
    `uncertainty` makes the belief behind intervals, if that is another than the estimates' own.
    """

    priors: dict[str, Any]

    @quiet
    def __init__(
        self,
        likelihood: Likelihood,
        belief: Belief,
        loss: Loss,
        uncertainty: Callable[[], Belief] | None = None,
    ) -> None:
        reasons = np.where(belief.integrable, "", NO_MODE if belief.density.proper else IMPROPER)
        status = np.where(belief.integrable, CONVERGED, NO_ESTIMATE)
        x = belief.density.x(belief.mode.x[:, None], ALL)[:, 0]
        super().__init__(likelihood, x, status, reasons=reasons.astype(object))
        self.belief, self.loss, self._uncertainty = belief, loss, uncertainty
        self.tails = Tails(belief.density, belief.mode)
        everything = Parameter(self.model.names)
        self.assessment = self.assess(everything)
        values = self.assessment.values
        if self.assessment.infinite.any():
            medians = self.limits(everything, np.array([0.5]))[..., 0]
            values = np.where(self.assessment.infinite, medians, values)
        self.x = self.model.coordinates(dict(zip(self.model.names, values.T, strict=True)))

    def flag(self, doubtful: Array, reason: str) -> None:
        """Mark members whose estimates stand, but should not be trusted."""
        assert self.reasons is not None
        doubtful = doubtful & (self.status == CONVERGED)
        self.status[doubtful], self.reasons[doubtful] = NOT_CONVERGED, reason

    def remarks(self) -> Array:
        remarks = super().remarks()
        for marked, problem in self.assessment.problems():
            for member, i in zip(*np.nonzero(marked), strict=True):
                remarks[member] += (
                    f" The posterior expectation for {self.model.names[i]} {problem}."
                )
        return remarks

    @property
    def usable(self) -> Array:
        return self.status != NO_ESTIMATE

    @property
    def params(self) -> Array:
        return self.assessment.values.copy()

    @cached_property
    def whole_belief(self) -> Belief:
        """The belief that carries all the uncertainty."""
        return self._uncertainty() if self._uncertainty else self.belief

    def _expect(self, loss: Loss, quantity: Quantity) -> Expectation:
        belief, name = self.belief, self.model.family._multiplier
        if (
            isinstance(belief, GammaMixture)
            and isinstance(quantity, Parameter)
            and name in self.model.free_names
            and set(quantity._names) <= set(self.model.names)
        ):
            return self._expect_conjugate(belief, loss, quantity, name)
        result = sum_over(belief.density, belief, loss, quantity)
        self._verify(result, loss, quantity)
        return result

    def _verify(self, result: Expectation, loss: Loss, quantity: Quantity) -> None:
        result.log_size[:, certain(self, quantity)] = np.nan  # Filled in by `assess`.
        self.tails.verify(result, loss, quantity)

    def _expect_conjugate(
        self, belief: GammaMixture, loss: Loss, quantity: Parameter, name: Any
    ) -> Expectation:
        result = Expectation.blank(belief.start, len(quantity._points))
        held = self.model.distribution(belief.multiplier.x[:, None])
        parts = loss._log_gamma_expectation(belief.shape, belief.rate) + belief.log_weights
        result.log_size = np.where(
            np.equal(quantity._names, name),
            np.logaddexp.reduce(parts, axis=1, keepdims=True),
            loss._log_size(quantity, held, quantity._points),
        )
        result.sign *= loss._sign(quantity, held, quantity._points)
        return result

    @quiet
    def assess(self, quantity: Quantity, loss: Loss | None = None) -> Assessment:
        """The Bayes estimates of a quantity, with what is amiss with them."""
        loss = loss or self.loss
        result = self._expect(loss, quantity)
        values, known = loss._estimate(result.log_size, result.sign), certain(self, quantity)
        if known.any():
            plug_in = quantity._value(self.model.distribution(self.x[:, None]), quantity._points)
            values = np.where(known, plug_in, values)
        real = self.usable[:, None] & ~known
        unbounded_mean = type(loss) is Loss and not isinstance(quantity, Reliability)
        return Assessment(
            np.where(self.usable[:, None], values, np.nan),
            real & (np.isnan(values) | (result.log_size == np.inf)),
            real & result.heavy & ~result.signed & unbounded_mean,
        )

    def estimate(self, quantity: Quantity) -> Array:
        return self.assess(quantity).values

    def limits(self, quantity: Quantity, levels: Array, shortest: bool = False) -> Array:
        """Credible limits, of shape (batch, points, levels)."""
        belief = self.whole_belief
        return credible_limits(belief.density, belief, quantity, levels, shortest)

    def _second_moments(self, transform: Callable[[Array], Array]) -> Array:
        """The posterior covariance of a function of x."""
        belief = self.whole_belief
        moments = np.full((*self.x.shape, self.x.shape[1]), np.nan)
        for cloud in belief:
            weights = cloud.weights[..., None]
            values = np.where(weights > 0, transform(belief.density.x(cloud.u, cloud.members)), 0)
            values -= (weights * values).sum(axis=1, keepdims=True)
            moments[cloud.members] = (weights * values).mT @ values
        return moments

    @cached_property
    @quiet
    def spread(self) -> Array:
        return self._second_moments(lambda x: x)

    @cached_property
    @quiet
    def covariance(self) -> Array:
        """The posterior covariance: infinite or NaN where second moments do not exist."""
        belief, square = self.whole_belief, _Square(self.model.free_names)
        moments = self._second_moments(lambda x: np.where(self.model.logged, np.exp(x), x))
        summed = sum_over(belief.density, belief, SQUARED_ERROR, square)
        rough = np.exp(summed.log_size)
        Tails(belief.density, belief.mode).verify(summed, SQUARED_ERROR, square)
        missed = np.exp(summed.log_size) - rough
        finite, diagonal = np.isfinite(missed), np.arange(self.x.shape[1])
        variances = np.where(finite, moments[:, diagonal, diagonal] + missed, np.inf)
        moments = np.where(finite[:, None] & finite[..., None], moments, np.nan)
        moments[:, diagonal, diagonal] = np.where(self.usable[:, None], variances, np.nan)
        return self.embed(moments)

    @property
    def standard_errors(self) -> Array:
        return np.sqrt(np.diagonal(self.covariance, axis1=1, axis2=2))


class _Square(Parameter):
    def _value(self, distribution: Distribution, points: Array) -> Array:
        return super()._value(distribution, points) ** 2

    def _log_size(self, distribution: Distribution, points: Array) -> Array:
        return 2 * super()._log_size(distribution, points)


class LindleyFit(BayesFit):
    """A Bayes fit whose expectations are Lindley's.

    Where the approximation leaves a quantity's range, a `strict` fit gives NaN, and any other
    integrates instead.
    """

    def __init__(
        self, likelihood: Likelihood, belief: Belief, loss: Loss, expansion: Expansion, strict: bool
    ) -> None:
        self.expansion, self.strict = expansion, strict
        super().__init__(likelihood, belief, loss)

    def out_of_range(self, result: Expectation, loss: Loss, quantity: Quantity) -> Array:
        values = loss._estimate(result.log_size, result.sign)
        ends = np.full((2, 1, len(quantity._points)), np.inf) * [[[-1]], [[1]]]
        low, high = quantity._unlink(ends, self.model.family, quantity._points)
        return ~((values >= low) & (values <= high) | certain(self, quantity))

    @quiet
    def refused(self, quantity: Quantity) -> Array:
        """Where a strict fit has no estimate of the quantity."""
        result = self.expansion.expect(self.loss, quantity)
        return self.out_of_range(result, self.loss, quantity) & self.strict

    def _expect(self, loss: Loss, quantity: Quantity) -> Expectation:
        result = self.expansion.expect(loss, quantity)
        wrong = self.out_of_range(result, loss, quantity)
        # The expansion is finite even if the expectation is not, so that is tested apart.
        probed = Expectation(*(np.copy(part) for part in vars(result).values()))
        probed.best[:] = self.belief.mode.x[:, None]
        self._verify(probed, loss, quantity)
        result.log_size = np.where(np.isfinite(probed.log_size), result.log_size, probed.log_size)
        if wrong.any() and self.strict:
            result.log_size[wrong] = np.nan
        elif wrong.any():
            integrated = super()._expect(loss, quantity)
            for name, part in vars(result).items():
                part[wrong] = getattr(integrated, name)[wrong]
        return result
