import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, stats

from skcensor import CensoredSample, NotApplicableError, ProgressiveTypeII, kaplan_meier, turnbull
from skcensor.datasets import load_generator_fans, load_turbine_cracks


def test_kaplan_meier_and_its_intervals_agree_with_scipy_on_tied_data():
    times, event = load_generator_fans().sample.to_units()
    ours = kaplan_meier(times, event, alpha=0.1)
    theirs = stats.ecdf(stats.CensoredData.right_censored(times, ~event)).sf
    with pytest.warns(RuntimeWarning, match="undefined"):
        ends = stats.ecdf(
            stats.CensoredData.right_censored([1.0, *times], [True, *~event])
        ).sf.confidence_interval(0.9, method="log-log")
    assert_allclose(ours["reliability"], theirs.evaluate(ours.index))
    assert_allclose(ours["lower"], ends.low.evaluate(ours.index))
    assert_allclose(ours["upper"], ends.high.evaluate(ours.index))
    assert ours["failures"].sum() == 12


def test_withdrawn_units_are_at_risk_at_the_failure_that_withdraws_them():
    table = kaplan_meier([1, 2, 4], ProgressiveTypeII([2, 0, 1]))
    assert table["at_risk"].tolist() == [6, 3, 2]
    assert_allclose(table["reliability"], [5 / 6, 5 / 9, 5 / 18])


@pytest.mark.parametrize("estimate", [kaplan_meier, turnbull])
def test_a_unit_is_at_risk_only_after_its_entry(estimate):
    sample = CensoredSample.from_events([2, 3, 4, 5, 6], [1, 0, 1, 1, 1], entry=[0, 0, 1, 2, 4.5])
    table = estimate(sample)
    assert table.index.tolist() == [2, 4, 5, 6]
    assert_allclose(table["reliability"], [2 / 3, 1 / 3, 1 / 6, 0])


@pytest.mark.parametrize("estimate", [kaplan_meier, turnbull])
def test_no_failures_give_no_rows(estimate):
    assert estimate([3.0, 4.0], [False, False])["reliability"].empty


def test_kaplan_meier_sends_interval_data_to_turnbull():
    with pytest.raises(NotApplicableError, match="turnbull"):
        kaplan_meier(load_turbine_cracks().sample)


def test_turnbull_gives_the_observed_shares_of_grouped_data():
    cracks = load_turbine_cracks()
    counts = cracks.frame["count"].to_numpy()
    assert_allclose(turnbull(cracks.sample)["probability"], counts[:-1] / counts.sum())


@pytest.mark.parametrize("size", [5, 60, 3000])
def test_turnbull_is_the_isotonic_regression_of_one_inspection_for_each_unit(size):
    rng = np.random.default_rng(size)
    seen = np.sort(rng.uniform(0, 3, size))
    failed = rng.exponential(size=size) < seen
    table = turnbull(
        CensoredSample.from_intervals(np.where(failed, 0, seen), np.where(failed, seen, np.inf))
    )
    ours = np.append(1, table["reliability"])[np.searchsorted(table.index, seen, side="right")]
    assert_allclose(1 - ours, optimize.isotonic_regression(failed * 1.0).x, atol=1e-5)


@pytest.mark.parametrize("seed", range(12))
def test_no_time_could_take_more_probability_in_turnbulls_estimate(seed):
    rng = np.random.default_rng(seed)
    size = 5 + 30 * seed
    lower = rng.exponential(size=size).round(2)
    upper = lower + rng.choice([0, 0.3, 1, np.inf], size, p=[0.1, 0.3, 0.4, 0.2])
    counts = rng.integers(1, 10 ** (1 + seed % 4), size)
    table = turnbull(CensoredSample.from_intervals(lower, upper, counts))

    def holds(t):
        return ((lower[:, None] < t) & (t <= upper[:, None])) | (
            (lower == upper)[:, None] & (t == upper[:, None])
        )

    mass = np.append(table["probability"], table["reliability"].iloc[-1])
    chances = holds(np.append(table.index, np.inf)) @ mass
    assert ((counts / chances) @ holds(upper)).max() == pytest.approx(counts.sum(), rel=1e-5)
