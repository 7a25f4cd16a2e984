import io
import subprocess
import sys

import matplotlib.pyplot as plt
import numpy as np
import pytest
from matplotlib import rc_context
from numpy.testing import assert_allclose
from scipy import stats
from sklearn.exceptions import NotFittedError

from skcensor import (
    MLE,
    CensoredSample,
    FitWarning,
    Hazard,
    Reliability,
    TypeII,
    WeibullMLE,
    compare,
)
from skcensor.datasets import load_generator_fans, load_turbine_cracks
from skcensor.distributions import Weibull
from skcensor.plotting import plot_comparison, plot_hazard, plot_probability, plot_reliability

TIMES = np.array([120.0, 340, 410, 800, 1500])
MODEL = WeibullMLE().fit(TIMES)


def legend(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


def points(ax):
    return next(line for line in ax.lines if line.get_marker() == "o").get_xydata().T


@pytest.mark.parametrize(
    ("sample", "times", "ranks"),
    [
        (CensoredSample.from_events(TIMES, [True] * 5), TIMES, [1, 2, 3, 4, 5]),
        # Johnson's increments are (n + 1 − the last rank)/(1 + the number at risk).
        (CensoredSample.from_events(TIMES, [1, 0, 1, 0, 1]), TIMES[::2], [1, 2.25, 4.125]),
        (CensoredSample.from_events([1, 2, 3], [1, 1, 0], [3, 1, 1]), [1, 2], [2, 4]),
    ],
)
def test_points_stand_at_median_ranks(ax, sample, times, ranks):
    plot_probability(WeibullMLE().fit(sample), ax=ax, alpha=None)
    assert_allclose(points(ax), [times, (np.array(ranks) - 0.3) / 5.4])


def test_inspections_stand_at_the_fraction_found_failed(ax):
    data = load_turbine_cracks()
    plot_probability(WeibullMLE().fit(data.sample), ax=ax, alpha=None)
    found = data.frame[:-1]
    assert_allclose(points(ax), [found["upper"], found["count"].cumsum() / 167], rtol=1e-5)


def test_late_entry_does_not_bend_the_points(ax):
    lives = Weibull(2, 100).ppf(np.linspace(0.4, 1, 402)[1:-1])
    entry = np.full(400, Weibull(2, 100).ppf(0.4))
    sample = CensoredSample.from_events(lives, np.ones(400), entry=entry)
    plot_probability(WeibullMLE().fit(sample), ax=ax, alpha=None)
    times, failed = points(ax)
    assert_allclose(failed, Weibull(2, 100).cdf(times), atol=0.02)


@pytest.mark.parametrize("family", ["weibull", "lognormal", "gamma", "gumbel", stats.fisk])
@pytest.mark.parametrize("unit", [1e-12, 1e12])
def test_the_fit_is_straight_and_the_points_are_in_view(ax, family, unit):
    plot_probability(MLE(family).fit(TIMES * unit), ax=ax, alpha=None)
    to_view = ax.transData - ax.transAxes
    x, y = to_view.transform(ax.lines[0].get_xydata()).T
    assert_allclose(y, np.interp(x, x[[0, -1]], y[[0, -1]]), atol=1e-3)
    shown = to_view.transform(points(ax).T)
    assert ((shown > 0) & (shown < 1)).all()
    assert ax.get_xscale() == ("linear" if family == "gumbel" else "log")
    assert {"10%", "50%", "90%"} <= {label.get_text() for label in ax.get_yticklabels()}


@pytest.mark.parametrize(
    ("plot", "of", "shown"),
    [
        (plot_probability, Reliability, lambda ends: 1 - ends),
        (plot_reliability, Reliability, np.asarray),
        (plot_hazard, Hazard, np.asarray),
    ],
)
def test_curve_and_band_are_the_model_s(ax, plot, of, shown):
    assert plot(MODEL, ax=ax, alpha=0.1, method="wald", span=(50, 900)) is ax
    times, curve = ax.lines[0].get_data()
    assert_allclose(curve, shown(MODEL.estimate(of(times))))
    corners = ax.collections[0].get_paths()[0].vertices
    ends = shown(MODEL.conf_int(0.1, of=of(900), method="wald").to_numpy()[0])
    assert_allclose(np.unique(corners[corners[:, 0] == 900, 1]), np.sort(ends))
    assert ax.get_xlim() == (50, 900)
    assert "90% pointwise band (wald)" in legend(ax)


def test_kaplan_meier_steps_run_to_the_last_survivor(ax):
    plot_reliability(WeibullMLE().fit([1, 2, 3, 4], [True, False, True, False]), ax=ax, alpha=None)
    assert_allclose(ax.lines[1].get_data(), [[0, 1, 1, 3, 3, 4], [1, 1, 0.75, 0.75, 0.375, 0.375]])
    assert_allclose(ax.lines[2].get_data(), [[2, 4], [0.75, 0.375]])


@pytest.mark.parametrize("plot", [plot_probability, plot_reliability])
def test_a_large_sample_is_thinned_but_keeps_its_ends(ax, plot):
    lives = Weibull(1.5, 1000).rvs(100_000, random_state=0)
    plot(WeibullMLE().fit(lives), ax=ax)
    times = ax.lines[1].get_xdata()
    assert 200 < len(times) < 1100
    assert times.min() <= lives.min()
    assert times.max() == lives.max()


@pytest.mark.parametrize("plot", [plot_probability, plot_reliability, plot_hazard])
def test_awkward_fits_fill_the_view(plot):
    with pytest.warns(FitWarning):
        boundary = MLE("lomax").fit([0.21, 0.35, 0.48, 0.55, 0.71], TypeII(20, 5))
    for model in [
        boundary,
        MLE("exponential").fit([0, 3, 5]),
        MLE("exponential").fit([7]),
        MLE("normal").fit(CensoredSample.from_intervals([-np.inf, -2, 0], [-2, 0, np.inf])),
        WeibullMLE({"shape": 2, "scale": 9}).fit([5, 6], [False, False]),
    ]:
        ax = plot(model, method="profile")
        shown = (ax.transData - ax.transAxes).transform(ax.lines[0].get_xydata())
        plt.close(ax.figure)
        assert (np.abs(shown - 0.5) < 0.501).all(axis=1).mean() > 0.9
        assert ("boundary fit" in legend(ax)[0]) == (model is boundary)


def test_a_second_plot_keeps_the_first_in_view(ax):
    plot_probability(MODEL, ax=ax, alpha=None)
    plot_probability(WeibullMLE().fit(TIMES * 1000), ax=ax, alpha=None)
    assert ax.get_xlim()[0] < 120 < 1_500_000 < ax.get_xlim()[1]


def test_comparison_of_rivals_draws_the_data_once(ax):
    table = compare(load_generator_fans().sample, candidates=["weibull", "exponential", "gamma"])
    plot_comparison(table, ax=ax, top=2)
    assert legend(ax)[0].startswith("exponential: ΔAIC 0.0, weight")
    assert [line.get_marker() for line in ax.lines].count("o") == 1
    assert len(legend(ax)) == 4


def test_comparison_of_groups_draws_each_one_s_data(ax):
    plot_comparison({30: MODEL, 40: WeibullMLE().fit(TIMES / 9)}, ax=ax)
    assert legend(ax) == ["30 (5 of 5 failed)", "40 (5 of 5 failed)"]
    colors = [line.get_color() for line in ax.lines]
    assert colors[0] == colors[2] != colors[1] == colors[3]


@pytest.mark.parametrize("label", [r"$5 to $\bad{", "_spare", r"a\$b$"])
def test_labels_stay_text(ax, label):
    plot_comparison({label: MODEL}, ax=ax, kind="hazard")
    with rc_context({"svg.fonttype": "none"}):
        ax.figure.savefig(picture := io.StringIO(), format="svg")
    assert f"{label}</text>" in picture.getvalue()


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda: plot_probability(WeibullMLE()), NotFittedError, "call fit first"),
        (lambda: plot_probability(TIMES), TypeError, "fitted estimator"),
        (lambda: plot_probability(MODEL, alpha=0.95), ValueError, "alpha=0.05"),
        (lambda: plot_probability(MODEL, span=(0, 9)), ValueError, "log scale"),
        (lambda: plot_hazard(MODEL, ax=[], alpha=None), TypeError, "one matplotlib Axes"),
        (lambda: plot_comparison([]), ValueError, "no fitted model"),
        (lambda: plot_comparison([MODEL], kind="pdf"), ValueError, "kind must be"),
        (lambda: plot_comparison(MODEL.summary()), ValueError, "from compare"),
    ],
)
def test_refusals_leave_no_figure(call, error, message):
    figures = plt.get_fignums()
    with pytest.raises(error, match=message):
        call()
    assert plt.get_fignums() == figures


def test_matplotlib_is_optional():
    script = (
        "import sys, skcensor; assert 'matplotlib' not in sys.modules; "
        "sys.modules['matplotlib'] = None; import skcensor.plotting"
    )
    errors = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stderr
    assert "skcensor[plot]" in errors.splitlines()[-1]
