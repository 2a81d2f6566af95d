"""An invented pulsar whose TOAs are worked out in exact arithmetic, without the package."""

from decimal import Decimal

import numpy as np

from kfcore.timing.tempo.toas import read_toas

F0, F1, EPOCH = Decimal("8.25"), Decimal("-3e-13"), Decimal(57000)
PAR = f"PSRJ J0001+0001\nF0 {F0} 1\nF1 {F1} 1\nPEPOCH {EPOCH}\nUNITS TDB\n"
SKY = "RAJ 05:00:00\nDECJ -40:00:00\nEPHEM DE421\n"
DAYS = np.arange(-200, 200, 10) + 3 * np.sin(np.arange(40))
# The residuals (s) that every reading of the files should give back.
SIGNAL = 2e-3 * np.sin(DAYS / 60)


def pulses(residuals=SIGNAL, days=DAYS):
    """The pulse number and barycentric MJD of a pulse near each day, late by its residual."""
    found = []
    for day, late in zip(days, residuals, strict=True):
        t = Decimal(day) * 86400
        number = round(F0 * t + F1 * t * t / 2)
        for _ in range(4):
            t -= (F0 * t + F1 * t * t / 2 - number - F0 * Decimal(late)) / (F0 + F1 * t)
        found.append((number, round(EPOCH + t / 86400, 16)))
    return found


def lines(residuals=SIGNAL, *, numbered=False, site="@"):
    return [
        f"obs{i} 0 {mjd} 10.0 {site}" + (f" -pn {number}" if numbered else "")
        for i, (number, mjd) in enumerate(pulses(residuals))
    ]


def load(folder, par=PAR, tim=None, **options):
    (folder / "a.par").write_text(par)
    (folder / "a.tim").write_text("\n".join(["FORMAT 1", *(lines() if tim is None else tim), ""]))
    return read_toas(folder / "a.par", folder / "a.tim", **options)


def assert_residuals(toas, expected=SIGNAL, *, tolerance=2e-9):
    """Equal apart from a constant, and with the phase connected."""
    assert len(toas) == len(expected)
    assert np.ptp(toas.residual - expected) < tolerance
    assert toas.phase_connected


def said(toas, level=None):
    return " ".join(notice.text for notice in toas.notices if level in (None, notice.level))
