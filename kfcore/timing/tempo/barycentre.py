"""Applying a par file to TOAs: everything that needs PINT, returned as plain arrays."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from itertools import product
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from kfcore.data import DAY, Array, Notice
from kfcore.errors import InputError
from kfcore.timing.reading import listed
from kfcore.timing.tempo import model, sites
from kfcore.timing.tempo.arrivals import BARYCENTRE, Arrival
from kfcore.timing.tempo.choosing import Chooser
from kfcore.timing.tempo.clocks import Clocks
from kfcore.timing.tempo.conventions import solar_wind
from kfcore.timing.tempo.dialects import Dialect
from kfcore.timing.tempo.dispersion import DISPERSION, Dispersion, pop_dispersion
from kfcore.timing.tempo.ephemeris import bundled_ephemeris, find_ephemeris
from kfcore.timing.tempo.jumps import Jump, pop_jumps
from kfcore.timing.tempo.par import SELECTIVE, Entry, Par
from kfcore.timing.tempo.white_noise import WhiteNoise, pop_white_noise

YES = ("Y", "YES", "T", "TRUE", "1", "-1")


@dataclass(frozen=True, eq=False)
class Timing:
    """The model at each TOA, in the tim file's order. Phases are in turns.

    `phase` includes the known jumps and the TOAs' own offsets. `beyond_pint` is the part of it that
    PINT would not find from the par file's entries and the jumps, given `site_mjd` and `mhz`.
    """

    prediction: model.Prediction
    phase: NDArray[np.longdouble]
    beyond_pint: Array
    white_noise: WhiteNoise
    noise_terms: list[str]
    design: dict[str, Array]
    jumps: dict[str, Jump]
    tcb: bool
    ephemeris: str
    site_mjd: list[Decimal]
    mhz: Array


class _Trial(NamedTuple):
    """One reading of the files. `dispersed` says whether barycentric TOAs still hold their DM."""

    tcb: bool
    dispersed: bool
    toas: Any
    pint_model: Any
    prediction: model.Prediction
    beyond_pint: Array
    delay_per_dm: Array


def barycentre(
    par: Par,
    arrivals: Sequence[Arrival],
    words: Mapping[str, str],
    dialect: Dialect,
    clocks: Clocks,
    notices: list[Notice],
) -> Timing:
    """`words` holds the par file's UNITS and EPHEM. `par` is left with what PINT was given."""
    if np.finfo(np.longdouble).eps > 1e-18:
        text = "This Python has no extended precision, so residuals are good to only about 1 µs."
        notices.append(Notice(text, "warning"))
    sites.name_sites(arrivals, dialect, notices)
    chooser = Chooser(par, arrivals, dialect, sites.site_names(dialect.name).get, notices)
    white_noise = pop_white_noise(par, chooser, notices)
    jumps = pop_jumps(par, chooser, notices)
    dispersion = pop_dispersion(par, chooser, notices)
    for entry in par.entries:
        if SELECTIVE.fullmatch(entry.key):
            entry.selector = chooser.as_flag(entry, chooser.rows(entry))
    chooser.report()

    central = chooser.sites == BARYCENTRE
    ephemeris = _prepare(par, words, dialect, notices, on_earth=not central.all())
    dispersive = (par.number("DM") or dispersion.dm.any()) and chooser.mhz[central].any()
    trials = []
    for tcb, dispersed in product(
        _units(par, words, dialect), _dispersed(dialect, bool(dispersive))
    ):
        planets = "PLANET_SHAPIRO" in par
        toas = sites.locate(arrivals, clocks, ephemeris, notices, planets=planets, tcb=tcb)
        if not dispersed:
            toas.table["freq"][central] = np.inf
        trials.append(_try(par, toas, dispersion, tcb=tcb, dispersed=dispersed))

    f0 = trials[0].prediction.f0
    own = np.array([toa.turns + toa.residual_seconds * f0 for toa in arrivals])
    added = own + f0 * sum(j.seconds * j.column for j in jumps.values() if not j.at_site)
    written = f0 * sum(j.seconds * j.column for j in jumps.values() if j.selector)
    # The wrong units make the phase drift by 1.55e-8 of its rate, so a clear winner is right.
    scores = [_incoherence(trial.prediction.phase + added) for trial in trials]
    best = trials[int(np.argmin(scores))] if min(scores) < scores[0] / 4 else trials[0]
    notices += _remarks(par, words, dialect, tcb=best.tcb)
    if dispersive and dialect.name == "tempo2":
        notices.append(_dispersion_remark(dialect, dispersed=best.dispersed))

    design = model.design_columns(par, best.pint_model, best.toas, notices)
    design |= {name: -column * best.delay_per_dm for name, column in dispersion.free.items()}
    design |= {name: jump.column for name, jump in jumps.items() if jump.free}
    terms = [e.key for e in par.entries if model.NOISE_TERMS.fullmatch(e.key) and _is_used(e)]
    return Timing(
        prediction=best.prediction,
        phase=best.prediction.phase + added,
        beyond_pint=best.beyond_pint + added - written,
        white_noise=white_noise,
        noise_terms=[key if key[0] == "F" else re.sub(r"_?\d+", "", key) for key in terms],
        design={name: column for name, column in design.items() if column.any()},
        jumps=jumps,
        tcb=best.tcb,
        ephemeris="builtin" if central.all() else ephemeris.stem.upper(),
        site_mjd=[sites.in_tdb(toa) if best.tcb else toa.mjd for toa in arrivals],
        mhz=np.where(central & (not best.dispersed), 0, chooser.mhz),
    )


def _prepare(
    par: Par, words: Mapping[str, str], dialect: Dialect, notices: list[Notice], *, on_earth: bool
) -> Path:
    """Leave only entries that PINT takes, and find the ephemeris."""
    if on_earth and "RAJ" not in par and "ELONG" not in par:
        raise InputError(f"{par.name} has no RAJ or ELONG, so the TOAs cannot be barycentred.")
    ephemeris = find_ephemeris(words.get("EPHEM"), notices) if on_earth else bundled_ephemeris()
    solar_wind(par, dialect, notices, on_earth=on_earth)
    if _switch(par, "PLANET_SHAPIRO") and on_earth:
        par.set("PLANET_SHAPIRO", "Y")
    if _switch(par, "CORRECT_TROPOSPHERE") and on_earth:
        text = "CORRECT_TROPOSPHERE is not applied: the delay is some tens of ns."
        notices.append(Notice(text))
    if par.get("SIFUNC") and par.number("SIFUNC") != 2:
        par.set("SIFUNC", 2)
        notices.append(Notice("The IFUNC points are joined as under SIFUNC 2.", "warning"))
    model.drop_unknown(par, notices)
    return ephemeris


def _try(par: Par, toas: Any, dispersion: Dispersion, *, tcb: bool, dispersed: bool) -> _Trial:
    pint_model = model.build_model(par, tcb=tcb)
    mass = pint_model.M2.value if par.number("M2") < 0 else 0
    if mass:
        pint_model.M2.value = 0
    prediction = plain = model.predict(par, pint_model, toas)
    delay = np.zeros(len(toas))
    if mass or dispersion.dm.any() or dispersion.free:
        if mass:
            pint_model.M2.value = mass
        if np.abs(dispersion.dm).max() > 1e6:
            raise InputError(f"{par.name} and its tim file give a DM of an impossible size.")
        delay = DISPERSION / model.barycentric_mhz(pint_model, toas) ** 2
        toas.table["tdbld"] -= delay * dispersion.dm / DAY
        prediction = model.predict(par, pint_model, toas)
    beyond = (prediction.phase - plain.phase).astype(float)
    return _Trial(tcb, dispersed, toas, pint_model, prediction, beyond, delay)


def _dispersed(dialect: Dialect, matters: bool) -> tuple[bool, ...]:
    """Whether barycentric TOAs still hold their dispersion, with the likelier answer first."""
    if not matters or dialect.decides("dispersion at the barycentre") != "tempo2":
        return (True,)
    return (False, True) if dialect.firm else (True, False)


def _dispersion_remark(dialect: Dialect, *, dispersed: bool) -> Notice:
    if not dispersed:
        return Notice("As in tempo2, the barycentric TOAs are taken to be free of dispersion.")
    text = "The DM is removed from the barycentric TOAs, though tempo2 would leave them be."
    return Notice(text, "warning" if dialect.firm else "info")


def _is_used(entry: Entry) -> bool:
    return any(map(float, entry.value.split()))


def _switch(par: Par, key: str) -> bool:
    entry = par.pop(key)
    return entry is not None and entry.value.upper() in YES


def _units(par: Par, words: Mapping[str, str], dialect: Dialect) -> tuple[bool, ...]:
    """Whether the par file is in TCB; both answers, the likelier first, if it does not say."""
    if units := words.get("UNITS", "").upper():
        if units not in ("TDB", "TCB", "SI"):
            raise InputError(f"{par.name}: UNITS must be TDB or TCB, not '{units[:40]}'.")
        return (units != "TDB",)
    if dialect.decides("UNITS") != "tempo2" or not dialect.firm:
        return (False, True)
    return (True,) if "EPHVER" in words else (True, False)


def _incoherence(phase: NDArray[np.longdouble]) -> float:
    """0 for phases that agree within a turn, and 1 for random ones."""
    return float(1 - abs(np.exp(2j * np.pi * (phase % 1).astype(float)).mean()))


def _remarks(par: Par, words: Mapping[str, str], dialect: Dialect, *, tcb: bool) -> list[Notice]:
    remarks = []
    if words.get("UNITS"):
        if tcb:
            remarks.append("The par file was converted from TCB to TDB.")
    elif tcb and dialect.firm and dialect.name == "tempo2":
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
