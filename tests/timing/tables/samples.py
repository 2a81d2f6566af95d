"""One small table, to be spelt in many ways."""

from datetime import datetime, timedelta
from fractions import Fraction

import mpmath
import numpy as np

ROWS = [
    ("57184.25", "7.8426304819293741", "4.1e-10"),
    ("57266.875", "7.8426276976468322", "3.5e-10"),
    ("57295.5", "7.8426267259690857", "2.125e-09"),
    ("57346.125", "7.8426250328767606", "5.0e-10"),
    ("57409.75", "7.8426228865827044", "2.75e-10"),
]
mp = mpmath.mp.clone()
mp.dps = 60


def table(header, row="{t},{f},{e}"):
    """ROWS under a header. `row` is a template of the fields below."""
    lines = [header] if header else []
    for i, (t, f, e) in enumerate(ROWS):
        hz, error = mp.mpf(f), mp.mpf(e)
        derived = {
            "w": 2 * mp.pi * hz,
            "we": 2 * mp.pi * error,
            "p": 1 / hz,
            "pe": error / hz**2,
            "ms": 1000 / hz,
            "use": 10**6 * error / hz**2,
            "nhz": 10**9 * error,
            "jd": mp.mpf(t) + 2400000.5,
            "serial": mp.mpf(t) - 15018,
            "seconds": mp.mpf(t) * 86400,
        }
        fields = {key: mp.nstr(value, 32) for key, value in derived.items()}
        date = datetime(2000, 1, 1) + timedelta(float(t) - 51544)
        lines.append(row.format(t=t, f=f, e=e, i=i, date=date, **fields))
    return "\n".join(lines) + "\n"


def absolute(frequencies):
    """The spins in rad/s, as exact fractions."""
    line = frequencies.reference
    return [
        Fraction(line.omega)
        + Fraction(line.spindown) * 86400 * (Fraction(repr(mjd)) - Fraction(line.epoch_mjd))
        + Fraction(residual)
        for mjd, residual in zip(frequencies.mjd.tolist(), frequencies.residual, strict=True)
    ]


def hertz(frequencies):
    """The spins and their errors in Hz."""
    return np.array(absolute(frequencies), float) / (2 * np.pi), frequencies.error / (2 * np.pi)


def said(frequencies, level=None):
    return " ".join(n.text for n in frequencies.notices if level in (None, n.level))
