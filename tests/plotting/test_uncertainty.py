import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from skcensor import (
    MLE,
    Bayes,
    FitWarning,
    GammaPrior,
    MeanLife,
    NotApplicableError,
    Quantile,
    TypeII,
    WeibullMLE,
)
from skcensor.plotting import plot_contours, plot_posterior, plot_profile

TIMES = np.array([120.0, 340, 410, 800, 1500])


def labels(ax):
    return ax.get_legend_handles_labels()[1]


@pytest.mark.parametrize("unit", [1e-12, 1, 1e12])
def test_profile_of_a_normal_mean(ax, unit):
    times = TIMES * unit
    assert plot_profile(MLE("normal").fit(times), ax=ax) is ax
    means, relative = ax.lines[0].get_data()
    assert_allclose(relative, (1 + (means - times.mean()) ** 2 / times.var()) ** -2.5, rtol=1e-4)
    half = times.std() * np.sqrt(np.expm1(stats.chi2(1).ppf(0.95) / 5))
    assert_allclose(
        ax.patches[0].get_bbox().intervalx, times.mean() + np.array([-half, half]), 1e-4
    )


def test_profile_without_a_finite_maximum(ax):
    with pytest.warns(FitWarning):
        model = MLE("lomax").fit([0.21, 0.35, 0.48, 0.55, 0.71], TypeII(20, 5))
    plot_profile(model, "shape", ax=ax)
    assert (np.diff(ax.lines[0].get_xydata(), axis=0) > 0).all()
    assert labels(ax)[1].endswith("to inf")
    with pytest.raises(NotApplicableError, match="interior maximum"):
        plot_contours(model)


@pytest.mark.parametrize("unit", [1e-12, 1, 1e12])
def test_contours_follow_the_likelihood_ratio(ax, unit):
    model = WeibullMLE().fit(TIMES * unit, TypeII(50, 5))
    assert plot_contours(model, ax=ax, levels=[0.9, 0.5], label="$A$") is ax
    for path, level in zip(ax.collections[0].get_paths(), [0.5, 0.9], strict=True):
        shape, scale = path.vertices.T
        law = stats.weibull_min(shape, scale=scale)
        loglik = law.logpdf(TIMES[:, None] * unit).sum(axis=0) + 45 * law.logsf(1500 * unit)
        assert_allclose(2 * (model.loglik_ - loglik), stats.chi2(2).ppf(level), rtol=0.03)
        shown = (ax.transData - ax.transAxes).transform(path.vertices)
        assert (np.abs(shown - 0.5) < 0.5).all()
    assert (np.ptp(shown, axis=0) > 0.55).all()
    assert {text.get_text() for text in ax.texts} == {"50%", "90%"}
    assert labels(ax)[0].startswith(r"\$A\$: shape")


@pytest.mark.parametrize(
    ("of", "law"),
    [(None, stats.gamma(7, scale=1 / 4000)), (MeanLife(), stats.invgamma(7, 0, 4000))],
)
def test_posterior_is_the_conjugate_one(ax, of, law):
    model = Bayes("exponential", {"rate": GammaPrior(2, 830)}).fit(TIMES)
    assert plot_posterior(model, of, ax=ax, method="equal-tailed") is ax
    density, edges, _ = ax.patches[0].get_data()
    assert_allclose(density * np.diff(edges), np.diff(law.cdf(edges)), atol=0.007)
    assert_allclose(ax.patches[1].get_bbox().intervalx, law.interval(0.95), rtol=1e-5)
    assert f"Bayes estimate {law.mean():.3g}" in labels(ax)
    assert ("prior" in labels(ax)) == (of is None)
    if of is None:
        rates, prior = ax.lines[0].get_data()
        assert_allclose(prior, stats.gamma(2, scale=1 / 830).pdf(rates), rtol=1e-3)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda model: plot_profile(model, Quantile([0.1, 0.5])), "one quantity"),
        (lambda model: plot_profile(model, "shape"), "is fixed"),
        (lambda model: plot_contours(model), "exactly two"),
        (lambda model: plot_contours(model, levels=[95]), "between 0 and 1"),
        (lambda model: plot_posterior(model), "no posterior"),
    ],
)
def test_refusals(call, message):
    with pytest.raises(ValueError, match=message):
        call(WeibullMLE({"shape": 2}).fit(TIMES))
