"""Families that bend the cdf G of a baseline with two shapes, a and b."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, ClassVar

import numpy as np

from skcensor.distributions._base import Distribution
from skcensor.distributions._location_scale import LocationScale
from skcensor.distributions._lookup import as_family
from skcensor.distributions._sketch import Sketch
from skcensor.numerics.arrays import Array


class Generated(Distribution):
    """A family with the parameters (a, b, *baseline), which is its `baseline` at a = b = 1."""

    baseline: ClassVar[Any]
    a: Array
    b: Array
    _absorbs_a: ClassVar[str | None] = None
    """A parameter of the baseline that can undo any change in a."""

    def __init_subclass__(cls) -> None:
        if "baseline" in vars(cls) and "parameters" not in vars(cls):
            cls.baseline = as_family(cls.baseline)
            parameters = {"a": "shape", "b": "shape"}
            for name, kind in cls.baseline.parameters.items():
                while name in parameters:
                    name = f"baseline_{name}"
                parameters[name] = kind
            cls.parameters, cls.support = parameters, cls.baseline.support
        super().__init_subclass__()

    @classmethod
    def guess(cls, sketch: Sketch) -> Mapping[str, Any]:
        """The baseline's own guess; if the baseline is known, shapes that suit the data."""
        names, known = cls._own_names(), cls._of_baseline(sketch.fixed)
        if len(known) == len(names):
            return cls._guess_shapes(sketch, cls.baseline._of(*map(known.get, names.values())))
        guess = cls.baseline.guess(replace(sketch, fixed=known))
        return {"a": 1.0, "b": 1.0} | {name: guess.get(own) for name, own in names.items()}

    @classmethod
    def _own_names(cls) -> dict[str, str]:
        """What the baseline calls each of the parameters that are its own."""
        return dict(zip(list(cls.parameters)[2:], cls.baseline.parameters, strict=True))

    @classmethod
    def _of_baseline(cls, values: Mapping[str, float]) -> dict[str, float]:
        """Those of the values that are the baseline's, under its own names."""
        return {own: values[name] for name, own in cls._own_names().items() if name in values}

    @classmethod
    def _guess_shapes(cls, sketch: Sketch, baseline: Distribution) -> Mapping[str, Any]:
        raise NotImplementedError

    def _baseline_tails(self, log_survival: Array) -> tuple[Array, Array]:
        """The baseline's log cdf and log survival at the time with this log survival."""
        raise NotImplementedError

    @property
    def _baseline(self) -> Distribution:
        return self.baseline._of(*self._values[2:])

    def _inverse(self, log_survival: Array) -> Array:
        baseline = self._baseline
        log_cdf, log_tail = self._baseline_tails(log_survival)
        t = baseline._inverse(log_tail)
        # A small a or b reaches so far into the baseline's tails that its probabilities underflow.
        if isinstance(baseline, LocationScale):
            y = baseline._location - baseline._spread * baseline._law.mirror.inverse(log_cdf)
            return np.where(log_cdf < -600, np.exp(y) if self.support[0] == 0 else y, t)
        t, log_survival, *values = np.broadcast_arrays(t, log_survival, *self._values)
        lost = (log_cdf < -600) | ((log_tail < -600) & ~np.isfinite(t))
        if lost.any():
            t = t.copy()
            t[lost] = Distribution._inverse(self._of(*values)._take(lost), log_survival[lost])
        return t


def join_jet(
    inner: Array, by_a: tuple[Array, Array, Array], by_b: tuple[Array, Array, Array], mixed: Array
) -> Array:
    """A jet in (a, b, *baseline) from the `inner` one in the baseline's parameters alone.

    `by_a` and `by_b` hold the slope, the curvature and the mixed derivatives with the baseline's
    parameters. `mixed` is the derivative in both a and b.
    """
    (slope_a, bend_a, cross_a), (slope_b, bend_b, cross_b) = by_a, by_b
    p = len(cross_a)
    first = [inner[0], slope_a, slope_b, *inner[1 : 1 + p]]
    parts = [*first, bend_a, mixed, *cross_a, bend_b, *cross_b, *inner[1 + p :]]
    jet = np.empty((len(parts), *inner.shape[1:]))
    for slot, part in enumerate(parts):
        jet[slot] = part
    return jet
