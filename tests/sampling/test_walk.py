import dynesty
import numpy as np
import pytest
from scipy import stats

from kfcore.sampling import loops
from kfcore.sampling.mixture import Mixture
from kfcore.sampling.nested import draw
from kfcore.sampling.proposal import Proposal
from kfcore.sampling.walk import Stock, jump, nested_sampler, walk
from tests.sampling.landscapes import LANDSCAPES, chain, problem


def run(searched, nlive=200, walks=100):
    rng = np.random.default_rng(0)
    sampler = nested_sampler(searched.log_likelihood, len(searched.sampled), nlive, walks, rng)
    list(loops.dead_points(sampler, dlogz=0.1))
    list(loops.live_points(sampler))
    return sampler


def bowl(cube):
    return -np.sum((cube - 0.5) ** 2, axis=1)


def ball(count, n_dim, rng):
    """Even points where the bowl is above −0.16."""
    directions = rng.standard_normal((count, n_dim))
    radii = 0.4 * rng.random(count) ** (1 / n_dim)
    return 0.5 + directions * (radii / np.linalg.norm(directions, axis=1))[:, None]


def assert_even(points):
    enclosed = (-bowl(points) / 0.16) ** (points.shape[1] / 2)
    assert stats.kstest(enclosed, "uniform").pvalue > 0.001
    assert abs(points.mean(axis=0) - 0.5).max() < 4 * points.std() / np.sqrt(len(points))


@pytest.mark.parametrize("name", LANDSCAPES)
def test_known_evidences(name):
    results = run(problem(*LANDSCAPES[name])).results
    assert abs(results.logz[-1]) < 3 * results.logzerr[-1]


def test_a_new_point_takes_about_ten_likelihoods_in_large_batches():
    sampler = run(searched := problem(chain, 6), nlive=600)
    assert sum(searched.sizes[1:]) == sampler.ncall < 12 * sampler.it
    assert np.mean(searched.sizes) > 200


def test_a_jump_is_exact_even_from_a_lopsided_proposal(monkeypatch):
    monkeypatch.setattr("kfcore.sampling.walk._COVERED", 0.5)
    rng = np.random.default_rng(0)
    before = ball(20_000, 2, rng)
    walkers, heights = before.copy(), bowl(before)
    lopsided = Proposal({(0, 1): Mixture(np.ones(1), np.full((1, 2), 0.3), 0.2 * np.eye(2)[None])})
    offered = jump(walkers, heights, ball(500, 2, rng), lopsided, -0.16, 100, bowl, rng)
    assert 0.5 < np.mean(walkers[:offered] != before[:offered]) < 0.9
    np.testing.assert_allclose(heights, bowl(walkers))
    assert_even(walkers[:offered])


def test_the_walk_spreads_one_point_evenly():
    rng = np.random.default_rng(0)
    walkers = np.tile([0.8, 0.5, 0.5], (2000, 1))
    walk(walkers, bowl(walkers), ball(500, 3, rng), -0.16, 100, bowl, rng)
    assert_even(walkers)


def test_in_many_dimensions_new_points_are_not_drawn_to_the_middle():
    rng, points = np.random.default_rng(0), []
    for _ in range(30):
        live, stock = ball(300, 12, rng), Stock(bowl, 25, rng)
        points += [stock.take(live, bowl(live), -0.16)[0] for _ in range(80)]
    assert_even(np.array(points))


def test_where_no_proposal_fits_the_whole_walk_is_taken():
    def shell(cube):
        return -abs(np.sqrt(-bowl(cube)) - 0.4)

    rng, searched = np.random.default_rng(0), problem(shell, 3)
    live = ball(300, 3, rng) - 0.5
    live = 0.5 + 0.4 * live / np.linalg.norm(live, axis=1)[:, None]
    _, height, _ = Stock(searched.log_likelihood, 40, rng).take(live, shell(live), -1e-5)
    assert height > -1e-5
    assert searched.sizes[-40:] == [100] * 40
    assert sum(searched.sizes[:-40]) < 1000


@pytest.fixture
def unchecked():
    loops._can_hasten.cache_clear()
    yield
    loops._can_hasten.cache_clear()


def wrong_sum(monkeypatch):
    monkeypatch.setattr(loops, "_logsumexp", lambda a, b: a[0])


def wrong_extreme(monkeypatch):
    monkeypatch.setitem(loops._QUICK, "max", min)


def renamed_part(monkeypatch):
    monkeypatch.delattr(dynesty.utils, "progress_integration")


@pytest.mark.parametrize("upset", [wrong_sum, wrong_extreme, renamed_part])
def test_dynestys_own_loops_take_over_if_the_shortcuts_fail(unchecked, upset, monkeypatch, caplog):
    quick = run(problem(chain, 2), nlive=50)
    assert "sample" in vars(quick)
    assert not caplog.text
    loops._can_hasten.cache_clear()
    upset(monkeypatch)
    stock = run(problem(chain, 2), nlive=50)
    assert "sample" not in vars(stock)
    assert "Fits will be slower" in caplog.text
    np.testing.assert_array_equal(stock.results.samples_u, quick.results.samples_u)
    np.testing.assert_allclose(stock.saved_run["logz"], quick.saved_run["logz"], atol=1e-9)


@pytest.mark.filterwarnings("error")
def test_a_flat_top_ends_the_run_quietly():
    # A ramp up to a top that is a twentieth of the cube wide, and holds half of the mass.
    found = draw(problem(lambda cube: np.minimum(0, 20 * (0.05 - cube[:, 0])), 1, nlive=200))
    assert abs(found.log10_evidence - np.log10(0.1)) < 3 * found.log10_evidence_error
