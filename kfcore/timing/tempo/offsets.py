"""Estimating the jumps that have no value. Phases are in turns, and times are MJDs in order."""

from collections.abc import Sequence

import numpy as np

from kfcore.data import Array, number_observations


def rough_offsets(mjd: Array, phase: Array, columns: Sequence[Array]) -> Array:
    """The size of each jump, within a turn, that makes the neighbours across it agree."""
    sizes = np.zeros(len(columns))
    weight = 1 / (np.diff(mjd) + 1)
    edges = [np.diff(column) for column in columns]
    pending = np.sum([edge != 0 for edge in edges], axis=0)
    steps = np.diff(phase)
    for k in sorted(range(len(columns)), key=lambda k: int(columns[k].argmax())):
        # Where another jump begins or ends too, the later of the two takes up the step.
        pending = pending - (edges[k] != 0)
        clear = (np.abs(edges[k]) == 1) & (pending == 0)
        sizes[k] = np.angle(np.sum(weight * clear * np.exp(2j * np.pi * edges[k] * steps)))
        sizes[k] /= 2 * np.pi
        steps = steps - sizes[k] * edges[k]
    return sizes


def fine_offsets(mjd: Array, phase: Array, error: Array, columns: Sequence[Array]) -> Array:
    """The same for connected phases, by least squares with timing noise allowed for.

    A jump shows in the differences within an observation, and in how the observations' means bend.
    """
    observation = number_observations(mjd)
    starts = np.flatnonzero(np.diff(observation, prepend=-1))
    table, weight = np.column_stack([*columns, phase]), error**-2
    total = np.add.reduceat(weight, starts)
    means = np.add.reduceat(weight[:, None] * table, starts) / total[:, None]
    rows = (table - means[observation]) / error[:, None]
    if len(starts) >= 3:
        times = np.add.reduceat(weight * (mjd - mjd[0]), starts) / total
        rows = np.vstack([rows, _whitened_bends(times, means, 1 / total)])
    # A column that only rounding keeps from zero says nothing.
    seen = np.linalg.norm(rows[:, :-1], axis=0) > 1e-9 * np.sqrt(weight.min())
    sizes = np.zeros(len(columns))
    sizes[seen] = np.linalg.lstsq(rows[:, :-1][:, seen], rows[:, -1], rcond=1e-9)[0]
    return sizes


def _whitened_bends(times: Array, table: Array, variance: Array) -> Array:
    """Second differences, made independent under the random walk in frequency that fits best."""
    from scipy.linalg import cholesky_banded, solve_banded

    gaps = np.diff(times) + 1e-3
    gaps /= gaps.mean()
    bends = np.diff(np.diff(table, axis=0) / gaps[:, None], axis=0)
    before, after = 1 / gaps[:-1], 1 / gaps[1:]
    centre = -before - after
    white, walk = np.zeros((2, 3, len(bends)))
    white[0] = before**2 * variance[:-2] + centre**2 * variance[1:-1] + after**2 * variance[2:]
    white[1, :-1] = (
        centre[:-1] * before[1:] * variance[1:-2] + after[:-1] * centre[1:] * variance[2:-1]
    )
    white[2, :-2] = after[:-2] * before[2:] * variance[2:-2]
    white[0] *= 1 + 1e-10
    walk[0], walk[1, :-1] = (gaps[:-1] + gaps[1:]) / 3, gaps[1:-1] / 6
    if len(bends) > 8:
        # An error in F1 bends them all alike.
        bends = np.column_stack([walk[0], bends])

    trials = []
    for strength in np.median(variance) * np.logspace(-5, 9, 15):
        factor = cholesky_banded(white + strength * walk, lower=True)
        rows = solve_banded((2, 0), factor, bends)
        left = rows[:, -1] - rows[:, :-1] @ np.linalg.lstsq(rows[:, :-1], rows[:, -1])[0]
        # The errors may be too small by a common factor, but are not taken to be too large.
        scale = max(float(left @ left) / len(left), 1.0)
        cost = 2 * np.log(factor[0]).sum() + len(left) * np.log(scale) + left @ left / scale
        trials.append((cost, rows / np.sqrt(scale)))
    rows = min(trials, key=lambda trial: trial[0])[1]
    if rows.shape[1] == table.shape[1]:
        return rows
    curve = rows[:, 0] / np.linalg.norm(rows[:, 0])
    return rows[:, 1:] - np.outer(curve, curve @ rows[:, 1:])
