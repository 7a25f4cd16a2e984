import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import optimize, special, stats

from skcensor import (
    MLE,
    CensoredSample,
    FitWarning,
    Hazard,
    KOutOfN,
    MeanLife,
    NoEstimateError,
    NotApplicableError,
    ParallelSystem,
    Parameter,
    ProgressiveTypeII,
    SeriesSystem,
    TypeI,
    TypeII,
    WeibullAMLE,
    WeibullInverseEstimator,
    WeibullMLE,
    datasets,
)
from skcensor.distributions import Weibull
from tests.reference import CASES, sample_of

WEIBULL = {name: case for name, case in CASES.items() if name.startswith("weibull_")}
FITS = WEIBULL | CASES["hard"]
FLUID = datasets.load_insulating_fluid_progressive().sample


@pytest.mark.parametrize("name", FITS)
def test_reference_estimates(name):
    case = FITS[name]
    model, expected = MLE(case.get("family", "weibull")).fit(sample_of(case)), case["mle"]
    assert model.status_ == "converged"
    assert model.params_.index.tolist() == list(expected["params"])
    rtol = 1e-4 if name == "early_failures_only" else 1e-6
    assert_allclose(model.params_, list(expected["params"].values()), rtol=rtol)
    assert_allclose(model.standard_errors_, list(expected["se"].values()), rtol=1e-3)
    assert_allclose(np.diag(model.covariance_), model.standard_errors_**2, rtol=1e-12)
    assert_allclose(model.loglik_, expected["loglik"], rtol=1e-8)


@pytest.mark.parametrize("name", [name for name in WEIBULL if "amle" in WEIBULL[name]])
@pytest.mark.parametrize(
    ("key", "estimator"), [("amle", WeibullAMLE), ("inverse", WeibullInverseEstimator)]
)
def test_reference_approximate_and_inverse_estimates(name, key, estimator):
    sample, expected = sample_of(WEIBULL[name]), list(WEIBULL[name][key]["params"].values())
    assert_allclose(estimator().fit(sample).params_, expected, rtol=1e-6)
    times, event = sample.to_units()
    assert_allclose(estimator().fit(times[::-1], event[::-1]).params_, expected, rtol=1e-6)
    assert_allclose(estimator().fit(times * 1e12, event).params_ / [1, 1e12], expected, rtol=1e-6)


@pytest.mark.parametrize("estimator", [WeibullAMLE, WeibullInverseEstimator])
@pytest.mark.parametrize(
    "sample",
    [
        datasets.load_turbine_cracks().sample,
        datasets.load_generator_fans().sample,
        CensoredSample.from_scheme([1, 2, 3, 4], TypeI(9, 5)),
    ],
)
def test_a_method_that_does_not_apply_names_one_that_does(estimator, sample):
    with pytest.raises(NotApplicableError, match="WeibullMLE"):
        estimator().fit(sample)


def test_inverse_estimation_needs_three_failures():
    with pytest.raises(NoEstimateError, match="at least 3"):
        WeibullInverseEstimator().fit([1, 2], TypeII(5, 2))


@pytest.mark.parametrize("case", CASES["no_weibull_estimate"])
@pytest.mark.parametrize("family", ["weibull", "lognormal", "gamma", "normal", stats.fisk])
def test_data_without_an_estimate_give_the_reason_and_a_way_on(case, family):
    with pytest.raises(NoEstimateError, match="prior"):
        MLE(family).fit(sample_of(case))


def test_a_fixed_shape_rescues_a_single_failure_and_comes_back_unchanged():
    model = WeibullMLE({"shape": 1.7}).fit(sample_of(CASES["no_weibull_estimate"][0]))
    assert model.params_["shape"] == 1.7
    assert_allclose(
        model.params_["scale"], (940**1.7 + 310**1.7 + 2 * 620**1.7) ** (1 / 1.7), rtol=1e-12
    )
    assert model.standard_errors_["shape"] == 0
    assert model.aic_ == 2 - 2 * model.loglik_
    for method in ("auto", "wald", "profile", "bootstrap-p"):
        fixed = WeibullMLE({"scale": 0.1 + 0.2}).fit(FLUID).conf_int(method=method, n_resamples=50)
        assert fixed.loc["scale"].tolist() == [0.1 + 0.2] * 2


def test_all_parameters_may_be_fixed():
    model = WeibullMLE({"shape": 1, "scale": 2}).fit([1, 3], TypeII(3, 2))
    assert_allclose([model.loglik_, model.aic_], np.array([1, -2]) * (-2 * np.log(2) - 3.5))
    assert model.conf_int().to_numpy().tolist() == [[1, 1], [2, 2]]


def test_a_likelihood_without_a_peak_is_flagged():
    # More had failed at the early inspection than at the late one, so the shape runs to zero.
    sample = CensoredSample.from_intervals([0, 1, 0, 2], [1, np.inf, 2, np.inf], [6, 4, 3, 7])
    with pytest.warns(FitWarning):
        model = MLE().fit(sample)
    assert model.status_ != "converged"
    assert model.standard_errors_.isna().all()


def scipy_loglik(law, frame):
    lower, upper, count, entry = frame.to_numpy().T
    terms = np.where(lower == upper, law.pdf(np.minimum(upper, 99)), law.sf(lower) - law.sf(upper))
    return count @ np.log(terms / law.sf(entry))


@pytest.mark.parametrize(
    ("family", "law"),
    [
        ("weibull", lambda k, s: stats.weibull_min(k, scale=s)),
        ("gamma", lambda a, r: stats.gamma(a, scale=1 / r)),
        ("lognormal", lambda m, s: stats.lognorm(s, scale=np.exp(m))),
        ("loglogistic", lambda k, s: stats.fisk(k, scale=s)),
        ("inverse_gaussian", lambda m, s: stats.invgauss(m / s, scale=s)),
        ("normal", stats.norm),
        ("gumbel", stats.gumbel_r),
        ("smallest_extreme_value", stats.gumbel_l),
        ("half_logistic", lambda r: stats.halflogistic(scale=1 / r)),
    ],
)
def test_every_kind_of_row_against_scipy(family, law):
    sample = CensoredSample.from_intervals(
        lower=[2, 3.5, 6, 4, 7, -np.inf, 0, 1, 3, 0],
        upper=[2, 3.5, 6, np.inf, np.inf, 1.5, 2.5, 3, 5, 4],
        counts=[1, 2, 1, 3, 1, 2, 1, 4, 2, 1],
        entry=[-np.inf, 1, 2, 0, 3, -np.inf, 0, 0.5, 0, 1],
    )
    model, frame = MLE(family).fit(sample), sample.to_frame()
    assert_allclose(model.loglik_, scipy_loglik(law(*model.params_), frame), rtol=1e-11)
    better = optimize.minimize(
        lambda p: -scipy_loglik(law(*p), frame), model.params_, method="Nelder-Mead"
    )
    assert -better.fun < model.loglik_ + 1e-10


@given(st.floats(-2.5, 4), st.floats(-25, 25), st.integers(2, 40), st.integers(0, 10**6))
def test_weibull_estimate_solves_its_equations(log_shape, log_scale, m, seed):
    removals = np.random.default_rng(seed).integers(0, 30, m)
    truth = Weibull(np.exp(log_shape), np.exp(log_scale))
    sample = ProgressiveTypeII(removals).simulate(truth, random_state=seed)
    shape, scale = WeibullMLE().fit(sample).params_
    z = shape * np.log(sample.failure_times / scale)
    assert_allclose((removals + 1) @ np.exp(z), m, rtol=1e-8)
    assert_allclose(special.softmax(z + np.log(removals + 1)) @ z, 1 + z.mean(), atol=1e-8)


@pytest.mark.parametrize("family", ["weibull", "gamma", "lognormal"])
def test_many_rows_give_the_fit_of_their_counted_form(family):
    rng = np.random.default_rng(0)
    times, event, counts = rng.weibull(1.3, 3000), rng.random(3000) < 0.7, rng.integers(5, 15, 3000)
    many = MLE(family).fit(np.repeat(times, counts), np.repeat(event, counts))
    counted = MLE(family).fit(times, event, sample_weight=counts)
    assert_allclose([*many.params_, many.loglik_], [*counted.params_, counted.loglik_], rtol=1e-10)
    assert len(many.bootstrap(3, random_state=0).replicates) == 3


def test_quantities_and_systems():
    model = WeibullMLE().fit(FLUID)
    law = stats.weibull_min(model.params_["shape"], scale=model.params_["scale"])
    unit = law.sf(3)
    systems = [SeriesSystem(4), ParallelSystem(4), KOutOfN(2, 4)]
    assert_allclose(
        [model.reliability(3, system) for system in systems],
        [unit**4, 1 - (1 - unit) ** 4, stats.binom.sf(1, 4, unit)],
    )
    assert_allclose(model.hazard([[1], [2]]), law.pdf([[1], [2]]) / law.sf([[1], [2]]))
    assert_allclose([model.quantile(0.1), model.estimate(MeanLife())], [law.ppf(0.1), law.mean()])
    assert model.estimate(Parameter("rate")) == 1 / model.params_["scale"]
    assert_allclose(model.estimate(lambda d: d.ppf([0.1, 0.9])), law.ppf([0.1, 0.9]))
    assert Hazard(2)(model.distribution_) == model.hazard(2)
    assert isinstance(model.reliability(1), float)
    assert model.reliability([]).shape == (0,)


def test_criteria_count_units_and_score_is_per_unit():
    model = WeibullMLE().fit(FLUID)
    deviance = -2 * model.loglik_
    assert_allclose(
        [model.aic_, model.aicc_, model.bic_], deviance + np.array([4, 4 + 12 / 16, 2 * np.log(19)])
    )
    assert_allclose(model.score(FLUID.failure_times, FLUID.scheme), model.loglik_ / 19)
    with pytest.raises(ValueError, match="no events or scheme"):
        model.score(FLUID.failure_times)


def test_summary_reads_in_a_terminal_and_a_notebook():
    summary = WeibullMLE().fit(FLUID).summary()
    assert summary.columns.tolist() == ["estimate", "std_error", "lower", "upper"]
    for shown in (str(summary), summary._repr_html_()):
        assert all(text in shown for text in ("19 units, 8 failures", "exact", "0.97432"))


@pytest.mark.parametrize(
    ("name", "units", "failures"),
    [
        ("air_conditioning", 30, 30),
        ("precipitation", 30, 30),
        ("flour_beetles", 690, 690),
        ("insulating_fluid", 41, 41),
        ("insulating_fluid_progressive", 19, 8),
        ("generator_fans", 70, 12),
        ("motor_insulation", 40, 17),
        ("turbine_cracks", 167, 94),
    ],
)
def test_data_sets(name, units, failures):
    data = getattr(datasets, f"load_{name}")()
    assert (data.sample.n_units, data.sample.n_failures) == (units, failures)
    assert "Source: " in data.DESCR
