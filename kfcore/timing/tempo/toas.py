"""A par file and a tim file to timing residuals."""

from dataclasses import replace
from itertools import pairwise
from pathlib import Path

import numpy as np
from numpy.polynomial import Polynomial

from kfcore.data import Array, Notice, SpinLine, Toas
from kfcore.errors import InputError
from kfcore.timing.reading import count, is_number, listed
from kfcore.timing.tempo.arrivals import Arrival
from kfcore.timing.tempo.clocks import Clocks, clock_folders
from kfcore.timing.tempo.flags import grouping_flags
from kfcore.timing.tempo.isolation import isolated_pint
from kfcore.timing.tempo.par import Par, read_par, require_number
from kfcore.timing.tempo.repairs import repair_model
from kfcore.timing.tempo.residuals import count_turns, weighted_rms
from kfcore.timing.tempo.tim import read_tim
from kfcore.timing.tempo.white_noise import pop_global_scaling


def read_toas(
    par: Path, tim: Path, *, keep_noise_terms: bool = True, confine_to: Path | None = None
) -> Toas:
    """Barycentre the TOAs and form their residuals about the par file's F0 and F1.

    With `keep_noise_terms`, whatever WAVE, IFUNC, F2 and higher terms had absorbed stays in the
    residuals. With `confine_to`, an INCLUDE is looked for in that folder alone.
    """
    par, tim = Path(par), Path(tim)
    notices: list[Notice] = []
    entries = read_par(par, notices)
    repair_model(entries, notices)
    arrivals = _usable(entries, read_tim(tim, notices, confine_to=confine_to), notices)
    words = {e.key: e.value for e in entries.pop_all("PSR[JB]|CLK|EPHEM|UNITS|EPHVER|TRACK|TRES")}
    name = words.get("PSRJ") or words.get("PSRB") or par.stem
    # A fit that failed leaves nan or asterisks.
    tres = words.get("TRES", "")
    tres_us = float(tres) if is_number(tres) and float(tres) > 0 else None
    efac, equad = pop_global_scaling(entries)
    folders = clock_folders(par, tim, confined=confine_to is not None)
    clocks = Clocks(folders, words.get("CLK") or "TT(TAI)", notices)

    with isolated_pint():
        from kfcore.timing.tempo import barycentre

        timing = barycentre.barycentre(entries, arrivals, words, clocks, notices)

    order = np.argsort(timing.mjd, kind="stable")
    arrivals = [arrivals[i] for i in order]
    mjd, error = timing.mjd[order], timing.error[order]
    given_error = np.array([toa.error_us for toa in arrivals]) * 1e-6
    unweighted = not error.any()
    phases = count_turns(
        arrivals,
        mjd,
        timing.phase[order],
        np.full(len(mjd), 1e-3) if unweighted else np.hypot(efac * error, equad) * timing.f0,
        notices,
        tracked=words.get("TRACK") == "-2",
        unknown_jumps=[column[order] for column in timing.unknown_jumps],
    )
    if unweighted:
        error = _errors_from_scatter(phases.connected / timing.f0, notices)
    wrms_us = 1e6 * weighted_rms(
        phases.as_given / timing.f0, given_error if given_error.all() else error
    )

    reference = SpinLine(timing.epoch_mjd, 2 * np.pi * timing.f0, 2 * np.pi * timing.f1)
    residual = phases.connected / timing.f0
    if phases.lost_mjd is None and not _agrees(wrms_us, tres_us):
        reference, residual = _refit_if_stale(reference, mjd, residual, error, notices)
    _check_tres(wrms_us, 1e6 * weighted_rms(residual, error), tres_us, notices)
    if timing.noise_terms:
        terms = listed(timing.noise_terms)
        if keep_noise_terms:
            residual = residual - timing.noise[order] * 2 * np.pi / reference.omega
            notices.append(Notice(f"The signal absorbed by {terms} is back in the residuals."))
        else:
            text = f"The signal fitted by {terms} stays subtracted, and timing noise with it."
            notices.append(Notice(text, "warning"))

    return Toas(
        name=name,
        mjd=mjd,
        residual=residual - np.average(residual, weights=error**-2),
        error=error,
        reference=reference,
        notices=tuple(dict.fromkeys(notices)),
        site_mjd=np.array([float(toa.mjd) for toa in arrivals]),
        design=np.column_stack([*timing.design.values()])[order] if timing.design else None,
        design_names=tuple(timing.design),
        efac=efac,
        equad=equad,
        wrms_us=wrms_us,
        tres_us=tres_us,
        phase_connected=phases.lost_mjd is None,
        frequency_mhz=np.array([toa.frequency_mhz for toa in arrivals]),
        ecorr=None if timing.ecorr is None else timing.ecorr[order],
        orbital_phase=None if timing.orbital_phase is None else timing.orbital_phase[order],
        flags=grouping_flags(arrivals),
        glitches=timing.glitches,
    )


def _usable(par: Par, arrivals: list[Arrival], notices: list[Notice]) -> list[Arrival]:
    """The TOAs that have an error, and lie within a START and FINISH that are switched on."""
    for key, sign, side in (("START", 1, "before"), ("FINISH", -1, "after")):
        require_number(par, key)
        if (limit := par.pop(key)) and limit.free:
            kept = [toa for toa in arrivals if sign * (toa.mjd - limit.number) > -1e-3]
            if not kept:
                raise par.fault(limit, "leaves no TOAs")
            if n := len(arrivals) - len(kept):
                text = f"Left out {count(n, 'TOA')} {side} {key}, which the par file enforces."
                notices.append(Notice(text))
            arrivals = kept
    if any(later.mjd < earlier.mjd for earlier, later in pairwise(arrivals)):
        notices.append(Notice("The TOAs were sorted by time."))
    distinct = {(toa.mjd, toa.frequency_mhz, toa.site, toa.error_us) for toa in arrivals}
    if repeats := len(arrivals) - len(distinct):
        text = f"The tim file lists {count(repeats, 'TOA')} twice, which doubles their weight."
        notices.append(Notice(text, "warning"))
    if errorless := [toa for toa in arrivals if not toa.error_us]:
        if len(errorless) == len(arrivals):
            return arrivals
        text = f"Left out {count(len(errorless), 'TOA')} with zero error ({errorless[0].where})."
        notices.append(Notice(text))
    return [toa for toa in arrivals if toa.error_us]


def _errors_from_scatter(residual: Array, notices: list[Notice]) -> Array:
    if len(residual) < 3 or not (scatter := np.diff(residual, 2).std() / np.sqrt(6)):
        raise InputError("Every TOA has zero error, and they are too few to estimate one.")
    text = f"Every TOA has zero error, so their scatter of {scatter * 1e6:.3g} µs is used."
    notices.append(Notice(text, "warning"))
    return np.full(len(residual), scatter)


def _agrees(wrms_us: float, tres_us: float | None) -> bool:
    return tres_us is not None and abs(wrms_us - tres_us) <= 0.01 * tres_us + 1e-3


def _refit_if_stale(
    line: SpinLine, mjd: Array, residual: Array, error: Array, notices: list[Notice]
) -> tuple[SpinLine, Array]:
    """Refit F0 and F1 if they have let the residuals drift by over half a turn."""
    if np.ptp(residual) * line.omega < np.pi or len(np.unique(mjd)) < 4:
        return line, residual
    seconds = line.seconds(mjd)
    drift = Polynomial.fit(seconds, residual, 2, w=1 / error)
    rest = residual - drift(seconds)
    if weighted_rms(rest, error) > weighted_rms(residual, error) / 2:
        return line, residual
    refitted = replace(
        line,
        omega=float(line.omega * (1 - drift.deriv(1)(0))),
        spindown=float(line.spindown - line.omega * drift.deriv(2)(0)),
    )
    change = (refitted.omega - line.omega) / (2 * np.pi)
    notices.append(Notice(f"F0 and F1 were stale and are refitted; F0 moves by {change:.2g} Hz."))
    return refitted, rest * line.omega / refitted.omega


def _check_tres(
    given_us: float, repaired_us: float, tres_us: float | None, notices: list[Notice]
) -> None:
    if tres_us is None or _agrees(given_us, tres_us):
        return
    text = f"The weighted rms is {given_us:.5g} µs, but the par file's TRES is {tres_us:.5g} µs"
    if min(given_us, repaired_us) > 1.5 * tres_us:
        cause = "it was fitted to other TOAs, or with other clocks, ephemeris or conventions"
        notices.append(Notice(f"{text}: {cause}.", "warning"))
    else:
        notices.append(Notice(f"{text}."))
