"""CensoredSample, and the forms in which `fit` takes data."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from skcensor import MLE, CensoredSample, InputWarning, ProgressiveTypeII, TypeII, WeibullMLE


def test_members():
    sample = CensoredSample.from_events([5, 2, 9, 1], [1, 1, 0, 1], counts=[2, 1, 3, 0])
    assert (sample.n_units, sample.n_failures, sample.scheme) == (6, 3, None)
    assert sample.failure_times.tolist() == [2, 5, 5]
    assert [part.tolist() for part in sample.to_units()] == [[5, 5, 2, 9, 9, 9], [1, 1, 1, 0, 0, 0]]
    assert sample.to_frame().to_dict("list") == {
        "lower": [5, 2, 9, 1],
        "upper": [5, 2, np.inf, 1],
        "count": [2, 1, 3, 0],
    }
    assert pickle.loads(pickle.dumps(sample)) == sample


def test_a_sample_is_immutable_and_owns_its_data():
    times, event = np.array([3.0, 1.0, 2.0]), np.array([True, False, True])
    sample = CensoredSample.from_events(times, event)
    before = sample.to_frame()
    times[:], event[:] = 7, False
    sample.failure_times[:] = 0
    sample.to_units()[0][:] = 0
    frame = sample.to_frame()
    frame.iloc[0, 0] = 0
    assert sample.to_frame().equals(before)
    with pytest.raises(AttributeError, match="immutable"):
        sample.scheme = TypeII(3, 2)


def test_to_units_refuses_what_it_cannot_hold():
    with pytest.raises(ValueError, match="in memory"):
        CensoredSample.from_events([1, 2], [1, 0], counts=[1, 10**12]).to_units()
    with pytest.raises(ValueError, match="intervals"):
        CensoredSample.from_intervals([0], [2]).to_units()


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: CensoredSample.from_events([1, np.inf], [1, 0]), "position 1 holds inf"),
        (lambda: CensoredSample.from_events([1, None], [1, 0]), "position 1 holds NaN"),
        (lambda: CensoredSample.from_events([1, "2"], [1, 0]), "position 1 holds '2'"),
        (lambda: CensoredSample.from_events([1, 2], [1]), "length"),
        (lambda: CensoredSample.from_events([1, 2], [1, 0], [1, 0.5]), "position 1 holds 0.5"),
        (lambda: CensoredSample.from_events([1, 2], [1, 0], entry=[0, 3]), "position 1 holds 3"),
        (lambda: CensoredSample.from_events([], []), "empty"),
        (lambda: CensoredSample.from_intervals([1, 4], [2, 3]), "position 1 holds 3"),
        (lambda: CensoredSample.from_intervals([1, np.nan], [2, 3]), "position 1 holds NaN"),
        (lambda: MLE().fit([2, -1, 3]), "position 1 holds -1"),
        (lambda: MLE().fit([2, 0, 3]), "position 1 holds 0"),
        (lambda: MLE().fit(np.ma.array([2, 1, 3], mask=[0, 1, 0])), "position 1 holds NaN"),
        (lambda: MLE().fit([1, 2, 3], [0, 3, 2]), r"position 1 holds 3.*ProgressiveTypeII\(\["),
        (lambda: MLE().fit([1, 2], [True, True], scheme=TypeII(3, 2)), "not both"),
        (lambda: MLE().fit(TypeII(3, 2).censor([1, 2, 3]), [True, True]), "alone"),
    ],
)
def test_bad_data_are_refused_with_their_position(make, message):
    with pytest.raises(ValueError, match=message):
        make()


def test_a_bare_sequence_is_never_a_scheme():
    with pytest.raises((TypeError, ValueError), match=r"ProgressiveTypeII\(\["):
        MLE().fit([1, 2, 3], scheme=[0, 0, 1])
    with pytest.warns(InputWarning, match="read as events"):
        assert MLE().fit([1, 2, 3], [1, 0, 1]).sample_.n_units == 3


def test_every_way_to_give_the_same_data_gives_the_same_fit():
    times, event = [1.0, 2.0, 2.0, 4.0, 4.0, 4.0], np.array([1, 1, 1, 1, 0, 0])
    fits = [
        WeibullMLE().fit(times[:4], TypeII(6, 4)),
        WeibullMLE().fit(times[:4], scheme=ProgressiveTypeII([0, 0, 0, 2])),
        WeibullMLE().fit([1, 2, 4], TypeII(6, 4), sample_weight=[1, 2, 1]),
        WeibullMLE().fit([4, 2, 1, 4], [False, True, True, True], sample_weight=[2, 2, 1, 1]),
        WeibullMLE().fit([0, *times], np.append(0, event)),
        WeibullMLE().fit(CensoredSample.from_events(times, event, entry=np.zeros(6))),
        WeibullMLE().fit(stats.CensoredData.right_censored(times, event == 0)),
    ]
    expected = WeibullMLE().fit(times, event)
    for fit in fits:
        assert_allclose(
            [*fit.params_, fit.loglik_], [*expected.params_, expected.loglik_], rtol=1e-10
        )
