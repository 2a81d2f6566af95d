import numpy as np
import pytest

import kfcore
from kfcore.checks.identifiability import (
    describe_direction,
    fisher_directions,
    jump_terms,
    likelihood_map,
    regress_jumps,
    squared_jumps,
)
from kfcore.likelihood.problem import Problem
from kfcore.likelihood.simulation import cadence, typical_star
from kfcore.models import Two
from kfcore.settings import Settings

STAR = typical_star() | {"Qc": 1e-23}
NOISE = ("r", "tau", "Qc", "Qs")
DATES = cadence(60, 900, seed=4)


def problem_of(seed):
    data = kfcore.simulate_frequencies(STAR, DATES, 2e-9, seed=seed)
    return Problem(data, Settings(start="stationary"))


def height(problem, values):
    return problem.height(values)


def test_the_likelihood_is_constant_along_the_ridge():
    problem = problem_of(0)
    heights = [height(problem, Two.along_ridge(STAR, r)) for r in (0.01, 0.5, 3, 100)]
    assert np.ptp(heights) < 1e-9 < abs(height(problem, STAR | {"r": 0.5}) - heights[0])
    assert Two.along_ridge(STAR | {"Qs": 1e-28}, 0.1) is None


def test_the_map_holds_the_likelihood_at_each_pair():
    problem, taus, spindowns = (
        problem_of(0),
        np.array([1e6, 1e7, 1e8]),
        np.array([-2.44e-12, -2.45e-12]),
    )
    expected = [
        [height(problem, STAR | {"tau": t, "spindown": s}) for t in taus] for s in spindowns
    ]
    found = likelihood_map(problem, STAR, ("tau", taus), ("spindown", spindowns))
    np.testing.assert_allclose(found, expected, atol=1e-6)


@pytest.mark.slow
def test_the_information_is_the_covariance_of_the_filters_score():
    first = problem_of(0)
    width = first.priors["spindown"].high - first.priors["spindown"].low

    def score(problem):
        steps = [{name: STAR[name] * 10**s} for name in NOISE for s in (1e-4, -1e-4)]
        steps += [{"spindown": STAR["spindown"] + s * width} for s in (1e-4, -1e-4)]
        heights = np.reshape([height(problem, STAR | step) for step in steps], (-1, 2))
        return (heights[:, 0] - heights[:, 1]) / 2e-4

    scores = np.array([score(problem_of(seed)) for seed in range(800)])
    directions = fisher_directions(first, STAR)
    for direction in directions:
        vector = [direction.components.get(name, 0.0) for name in (*NOISE, "spindown")]
        assert np.mean((scores @ vector) ** 2) == pytest.approx(direction.information, 0.2, 1e-8)
    flat = [describe_direction(first, d) for d in directions if d.information == 0]
    # At constant Q∞, d ln Qs / d ln r = 2 Q∞ (1 + r) / (r Qs) − 2, which is −0.492 here.
    assert flat == ["0.90 r − 0.44 Qs", "lag"]


@pytest.mark.slow
def test_the_papers_regression_is_unbiased():
    found = []
    for seed in range(600):
        gaps, squares = squared_jumps(problem_of(seed).data)
        found.append(regress_jumps(jump_terms(Two(STAR, None), gaps), squares, weighted=False))
    error = np.std(found, axis=0) / np.sqrt(len(found))
    assert (np.abs(np.mean(found, axis=0) - [STAR["Qc"], STAR["Qs"], 4e-18]) < 3 * error).all()
    assert error[1] < 0.15 * STAR["Qs"]
