import numpy as np
from numpy.testing import assert_allclose
from scipy import optimize

from skcensor.numerics.jets import differentiate, unpack
from skcensor.numerics.linalg import invert_definite
from skcensor.numerics.newton import LEVELLED, STALLED, VERIFIED, maximize
from skcensor.numerics.roots import solve_increasing, solve_near


def objective_of(*functions):
    def objective(x, members):
        which = np.arange(len(functions))[members]

        def values(at):
            return np.choose(which, [f(at[..., 0], at[..., 1]) for f in functions])

        return unpack(differentiate(values, x, 1.0))

    return objective


def test_each_member_ends_in_its_own_way():
    objective = objective_of(
        lambda a, b: -((1 - a) ** 2) - 100 * (b - a**2) ** 2,
        lambda a, b: -np.exp(-a) - b**2,  # an asymptote
        lambda a, b: -((a + b) ** 2),  # a level ridge
        lambda a, b: a * np.nan,
        lambda a, b: a - b**2,  # no upper bound
        lambda a, b: -((a**2 - 4) ** 2) - b**2,  # convex where it starts
    )
    found = maximize(objective, np.tile([-0.3, 1.0], (6, 1)))
    assert found.outcome[[0, 1, 2, 3, 5]].tolist() == [
        VERIFIED,
        LEVELLED,
        LEVELLED,
        STALLED,
        VERIFIED,
    ]
    assert found.outcome[4] != VERIFIED
    assert_allclose(found.x[[0, 5]], [[1, 1], [-2, 0]], atol=1e-9)


def test_a_saddle_is_not_a_maximum():
    assert maximize(objective_of(lambda a, b: a**2 - b**2), np.zeros((1, 2))).outcome != VERIFIED


def test_a_search_slides_along_its_bound():
    objective = objective_of(lambda a, b: -((a - 5) ** 2) - (b - a) ** 2)
    found = maximize(objective, np.zeros((1, 2)), bounds=(np.full(2, -9.0), np.array([1.0, 9.0])))
    assert found.outcome == LEVELLED
    assert_allclose(found.x, [[1, 1]], atol=1e-6)


def test_numeric_derivatives():
    x = np.array([[0.3, -1.2, 2.0]])
    _, gradient, hessian = unpack(
        differentiate(lambda at: optimize.rosen(np.moveaxis(at, -1, 0)), x, 1.0)
    )
    assert_allclose(gradient[0], optimize.rosen_der(x[0]), rtol=1e-10)
    assert_allclose(hessian[0], optimize.rosen_hess(x[0]), atol=1e-6)
    steep = differentiate(lambda at: np.exp(5000 * at[..., 0]), np.zeros((1, 1)), 1.0)
    assert_allclose(steep[:, 0], [1, 5000, 5000**2], rtol=1e-6)


def test_only_definite_matrices_are_inverted():
    for p in (1, 2, 4):
        root = np.random.default_rng(p).normal(size=(p, p)) * np.geomspace(1e-6, 1e6, p)
        good = root.T @ root
        inverses = invert_definite(np.array([good, -good, good * np.nan]))
        assert_allclose(inverses[0], np.linalg.inv(root) @ np.linalg.inv(root).T, rtol=1e-8)
        assert np.isnan(inverses[1:]).all()


def test_roots_at_any_scale():
    targets = np.array([-1e200, -3.0, 1e-200, 1e200])
    assert_allclose(
        solve_increasing(lambda x, t: x - t, (-np.inf, np.inf), (targets,)), targets, rtol=1e-14
    )
    found = solve_near(lambda x, t: np.tanh(x) - t, np.zeros(3), 0.1, (np.array([-0.9, 0.2, 2.0]),))
    assert_allclose(found, [np.arctanh(-0.9), np.arctanh(0.2), np.inf], rtol=1e-8)
