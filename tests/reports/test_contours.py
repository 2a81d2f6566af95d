import numpy as np
import pytest
from matplotlib.path import Path

from kfcore.reports.contours import credible_regions


def ring_area(ring):
    x, y = (ring - ring[0]).T
    return abs(x @ np.roll(y, 1) - y @ np.roll(x, 1)) / 2


def area(polygons):
    return sum(ring_area(outer) - sum(map(ring_area, holes)) for outer, *holes in polygons)


def holds(polygons, points):
    rings = [ring for polygon in polygons for ring in polygon]
    return sum(Path(ring).contains_points(points) for ring in rings) % 2 == 1


def test_a_gaussian_gives_its_ellipses():
    covariance = np.array([[1.0, 2.4], [2.4, 9.0]])
    x, y = np.random.default_rng(0).multivariate_normal([1, -2], covariance, 20_000).T
    for level, polygons in zip(
        (0.68, 0.95), credible_regions(x, y, (-4, 6), (-17, 13)), strict=True
    ):
        exact = -2 * np.log(1 - level) * np.pi * np.sqrt(np.linalg.det(covariance))
        assert area(polygons) == pytest.approx(exact, rel=0.04)
        assert holds(polygons, np.column_stack([x, y])).mean() == pytest.approx(level, abs=0.01)


def test_a_plateau_keeps_its_width_up_to_the_edge():
    rng = np.random.default_rng(1)
    x, y = rng.random(50_000), rng.standard_normal(50_000)
    (polygons,) = credible_regions(x, y, (0, 1), (-4, 4), levels=[0.68])
    points = np.array([[0.001, 0.85], [0.999, -0.85], [0.001, 1.15], [0.5, -1.15]])
    assert holds(polygons, points).tolist() == [True, True, False, False]


def test_a_ring_has_a_hole_and_two_modes_are_two_polygons():
    rng = np.random.default_rng(2)
    z = rng.normal(1, 0.05, 20_000) * np.exp(2j * np.pi * rng.random(20_000))
    _, (polygon,) = credible_regions(z.real, z.imag, (-2, 2), (-2, 2))
    assert len(polygon) == 2
    assert ring_area(polygon[0]) > np.pi > ring_area(polygon[1])
    x, y = rng.standard_normal((2, 20_000))
    inner, _ = credible_regions(x + 5 * np.sign(z.real), y, (-10, 10), (-5, 5))
    assert [len(polygon) for polygon in inner] == [1, 1]


def test_a_narrow_range_far_from_zero_gives_the_same_regions():
    x, y = np.random.default_rng(3).standard_normal((2, 3000))
    plain = credible_regions(x, y, (-5, 5), (-5, 5))[0]
    tiny = credible_regions(1e-20 * x - 2e-12, y, (-2e-12 - 5e-20, -2e-12 + 5e-20), (-5, 5))[0]
    assert area(tiny) * 1e20 == pytest.approx(area(plain), rel=1e-3)


def test_samples_out_of_view_still_count():
    x, y = np.random.default_rng(4).standard_normal((2, 20_000))
    (polygons,) = credible_regions(x, y, (-1.5, 1.5), (-1.5, 1.5), levels=[0.39])
    assert area(polygons) == pytest.approx(-2 * np.pi * np.log(0.61), rel=0.05)


def test_degenerate_samples():
    same = np.ones(50)
    assert credible_regions(same[:0], same[:0], (0, 2), (0, 2)) == [[], []]
    assert credible_regions(same, same, (1, 1), (0, 2)) == [[], []]
    assert credible_regions(same, same, (2, 3), (0, 2)) == [[], []]
    inner, _ = credible_regions(same, same, (0, 2), (0, 2))
    assert area(inner) < 0.01
