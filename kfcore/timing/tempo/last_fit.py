"""Checking the residuals against what the par file records of its last fit."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
from numpy.polynomial import Polynomial

from kfcore.data import Array, Notice, SpinLine, Toas, number_observations
from kfcore.timing.reading import is_number, to_float
from kfcore.timing.tempo.residuals import weighted_rms

# No glitch, and no wrong time scale, moves a spin frequency by this fraction.
_ANOTHER_STAR = 1e-3


def recorded(words: Mapping[str, str], key: str) -> float | None:
    """A positive number. A fit that failed leaves nan or asterisks."""
    word = words.get(key, "")
    return to_float(word) if is_number(word) and to_float(word) > 0 else None


def agrees(wrms_us: float, tres_us: float | None) -> bool:
    return tres_us is not None and abs(wrms_us - tres_us) <= 0.01 * tres_us + 1e-3


def refit_if_stale(
    line: SpinLine, mjd: Array, residual: Array, error: Array, notices: list[Notice]
) -> tuple[SpinLine, Array, bool]:
    """Refit F0 and F1 if they have let the residuals drift by over half a turn.

    Also returns whether the par file can be this pulsar's.
    """
    if np.ptp(residual) * line.omega < np.pi or number_observations(mjd)[-1] < 3:
        return line, residual, True
    seconds = line.seconds(mjd)
    drift = Polynomial.fit(seconds, residual, 2, w=1 / error)
    if abs(slope := drift.deriv(1)(seconds.mean())) > _ANOTHER_STAR:
        text = (
            f"The pulse numbers give a spin frequency {1 - slope:.4g} times the par file's: "
            "the par and the tim may be of different pulsars, and the residuals mean nothing."
        )
        notices.append(Notice(text, "warning"))
        return line, residual, False
    rest = residual - drift(seconds)
    if weighted_rms(rest, error) > weighted_rms(residual, error) / 2:
        return line, residual, True
    refitted = replace(
        line,
        omega=float(line.omega * (1 - drift.deriv(1)(0))),
        spindown=float(line.spindown - line.omega * drift.deriv(2)(0)),
    )
    change = (refitted.omega - line.omega) / (2 * np.pi)
    notices.append(Notice(f"F0 and F1 were stale and are refitted; F0 moves by {change:.2g} Hz."))
    return refitted, rest * line.omega / refitted.omega, True


def check_tres(toas: Toas, given: Array, repaired: Array, words: Mapping[str, str]) -> list[Notice]:
    """Explain an rms that is not TRES, or else warn. The residuals are in seconds."""
    wrms, tres = toas.wrms_us, toas.tres_us
    if wrms is None or tres is None or agrees(wrms, tres):
        return []
    text = f"The weighted rms is {wrms:.5g} µs, but the par file's TRES is {tres:.5g} µs"
    error = toas.scaled_error
    readings = {
        "the errors that the par file scales": (given, error),
        "equal weights, as without MODE 1": (given, np.ones(len(toas))),
        "the turns and jumps found here": (repaired, error),
    }
    for how, (residual, weights) in readings.items():
        if agrees(1e6 * weighted_rms(residual, weights), tres):
            return [Notice(f"{text}, which is the rms with {how}.")]
    far = min(wrms, 1e6 * weighted_rms(repaired, error)) > 1.5 * tres
    if (fitted := recorded(words, "NTOA")) and fitted != len(toas):
        cause = f"it was fitted to {fitted:.0f} TOAs, and not to these {len(toas)}"
        return [Notice(f"{text}: {cause}.", "warning" if far else "info")]
    if not far and agrees(1e6 * _after_fit(toas, repaired), tres):
        return [Notice(f"{text}, which is the rms once the free parameters are fitted again.")]
    cause = "it was fitted to other TOAs, or with other clocks, ephemeris or conventions"
    return [Notice(f"{text}: {cause}.", "warning" if wrms > tres else "info")]


def _after_fit(toas: Toas, residual: Array) -> float:
    error = toas.scaled_error
    columns = np.vander(toas.mjd - toas.mjd.mean(), 3)
    if toas.design is not None:
        columns = np.column_stack([columns, toas.design])
    columns /= np.linalg.norm(columns, axis=0).clip(1e-300)
    terms = np.linalg.lstsq(columns / error[:, None], residual / error)[0]
    return weighted_rms(residual - columns @ terms, error)
