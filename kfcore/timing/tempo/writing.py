"""Simulated TOAs as a par and tim file."""

import math
import re
from decimal import Decimal, localcontext
from pathlib import Path

from kfcore.data import DAY, Toas
from kfcore.errors import InputError
from kfcore.files import write_atomically
from kfcore.timing.tempo.residuals import weighted_rms


def write_par_tim(toas: Toas, par: Path, tim: Path) -> None:
    """Write barycentric TOAs with pulse numbers, which need no clock file or ephemeris to read.

    Each TOA moves to the nearest pulse, by under half a period, and keeps its residual.
    """
    if toas.design is not None:
        raise InputError(f"{toas.name} has a timing model of its own, which cannot be written.")
    if not len(toas):
        raise InputError(f"{toas.name} has no TOAs to write.")
    header = ["Simulated by kfcore: these are not observations."]
    if toas.truth:
        header += [f"{name} = {float(value)!r}" for name, value in toas.truth.parameters.items()]

    with localcontext(prec=50):
        line = toas.reference
        epoch = Decimal(f"{Decimal(line.epoch_mjd):.20f}")
        f0, f1 = (Decimal(f"{rate / math.tau:.24e}") for rate in (line.omega, line.spindown))
        rows = []
        for mjd, residual, error in zip(toas.mjd, toas.residual, toas.error, strict=True):
            near = (Decimal(mjd) - epoch) * Decimal(DAY)
            pulse, seconds = _nearest_pulse(near, f0 * Decimal(residual), f0, f1)
            arrival = epoch + seconds / Decimal(DAY)
            # PINT would take the name "simulated" for the command SIM.
            rows.append(f"synthetic 0 {arrival:.20f} {error * 1e6:.15g} @ -pn {pulse}")

    entries = {
        "PSR": re.sub(r"[\s#]+", "_", toas.name) or "simulated",
        "F0": f"{f0:e} 1",
        "F1": f"{f1:e} 1",
        "PEPOCH": epoch,
        "TZRMJD": epoch,
        "TZRSITE": "@",
        "TZRFRQ": 0,
        "TRACK": -2,
        "UNITS": "TDB",
        "CLK": "TT(TAI)",
        # Barycentric TOAs use no ephemeris, but PINT would download any other.
        "EPHEM": "builtin",
        "TRES": f"{weighted_rms(toas.residual, toas.error) * 1e6:.9g}",
        "TNGlobalEF": float(toas.efac),
    }
    if toas.equad:
        entries["TNGlobalEQ"] = math.log10(toas.equad)
    comments = [f"# {text}" for text in header]
    settings = [f"{key:<11}{value}" for key, value in entries.items()]
    write_atomically(Path(tim), "\n".join(["FORMAT 1", *comments, *rows, ""]))
    write_atomically(Path(par), "\n".join([*comments, *settings, ""]))


def _nearest_pulse(
    seconds: Decimal, residual_turns: Decimal, f0: Decimal, f1: Decimal
) -> tuple[int, Decimal]:
    """The pulse nearest to a time, and when it arrives if the model's phase leads it so."""
    pulse = round(seconds * (f0 + f1 * seconds / 2) - residual_turns)
    for _ in range(3):
        excess = seconds * (f0 + f1 * seconds / 2) - residual_turns - pulse
        seconds -= excess / (f0 + f1 * seconds)
    return pulse, seconds
