import numpy as np
import pytest
from numpy.testing import assert_allclose

from skcensor import (
    AdaptiveProgressive,
    CensoredSample,
    Complete,
    FirstFailure,
    Hybrid,
    ProgressiveHybrid,
    ProgressiveTypeI,
    ProgressiveTypeII,
    TypeI,
    TypeII,
    WeibullInverseEstimator,
    WeibullMLE,
    simulate_study,
)
from skcensor.datasets import load_turbine_cracks
from skcensor.distributions import Weibull
from skcensor.plotting import plot_scheme, plot_study


def arrows(ax):
    return [
        xy for line in ax.lines if line.get_marker() == "^" for xy in line.get_xydata().tolist()
    ]


@pytest.mark.parametrize(
    ("scheme", "withdrawals", "title"),
    [
        (Complete(4), [], "4 units, until failure 4"),
        (TypeI(9, 50), [[50, 9]], "9 units, until time 50"),
        (TypeII(10**12, 10**9), [[1e9, 999e9]], "until failure 1,000,000,000"),
        (Hybrid(9, 4, 50, "last"), [[4, 5]], "failure 4 or time 50, whichever is last"),
        (ProgressiveTypeII([2, 0, 3]), [[1, 2], [3, 3]], "8 units, until failure 3"),
        (ProgressiveHybrid([2, 0], 7), [[1, 2]], "failure 2 or time 7, whichever is first"),
        (AdaptiveProgressive([0, 1], 7), [[2, 1]], "after time 7"),
        (FirstFailure([2, 0], 5), [[1, 2]], "4 groups of 5"),
        (ProgressiveTypeI(9, [5, 8], [2]), [[5, 2], [8, 7]], "9 units, until time 8"),
        (
            CensoredSample.from_scheme([1.5, 4], ProgressiveHybrid([2, 0, 3], 7)),
            [[1.5, 2], [7, 4]],
            "8 units, 2 failures",
        ),
    ],
)
def test_scheme(ax, scheme, withdrawals, title):
    assert plot_scheme(scheme, ax=ax) is ax
    assert arrows(ax) == withdrawals
    assert len(ax.texts) == len(withdrawals)
    assert title in ax.get_title()


def test_many_withdrawals_are_summed(ax):
    plot_scheme(CensoredSample.from_events(np.arange(1, 4001), np.zeros(4000)), ax=ax)
    assert_allclose(np.array(arrows(ax))[:, 1], [100] * 40)


def test_scheme_refusals():
    with pytest.raises(TypeError, match="needs a scheme"):
        plot_scheme([0, 3, 5])
    with pytest.raises(ValueError, match="exact failure times"):
        plot_scheme(load_turbine_cracks().sample)


@pytest.fixture(scope="module")
def study():
    estimators = {"$MLE$": WeibullMLE(), "inverse": WeibullInverseEstimator()}
    schemes = {"short": TypeII(20, 5), "long": TypeII(20, 15)}
    options = {"n_runs": 50, "intervals": ["wald", "wald-linear"], "alpha": 0.1, "random_state": 0}
    return simulate_study(estimators, Weibull(2, 10), schemes, **options)


def test_study_shows_coverage_beside_the_nominal_level(ax, study):
    assert plot_study(study, ax=ax) is ax
    rows = [label.get_text() for label in ax.get_yticklabels()]
    series = {bars.get_label(): bars[0].get_xydata() for bars in ax.containers}
    assert len(series) == 4
    drawn = {rows[round(y)]: x for x, y in series[r"\$MLE\$, wald"]}
    wanted = study.query("estimator == '$MLE$' and interval == 'wald'")
    assert drawn == {f"{row.quantity}, {row.scheme}": row.coverage for row in wanted.itertuples()}
    assert ax.lines[-1].get_xdata() == [0.9, 0.9]


def test_study_shows_one_quantity_s_error_with_its_uncertainty(ax, study):
    plot_study(study.assign(n_failed=3), "mse", quantity="scale", ax=ax)
    wanted = study.query("estimator == 'inverse' and quantity == 'scale' and interval == 'wald'")
    _, inverse = ax.containers
    bars = np.array(inverse[2][0].get_segments())[..., 0]
    assert_allclose(bars.T, [wanted.mse - 2 * wanted.mse_se, wanted.mse + 2 * wanted.mse_se])
    assert "3 runs without" in inverse.get_label()


def test_study_refusals(study):
    for arguments, message in [
        ({"study": study[:0]}, "at least one row"),
        ({"metric": "rmse"}, "metric must be"),
        ({"quantity": "rate"}, r"\['shape', 'scale'\]"),
        ({"study": study.assign(length=np.nan), "metric": "length"}, "has no length"),
    ]:
        with pytest.raises(ValueError, match=message):
            plot_study(**({"study": study} | arguments))
