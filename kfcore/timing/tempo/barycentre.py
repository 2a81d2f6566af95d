"""Applying a par file to TOAs: everything that needs PINT, returned as plain arrays."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from kfcore.data import Array, Glitch, Notice
from kfcore.errors import InputError
from kfcore.timing.reading import listed
from kfcore.timing.tempo import model, sites
from kfcore.timing.tempo.arrivals import Arrival
from kfcore.timing.tempo.clocks import Clocks
from kfcore.timing.tempo.ephemeris import bundled_ephemeris, find_ephemeris
from kfcore.timing.tempo.jumps import pop_jumps
from kfcore.timing.tempo.par import Entry, Par
from kfcore.timing.tempo.white_noise import pop_backend_errors, pop_ecorr

YES = ("Y", "YES", "T", "TRUE", "1", "-1")


@dataclass(frozen=True, eq=False)
class Timing:
    """The model at each TOA, in the tim file's order. Phases are in turns and errors in seconds."""

    epoch_mjd: float
    f0: float
    f1: float
    mjd: Array
    phase: NDArray[np.longdouble]
    error: Array
    noise: Array
    noise_terms: list[str]
    design: dict[str, Array]
    unknown_jumps: list[Array]
    ecorr: Array | None
    orbital_phase: Array | None
    glitches: tuple[Glitch, ...]


def barycentre(
    par: Par,
    arrivals: Sequence[Arrival],
    words: Mapping[str, str],
    clocks: Clocks,
    notices: list[Notice],
) -> Timing:
    """`words` holds the par file's UNITS, EPHVER and EPHEM."""
    if np.finfo(np.longdouble).eps > 1e-18:
        text = "This Python has no extended precision, so residuals are good to only about 1 µs."
        notices.append(Notice(text, "warning"))
    sites.name_sites(arrivals)
    error = pop_backend_errors(par, arrivals, sites.site_names(), notices)
    ecorr = pop_ecorr(par, arrivals, sites.site_names())
    jumps = pop_jumps(par, arrivals, sites.site_names())
    on_earth = any(toa.site != sites.BARYCENTRE for toa in arrivals)
    if on_earth and "RAJ" not in par and "ELONG" not in par:
        raise InputError(f"{par.name} has no RAJ or ELONG, so the TOAs cannot be barycentred.")
    ephemeris = find_ephemeris(words.get("EPHEM"), notices) if on_earth else bundled_ephemeris()
    planets = _switch(par, "PLANET_SHAPIRO") and on_earth
    if planets:
        par.set("PLANET_SHAPIRO", "Y")
    if _switch(par, "CORRECT_TROPOSPHERE") and on_earth:
        notices.append(Notice("The troposphere's delay, some tens of ns, is not corrected."))
    if par.get("SIFUNC") and par.number("SIFUNC") != 2:
        par.set("SIFUNC", 2)
        notices.append(Notice("The IFUNC points are joined by straight lines."))
    model.drop_unknown(par, notices)

    trials = []
    for tcb in _units(par, words):
        toas = sites.locate(arrivals, clocks, ephemeris, notices, planets=planets, tcb=tcb)
        pint_model = model.build_model(par, tcb=tcb)
        prediction = model.predict(par, pint_model, toas)
        phase = prediction.phase + jumps.seconds * prediction.f0
        trials.append((tcb, toas, pint_model, prediction, phase))
    # The wrong units make the phase drift by 1.55e-8 of its rate, so a clear winner is right.
    best = trials[0]
    if _incoherence(trials[-1][-1]) < _incoherence(best[-1]) / 4:
        best = trials[-1]
    tcb, toas, pint_model, prediction, phase = best
    notices += _remarks(par, words, tcb=tcb)

    terms = [e.key for e in par.entries if model.NOISE_TERMS.fullmatch(e.key) and _is_used(e)]
    return Timing(
        epoch_mjd=prediction.epoch_mjd,
        f0=prediction.f0,
        f1=prediction.f1,
        mjd=prediction.mjd,
        phase=phase,
        error=error,
        noise=prediction.noise,
        noise_terms=[key if key[0] == "F" else re.sub(r"_?\d+", "", key) for key in terms],
        design=model.design_columns(par, pint_model, toas, notices) | jumps.free,
        unknown_jumps=jumps.unknown,
        ecorr=ecorr,
        orbital_phase=prediction.orbital_phase,
        glitches=prediction.glitches,
    )


def _is_used(entry: Entry) -> bool:
    return any(map(float, entry.value.split()))


def _switch(par: Par, key: str) -> bool:
    entry = par.pop(key)
    return entry is not None and entry.value.upper() in YES


def _units(par: Par, words: Mapping[str, str]) -> tuple[bool, ...]:
    """Whether the par file is in TCB; both answers if it does not say."""
    if units := words.get("UNITS", "").upper():
        if units not in ("TDB", "TCB", "SI"):
            raise InputError(f"{par.name}: UNITS must be TDB or TCB, not '{units[:40]}'.")
        return (units != "TDB",)
    return (True,) if words.get("EPHVER") == "5" else (False, True)


def _incoherence(phase: NDArray[np.longdouble]) -> float:
    """0 for phases that agree within a turn, and 1 for random ones."""
    return float(1 - abs(np.exp(2j * np.pi * (phase % 1).astype(float)).mean()))


def _remarks(par: Par, words: Mapping[str, str], *, tcb: bool) -> list[Notice]:
    remarks = []
    if words.get("UNITS"):
        if tcb:
            remarks.append("The par file was converted from TCB to TDB.")
    elif words.get("EPHVER") == "5":
        remarks.append(
            "With no UNITS line, this tempo2 par file is in TCB; it was converted to TDB."
        )
    elif tcb:
        remarks.append(
            "The par file has no UNITS line, and fits the TOAs as TCB; it was converted."
        )
    else:
        remarks.append("The par file has no UNITS line, and is read as TDB.")
    if par.number("M2") < 0:
        remarks.append("M2 is negative, which is unphysical; it is used as given.")
    if epochs := [f"{e.number:.1f}" for e in par.entries if e.key.startswith("GLEP_")]:
        glitches = "glitch" if len(set(epochs)) == 1 else "glitches"
        remarks.append(f"Subtracted the par file's {glitches} at MJD {listed(epochs)}.")
    return [Notice(text) for text in remarks]
