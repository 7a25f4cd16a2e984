"""Families made from SciPy's continuous distributions."""

import copyreg
import itertools
from collections.abc import Mapping
from typing import Any, ClassVar

import numpy as np
from scipy import stats

from skcensor.distributions._base import Distribution
from skcensor.distributions._sketch import Sketch
from skcensor.numerics.arrays import Array


class _Made(type):
    """Marks a class made at run time, so that pickle makes it again rather than look it up."""


class SciPyFamily(Distribution):
    """A SciPy distribution, with its own names for the parameters."""

    _source: ClassVar[Any]
    _recipe: ClassVar[tuple[Any, ...]]

    def _call(self, method: str, *args: Any) -> Array:
        named = dict(zip(self.parameters, self._values, strict=True))
        return np.asarray(getattr(self._source, method)(*args, **named))

    def log_density(self, t: Array) -> Array:
        return self._call("logpdf", t)

    def log_survival(self, t: Array) -> Array:
        # SciPy's default is log(1 − cdf), which loses a small cdf altogether.
        cdf = self._call("cdf", t)
        return np.where(cdf < 0.1, np.log1p(-cdf), self._call("logsf", t))

    def _log_cdf(self, t: Array) -> Array:
        return self._call("logcdf", t)

    def _inverse(self, log_survival: Array) -> Array:
        early = self._call("ppf", -np.expm1(log_survival))
        return np.where(log_survival > -1, early, self._call("isf", np.exp(log_survival)))

    def _moment(self, order: int) -> Array:
        return _vetted(self._call("moment", order), super()._moment(order))

    def _variance(self) -> Array:
        return _vetted(self._call("var"), super()._variance())

    @classmethod
    def guess(cls, sketch: Sketch) -> Mapping[str, Any]:
        """A grid of shapes, each with the scale or location that puts it among the data."""
        names = _shape_names(cls._source)
        trials = [0.3, 0.7, 1.5, 4.0, 15.0] if len(names) < 3 else [0.7, 2.5]
        choices = [
            [sketch.fixed[name]]
            if name in sketch.fixed
            else trials + [-0.3, 0.05] * (cls.parameters[name] == "real")
            for name in names
        ]
        shapes = dict(zip(names, np.array(list(itertools.product(*choices))).T, strict=True))
        if cls._source.a < 0 and "loc" not in sketch.fixed:
            centre, log_survival, spread = sketch.anchor(sketch.times, logged=False)
            z = cls._source.isf(np.exp(log_survival), **shapes)
            scale = spread * cls._source.pdf(z, **shapes) / (-log_survival * np.exp(log_survival))
            return shapes | {"loc": centre - scale * z, "scale": scale}
        times = np.abs(sketch.times - sketch.fixed.get("loc", 0.0))
        centre, log_survival, _ = sketch.anchor(np.log(times))
        scale = np.abs(np.exp(centre) / cls._source.isf(np.exp(log_survival), **shapes))
        if np.isfinite(cls._source.b) and cls._source.b > 0:
            scale = np.maximum(scale, 1.05 * times.max(axis=1, keepdims=True) / cls._source.b)
        return shapes | {"loc": 0.0, "scale": scale}


def _vetted(formula: Array, integral: Array) -> Array:
    """SciPy applies its formulas also where a moment does not exist, which the integral shows."""
    return np.where(np.isfinite(formula) & np.isfinite(integral), formula, integral)


def _shape_names(source: Any) -> list[str]:
    return source.shapes.replace(",", " ").split() if source.shapes else []


_FAMILIES: dict[tuple[Any, ...], type[SciPyFamily]] = {}


def scipy_family(source: Any, loc: float | None = None) -> type[SciPyFamily]:
    """The family for a SciPy distribution.

    A law of positive values has no `loc` unless a value for it is given, since the likelihood of
    a free threshold is not regular.
    """
    positive = bool(source.a >= 0 and (loc is None or loc >= 0))
    with_loc = bool(source.a < 0 or loc is not None)
    key: tuple[Any, ...] = (type(source), source.name, source.a, source.b, with_loc, positive)
    standard: Any = getattr(stats, source.name, None)
    if type(source) is type(standard):
        source = standard
    else:
        key += (source,)  # A user's own object, such as a histogram, may carry data.
    if key not in _FAMILIES:
        # SciPy has no public statement of its shapes' domains.
        domains: list[Any] = getattr(source, "_shape_info", list)()
        signed = {shape.name for shape in domains if shape.domain[0] <= 0 and _takes_zero(shape)}
        parameters = {name: "real" if name in signed else "shape" for name in _shape_names(source)}
        parameters |= {"loc": "location"} if with_loc else {}
        members = {
            "parameters": parameters | {"scale": "scale"},
            "support": (0.0 if positive else -np.inf, np.inf),
            "_source": source,
            "_recipe": (source, loc),
            "__reduce__": lambda self: (_instance, (self._recipe, self._values)),
        }
        _FAMILIES[key] = _Made(source.name, (SciPyFamily,), members)  # type: ignore[assignment]
    return _FAMILIES[key]


def _takes_zero(shape: Any) -> bool:
    return bool(shape.domain[0] < 0 or shape.inclusive[0])


def from_frozen(frozen: Any) -> Distribution:
    """The distribution for a frozen SciPy one."""
    names = [*_shape_names(frozen.dist), "loc", "scale"]
    given = {"loc": 0.0, "scale": 1.0} | dict(zip(names, frozen.args, strict=False)) | frozen.kwds
    family = scipy_family(
        frozen.dist, float(np.min(given["loc"])) if np.any(given["loc"]) else None
    )
    return family(**{name: given[name] for name in family.parameters})


def _instance(recipe: tuple[Any, ...], values: list[Any]) -> Distribution:
    return scipy_family(*recipe)._of(*values)


def _reduce_family(family: Any) -> tuple[Any, ...]:
    return scipy_family, family._recipe


copyreg.pickle(_Made, _reduce_family)
