"""A par file and a tim file to timing residuals."""

import re
from collections.abc import Mapping
from dataclasses import replace
from itertools import pairwise
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from kfcore.data import Array, Notice, SpinLine, Toas
from kfcore.errors import InputError
from kfcore.timing.reading import count, listed
from kfcore.timing.tempo import last_fit
from kfcore.timing.tempo.arrivals import Arrival
from kfcore.timing.tempo.clocks import Clocks, clock_folders
from kfcore.timing.tempo.conventions import translate
from kfcore.timing.tempo.dialects import find_dialect
from kfcore.timing.tempo.exporting import record_files
from kfcore.timing.tempo.flags import grouping_flags
from kfcore.timing.tempo.identity import check_names
from kfcore.timing.tempo.isolation import isolated_pint
from kfcore.timing.tempo.par import Par, read_par, require_number
from kfcore.timing.tempo.repairs import repair_model, require_spin
from kfcore.timing.tempo.residuals import Phases, count_turns, weighted_rms
from kfcore.timing.tempo.tim import read_tim

if TYPE_CHECKING:
    from kfcore.timing.tempo.barycentre import Timing

_WORDS = "PSR[JB]|CLK|EPHEM|UNITS|EPHVER|TRACK|TRES|NTOA|MODE"


def read_toas(
    par: Path,
    tim: Path,
    *,
    keep_noise_terms: bool = True,
    confine_to: Path | None = None,
    dialect: str | None = None,
) -> Toas:
    """Barycentre the TOAs and form their residuals about the par file's F0 and F1.

    With `keep_noise_terms`, whatever WAVE, IFUNC, F2 and higher terms had absorbed stays in the
    residuals. With `confine_to`, an INCLUDE is looked for in that folder alone. `dialect` names
    the program that the files are for, which is otherwise told from them.
    """
    par, tim = Path(par), Path(tim)
    notices: list[Notice] = []
    entries = read_par(par, notices)
    require_spin(entries)
    program = find_dialect(entries, dialect)
    arrivals = read_tim(tim, notices, confine_to=confine_to, par=entries, dialect=program)
    translate(entries, program, arrivals, notices)
    repair_model(entries, notices)
    arrivals = _usable(entries, arrivals, notices)
    words = {entry.key: entry.value for entry in entries.pop_all(_WORDS)}
    names = [words[key] for key in ("PSRJ", "PSRB") if words.get(key)] or [par.stem]
    check_names(names, tim, arrivals, notices)
    folders = clock_folders(par, tim, confined=confine_to is not None)
    clocks = Clocks(folders, words.get("CLK") or "TT(TAI)", notices)

    with isolated_pint():
        from kfcore.timing.tempo import barycentre

        timing = barycentre.barycentre(entries, arrivals, words, program, clocks, notices)

    order = np.argsort(timing.prediction.mjd, kind="stable")
    toas, phases = _form(names[0], [arrivals[i] for i in order], timing, order, words, notices)
    if timing.noise_terms:
        terms = listed(timing.noise_terms)
        if keep_noise_terms:
            absorbed = timing.prediction.noise[order] * 2 * np.pi / toas.reference.omega
            toas = replace(toas, residual=toas.residual - absorbed)
            notices.append(Notice(f"The signal absorbed by {terms} is back in the residuals."))
        else:
            text = f"The signal fitted by {terms} stays subtracted, and timing noise with it."
            notices.append(Notice(text, "warning"))
    if keep_noise_terms:
        entries.pop_all(r"F([2-9]|\d\d)|WAVE\w+|S?IFUNC\d*|WX\w+")
    return replace(
        toas,
        residual=toas.residual - np.average(toas.residual, weights=toas.error**-2),
        notices=tuple(dict.fromkeys([*program.notices(), *notices])),
        dialect=program.name,
        files=record_files(toas, entries, arrivals, timing, phases, words.get("CLK", "")),
    )


def _form(
    name: str,
    arrivals: list[Arrival],
    timing: "Timing",
    order: NDArray[np.intp],
    words: Mapping[str, str],
    notices: list[Notice],
) -> tuple[Toas, Phases]:
    """The residuals, with every turn counted. `arrivals` are in time order, and `timing` is not."""
    model, white = timing.prediction, timing.white_noise
    mjd, error = model.mjd[order], white.error[order]
    given_error = np.array([toa.error_us for toa in arrivals]) * 1e-6
    unweighted = not error.all()
    phases = count_turns(
        arrivals,
        mjd,
        timing.phase[order],
        np.full(len(mjd), 1e-3)
        if unweighted
        else np.hypot(white.efac * error, white.equad) * model.f0,
        notices,
        first=int(order.argmin()),
        tracked=words.get("TRACK") == "-2",
        unknown_jumps=[jump.column[order] for jump in timing.jumps.values() if jump.unknown],
    )
    given, residual = phases.as_given / model.f0, phases.connected / model.f0
    if unweighted:
        error = _errors_from_scatter(residual, notices)
    wrms_us = 1e6 * weighted_rms(given, given_error if given_error.all() else error)
    tres_us = last_fit.recorded(words, "TRES")

    line = SpinLine(model.epoch_mjd, 2 * np.pi * model.f0, 2 * np.pi * model.f1)
    connected = phases.lost_mjd is None
    if connected and not phases.stepped and not last_fit.agrees(wrms_us, tres_us):
        line, residual, connected = last_fit.refit_if_stale(line, mjd, residual, error, notices)
    toas = Toas(
        name=name,
        mjd=mjd,
        residual=residual,
        error=error,
        reference=line,
        site_mjd=np.array([float(toa.mjd) for toa in arrivals]),
        design=np.column_stack([*timing.design.values()])[order] if timing.design else None,
        design_names=tuple(timing.design),
        efac=white.efac,
        equad=white.equad,
        wrms_us=wrms_us,
        tres_us=tres_us,
        phase_connected=connected,
        frequency_mhz=np.array([toa.frequency_mhz for toa in arrivals]),
        ecorr=None if white.ecorr is None else white.ecorr[order],
        orbital_phase=None if model.orbital_phase is None else model.orbital_phase[order],
        flags=grouping_flags(arrivals),
        glitches=model.glitches,
        tim_row=order.astype(float),
    )
    notices += last_fit.check_tres(toas, given, residual, words)
    return toas, phases


def _usable(par: Par, arrivals: list[Arrival], notices: list[Notice]) -> list[Arrival]:
    """The TOAs that have an error, and lie within a START and FINISH that are switched on."""
    # A 2 after them means barycentric dates, which differ by up to the light time to the Sun.
    barycentric = re.search(r"^\s*(START|FINISH)\s+\S+\s+2\b", par.text, re.MULTILINE)
    slack = 6e-3 if barycentric else 1e-5
    for key, sign, side in (("START", 1, "before"), ("FINISH", -1, "after")):
        require_number(par, key)
        if (limit := par.pop(key)) and limit.free:
            kept = [toa for toa in arrivals if sign * (toa.mjd - limit.number) > -slack]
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
