"""Simulated TOAs as a par and tim file."""

import math
import re
from collections.abc import Callable, Sequence
from decimal import Decimal, localcontext
from functools import partial
from pathlib import Path

import numpy as np

from kfcore.data import DAY, Glitch, Toas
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

    flags = {_word(flag): values for flag, values in toas.flags.items()}
    shared = []
    if toas.ecorr is not None:
        sizes, group = np.unique(toas.ecorr, return_inverse=True)
        flags["ecorr_group"] = group.astype(str)
        shared = [f"ECORR -ecorr_group {i} {size * 1e6:.15g}" for i, size in enumerate(sizes)]

    with localcontext(prec=50):
        line = toas.reference
        epoch = Decimal(f"{Decimal(line.epoch_mjd):.20f}")
        f0, f1 = (Decimal(f"{rate / math.tau:.24e}") for rate in (line.omega, line.spindown))
        spin = partial(_spin, epoch=epoch, f0=f0, f1=f1, glitches=toas.glitches)
        rows = []
        for i, (mjd, residual) in enumerate(zip(toas.mjd, toas.residual, strict=True)):
            near = (Decimal(mjd) - epoch) * Decimal(DAY)
            pulse, seconds = _nearest_pulse(near, f0 * Decimal(residual), spin)
            arrival = epoch + seconds / Decimal(DAY)
            mhz = 0 if toas.frequency_mhz is None else toas.frequency_mhz[i]
            # PINT would take the name "simulated" for the command SIM.
            row = f"synthetic {mhz:.15g} {arrival:.20f} {toas.error[i] * 1e6:.15g} @ -pn {pulse}"
            rows.append(row + "".join(f" -{k} {_word(v[i])}" for k, v in flags.items() if v[i]))

    entries = {
        "PSR": _word(toas.name) or "simulated",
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
    entries |= _glitch_entries(toas.glitches)
    comments = [f"# {text}" for text in header]
    settings = [f"{key:<10} {value}" for key, value in entries.items()] + shared
    write_atomically(Path(tim), "\n".join(["FORMAT 1", *comments, *rows, ""]))
    write_atomically(Path(par), "\n".join([*comments, *settings, ""]))


def _word(text: str) -> str:
    return re.sub(r"[\s#]+", "_", text)


def _glitch_entries(glitches: Sequence[Glitch]) -> dict[str, float]:
    """A further recovery is a further glitch at the same epoch, which every program can read."""
    blocks = []
    for glitch in glitches:
        lasting = dict(zip(("PH", "F0", "F1", "F2"), glitch[1:5], strict=True))
        decays = [{"F0D": step, "TD": days} for step, days in glitch.recoveries] or [{}]
        blocks += [{"EP": glitch.mjd} | terms for terms in (lasting | decays[0], *decays[1:])]
    return {
        f"GL{term}_{index}": float(value)
        for index, block in enumerate(blocks, start=1)
        for term, value in block.items()
    }


def _spin(
    seconds: Decimal, *, epoch: Decimal, f0: Decimal, f1: Decimal, glitches: Sequence[Glitch]
) -> tuple[Decimal, Decimal]:
    """The model's phase and, nearly enough to converge on a pulse, its frequency."""
    phase, rate = seconds * (f0 + f1 * seconds / 2), f0 + f1 * seconds
    for glitch in glitches:
        t = float(seconds - (Decimal(repr(float(glitch.mjd))) - epoch) * Decimal(DAY))
        if t > 0:
            turns = glitch.phase + t * (glitch.f0 + t * (glitch.f1 / 2 + t * glitch.f2 / 6))
            for step, days in glitch.recoveries:
                turns -= step * days * DAY * math.expm1(-t / (days * DAY))
            phase, rate = phase + Decimal(turns), rate + Decimal(glitch.f0)
    return phase, rate


def _nearest_pulse(
    seconds: Decimal, residual_turns: Decimal, spin: Callable[[Decimal], tuple[Decimal, Decimal]]
) -> tuple[int, Decimal]:
    """The pulse nearest to a time, and when it arrives if the model's phase leads it so."""
    pulse = round(spin(seconds)[0] - residual_turns)
    for _ in range(4):
        phase, rate = spin(seconds)
        seconds -= (phase - residual_turns - pulse) / rate
    return pulse, seconds
