import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from kfcore.models import Two
from kfcore.statespace import steps
from kfcore.statespace.steps import factorise
from tests import oracles
from tests.statespace.cases import decades

# From the oracle's (φ, Ωc, Ωs) to (φ, Ωc, Ωc − Ωs). It is its own inverse.
BASIS = np.array([[1, 0, 0], [0, 1, 0], [0, 1, -1]])
TORQUES = st.just(0.0) | decades(-30, -14)


def discretise(dt, r, tau, qc, qs):
    star = Two({"r": r, "tau": tau, "Qc": qc, "Qs": qs, "lag": 0.0}, None)
    return steps.discretise(star.dynamics().integrated(), dt)


def check_step(dt, r, tau, qc, qs, *, by_quadrature):
    (transition,), (noise,) = discretise(np.array([dt]), r, tau, qc, qs)
    star, dt = oracles.Star(r, tau, qc, qs), oracles.mp.mpf(dt)
    expected = (BASIS @ star.transition(dt) @ BASIS).astype(float)
    np.testing.assert_allclose(transition[:2], expected[:2], rtol=1e-10, atol=1e-90)
    np.testing.assert_allclose(transition[2], expected[2], rtol=1e-10, atol=1e-15)
    expected = (BASIS @ star.noise(dt, by_quadrature=by_quadrature) @ BASIS.T).astype(float)
    # A correlation that is lost in the rounding of its two variances has no digits of its own.
    scale = np.sqrt(np.outer(np.diag(expected), np.diag(expected)))
    assert (abs(noise - expected) <= 1e-10 * abs(expected) + 1e-15 * scale).all()


@pytest.mark.parametrize("tau", [1e2, 1e5, 1e8, 1e10])
@pytest.mark.parametrize("dt", [1e-3, 100.0, 2.4e4, 2.6e4, 3.9e6, 4.1e6, 3e8])
@pytest.mark.parametrize(("qc", "qs"), [(1e-24, 0.0), (0.0, 1e-22)])
def test_process_noise_matches_quadrature(dt, tau, qc, qs):
    check_step(dt, 3.0, tau, qc, qs, by_quadrature=True)


@settings(max_examples=300)
@given(decades(-3, 9), st.just(0.0) | decades(-4, 4), decades(2, 10), TORQUES, TORQUES)
def test_a_step_is_exact_across_the_range(dt, r, tau, qc, qs):
    check_step(dt, r, tau, qc, qs, by_quadrature=False)


def test_no_time_changes_nothing():
    transition, noise = discretise(np.zeros(1), 3.0, 1e7, 1e-24, 1e-22)
    assert np.array_equal(transition[0], np.eye(3))
    assert not noise.any()


def test_the_oracle_solves_the_equations_of_motion():
    r, tau, dt = 3.0, 2.0, oracles.mp.mpf(1.5)
    tau_c, tau_s = tau * (1 + r) / r, tau * (1 + r)
    drift = np.array([[0, 1, 0], [0, -1 / tau_c, 1 / tau_c], [0, 1 / tau_s, -1 / tau_s]])
    expected = oracles.mp.expm(oracles.mp.matrix(drift) * dt).tolist()
    found = oracles.Star(r, tau, 1.0, 1.0).transition(dt)
    np.testing.assert_allclose(found.astype(float), np.array(expected, dtype=float), atol=1e-14)


@given(st.just(0.0) | decades(0, 8), decades(2, 10), TORQUES, TORQUES)
def test_factors_rebuild_even_a_singular_covariance(dt, tau, qc, qs):
    _, noise = discretise(np.array([dt]), 3.0, tau, qc, qs)
    (lower,), (diagonal,) = factorise(noise)
    scale = np.sqrt(np.outer(np.diag(noise[0]), np.diag(noise[0])))
    assert (diagonal >= 0).all()
    assert (abs(lower * diagonal @ lower.T - noise[0]) <= 1e-12 * scale).all()
