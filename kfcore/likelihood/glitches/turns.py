"""The whole turns that TOAs leave open at a glitch: across its gap, and in each sidereal day."""

import math
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from kfcore.data import DAY, Toas
from kfcore.likelihood.glitches.odds import Draws, size_prior
from kfcore.likelihood.glitches.record import Events, Record

# Turns in a day, for a star that turns once more between transits.
SIDEREAL = 1.00273790935
_MOST_ALIASES = 8
# TOAs whose sidereal times scatter by more than this share of a day have no aliases.
_AT_TRANSIT = 0.05
_RIVAL = math.log(100)


def turned(record: Record, turns: NDArray[Any], scatter: float | None = None) -> Record:
    """The same TOAs, with some turns added to the phase of each."""
    data = record.data
    residual = data.residual - turns * (math.tau / data.reference.omega)
    return Record(replace(data, residual=residual), record.check, scatter)


def continuous_counts(record: Record, gap: int, broken: Draws) -> tuple[int, int, float]:
    """Which whole turns, added after the gap, let the phase be continuous at some date in it.

    Returns the most central, how many there are, and the phase gained by the end of the gap.
    """
    ends = [broken.phase_at(date) for date in (record.last[gap - 1], record.first[gap])]
    middles, slack = np.median(ends, axis=1), 3 * float(np.std(ends, axis=1).min())
    low, high = -middles.max() - slack, -middles.min() + slack
    return round(-middles.mean()), math.floor(high) - math.ceil(low) + 1, float(middles[1])


def weigh_aliases(
    record: Record, events: Events, gap: int, draws: Draws
) -> tuple[Record, int, tuple[float, ...]]:
    """Choose among steps in frequency that differ by whole turns in a sidereal day.

    Returns the TOAs as counted for the best, the turns a day that it adds, and its rivals (Hz).
    """
    data, after = record.data, record.point >= gap
    end = min((other for other, _ in events.glitches if other > gap), default=len(record))
    days = (data.mjd - record.mjd[gap]) * SIDEREAL
    pointer = np.exp(1j * math.tau * days[after & (record.point < end)]).mean()
    if not isinstance(data, Toas) or abs(pointer) < math.exp(-2 * (math.pi * _AT_TRANSIT) ** 2):
        return record, 0, ()
    daily = after * np.round(days - np.angle(pointer) / math.tau)
    size, sigma = np.median(draws.size, keepdims=True), np.std(draws.size, keepdims=True)
    noise, scores = record.noise(events).draws, {}
    for k in range(-_MOST_ALIASES, _MOST_ALIASES + 1):
        record.check()
        prior = float(size_prior(size + k * SIDEREAL, sigma)[0])
        if k == 0 or -1.5 < size[0] + k * SIDEREAL < 1e-4 * DAY:
            heights = turned(record, k * daily, record.scatter).log_likelihood(events, noise)
            scores[k] = prior + float(np.logaddexp.reduce(heights))
    # Noise that was fitted to a wrong alias has swollen, so the closest are weighed afresh.
    close = sorted(scores, key=lambda k: -scores[k])
    close = [k for k in close[:6] if scores[k] > scores[close[0]] - 3 * _RIVAL]
    if close == [0]:
        return record, 0, ()
    records = {k: turned(record, k * daily, record.scatter) if k else record for k in close}
    scores = {
        k: each.noise(events).log_evidence + float(size_prior(size + k * SIDEREAL, sigma)[0])
        for k, each in records.items()
    }
    best = max(scores, key=lambda k: scores[k])
    rivals = [k for k in sorted(scores) if k != best and scores[k] > scores[best] - _RIVAL]
    sizes = (float(size[0] + k * SIDEREAL) / DAY for k in rivals)
    return (
        turned(record, best * daily) if best else record,
        best,
        tuple(f0 for f0 in sizes if f0 > 0),
    )
