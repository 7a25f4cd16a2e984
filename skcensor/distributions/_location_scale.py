"""Families in which y = t or y = log t has a location, a spread and a standard law."""

from collections.abc import Mapping
from typing import Any, ClassVar

import numpy as np

from skcensor.distributions._base import Distribution
from skcensor.distributions._sketch import Sketch
from skcensor.distributions._standard import Slopes, SmallestExtreme, StandardLaw
from skcensor.numerics.arrays import Array


class LocationScale(Distribution):
    """A family whose parameters are the location and the spread of y, in that order.

    On the positive half-line y is log t; on the whole line it is t.
    """

    _law: ClassVar[StandardLaw]

    @property
    def _location(self) -> Array:
        return self._values[0]

    @property
    def _spread(self) -> Array:
        return self._values[1]

    @classmethod
    def _named(cls, location: Array, spread: Array) -> dict[str, Array]:
        """The family's own parameters for this location and spread."""
        return dict(zip(cls.parameters, (location, spread), strict=True))

    @classmethod
    def _y(cls, t: Array) -> Array:
        return np.log(t) if cls.support[0] == 0 else t

    def _z(self, t: Array) -> Array:
        return (self._y(t) - self._location) / self._spread

    def _log_stretch(self, y: Array) -> Array:
        """log dt/dz."""
        return np.log(self._spread) + (y if self.support[0] == 0 else 0.0)

    def log_density(self, t: Array) -> Array:
        return self._law.log_density(self._z(t)) - self._log_stretch(self._y(t))

    def log_survival(self, t: Array) -> Array:
        return self._law.log_survival(self._z(t))

    def _log_cdf(self, t: Array) -> Array:
        return self._law.mirror.log_survival(-self._z(t))

    def _log_hazard(self, t: Array) -> Array:
        return self._law.log_hazard(self._z(t)) - self._log_stretch(self._y(t))

    def _inverse(self, log_survival: Array) -> Array:
        y = self._location + self._spread * self._law.inverse(log_survival)
        return np.exp(y) if self.support[0] == 0 else y

    def _density_jet(self, t: Array) -> Array:
        y = self._y(t)
        z = (y - self._location) / self._spread
        value, slope, bend = self._law.density_slopes(z)
        return self._jet(z, (value - self._log_stretch(y), slope, bend), stretched=1.0)

    def _survival_jet(self, t: Array) -> Array:
        z = self._z(t)
        return self._jet(z, self._law.survival_slopes(z))

    def _cdf_jet(self, t: Array) -> Array:
        z = self._z(t)
        value, slope, bend = self._law.mirror.survival_slopes(-z)
        return self._jet(z, (value, -slope, bend))

    def _jet(self, z: Array, slopes: Slopes, stretched: float = 0.0) -> Array:
        """The chain rule from z to the parameters; a density is also `stretched` by the spread."""
        value, slope, bend = slopes
        k = 1 / self._spread
        mixed = bend * z + slope
        return np.array(
            [value, slope * -k, -stretched - slope * z, bend * (k * k), mixed * k, mixed * z]
        )

    @classmethod
    def guess(cls, sketch: Sketch) -> Mapping[str, Any]:
        y, logged = cls._y(sketch.times), cls.support[0] == 0
        if isinstance(cls._law, SmallestExtreme):
            known = sketch.fixed and cls._of(*(sketch.fixed.get(p, np.nan) for p in cls.parameters))
            spread = known._spread if isinstance(known, cls) and known._spread > 0 else None
            return cls._named(*sketch.extreme_value(y, spread, logged))
        # One candidate matches the extreme-value fit in level and hazard; the other, the moments.
        centre, log_survival, spread = sketch.anchor(y, logged)
        z = cls._law.inverse(log_survival)
        spread = spread * np.exp(cls._law.log_hazard(z)) / -log_survival
        mean, deviation = sketch.moments(y)
        return cls._named(np.hstack([centre - spread * z, mean]), np.hstack([spread, deviation]))


class ShapeScale(LocationScale):
    """A location-scale family in log t, with shape = 1/spread and scale = exp(location)."""

    parameters: ClassVar[Mapping[str, str]] = {"shape": "shape", "scale": "scale"}
    shape: Array
    scale: Array

    @property
    def _location(self) -> Array:
        return self._logs["scale"] if "scale" in self._logs else np.log(self.scale)

    @property
    def _spread(self) -> Array:
        return 1 / self.shape

    @classmethod
    def _named(cls, location: Array, spread: Array) -> dict[str, Array]:
        return {"shape": 1 / spread, "scale": np.exp(location)}

    def _jet(self, z: Array, slopes: Slopes, stretched: float = 0.0) -> Array:
        value, slope, bend = slopes
        k = -self.shape
        mixed = bend * z + slope
        return np.array(
            [value, slope * z + stretched, slope * k, mixed * z, mixed * k, bend * (k * k)]
        )
