"""The terms of DM that PINT does not have: those of single TOAs, DMMODEL, and annual ones."""

from typing import NamedTuple

import numpy as np

from kfcore.data import Array, Notice
from kfcore.timing.reading import count
from kfcore.timing.tempo.choosing import Chooser
from kfcore.timing.tempo.par import Par, require_number

# The delay in seconds of 1 pc cm⁻³ at 1 MHz, as all three programs have it.
DISPERSION = 1 / 2.41e-4


class Dispersion(NamedTuple):
    """The further DM of each TOA, and its derivative by each free parameter."""

    dm: Array
    free: dict[str, Array]


def pop_dispersion(par: Par, chooser: Chooser, notices: list[Notice]) -> Dispersion:
    modelled = "DMMODEL" in par
    dm, free = _model(par, chooser.mjd, notices)
    dm = dm + _of_single_toas(par, chooser, notices, modelled=modelled)
    epoch = par.number("DMEPOCH") or par.number("PEPOCH")
    for key, wave in (("DM_S1YR", np.sin), ("DM_C1YR", np.cos)):
        require_number(par, key)
        if term := par.pop(key):
            column = wave(2 * np.pi * (chooser.mjd - float(epoch)) / 365.25)
            dm = dm + float(term.number) * column
            free |= {key: column} if term.free else {}
    return Dispersion(dm, free)


def _model(par: Par, mjd: Array, notices: list[Notice]) -> Dispersion:
    """DMMODEL joins its points by straight lines, about its own value or else the DM."""
    points, switch = par.pop_all("DMOFF"), par.get("DMMODEL")
    if switch and switch.value.upper() != "DM":
        par.set("DM", par.number("DMMODEL"))
    par.pop("DMMODEL")
    if switch and par.pop_all(r"DMX(R[12])?_\d+"):
        notices.append(Notice("DMX is ignored beside DMMODEL, as in tempo2.", "warning"))
    if points and not switch:
        notices.append(Notice("DMOFF is ignored without DMMODEL, as in tempo2.", "warning"))
    if not (switch and points):
        return Dispersion(np.zeros(len(mjd)), {})
    dates, values = np.array(sorted(par.numbers(e, e.value.split(), 2) for e in points)).T
    notices.append(Notice(f"The DM follows DMMODEL's {count(len(dates), 'point')}."))
    free = {
        f"DMOFF {date:.10g}": np.interp(mjd, dates, dates == date) for date in dates if switch.free
    }
    return Dispersion(np.interp(mjd, dates, values), free)


def _of_single_toas(par: Par, chooser: Chooser, notices: list[Notice], *, modelled: bool) -> Array:
    toas = chooser.arrivals
    columns_count = bool(par.number("NDDM"))
    par.pop("NDDM")
    own = np.array(["dm" in toa.flags for toa in toas])
    if not own.any() and not any("dmo" in toa.flags for toa in toas):
        return np.zeros(len(toas))
    offset = chooser.numbers("dmo")
    dialect = chooser.dialect.decides("the DM of single TOAs")
    if dialect == "tempo2" and not modelled:
        applied = np.ones(len(toas), dtype=bool)
    else:
        applied = np.array([toa.layout != "free" for toa in toas])
        applied &= dialect == "tempo" and columns_count
    given = own | (offset != 0)
    if n := int((given & ~applied).sum()):
        rule = {"tempo2": "beside DMMODEL", "tempo": "by tempo, but for its column under NDDM 1"}
        text = (
            f"The -dm or -dmo of {count(n, 'TOA')} is ignored, as {rule.get(dialect, 'by PINT')}."
        )
        notices.append(Notice(text, "warning"))
    if n := int((given & applied).sum()):
        notices.append(Notice(f"Applied the tim file's DM (-dm, -dmo) to {count(n, 'TOA')}."))
    if (own & applied).any():
        offset += own * (chooser.numbers("dm") - _stepwise_dm(par, chooser.mjd))
    return offset * applied


def _stepwise_dm(par: Par, mjd: Array) -> Array:
    """What a TOA's own DM replaces: DM and DMX, but not the derivatives."""
    dm = np.full(len(mjd), float(par.number("DM")))
    for entry in par.entries:
        if entry.key.startswith("DMX_"):
            low, high = (float(par.number(entry.key.replace("_", end))) for end in ("R1_", "R2_"))
            dm += float(par.number(entry.key)) * ((mjd >= low) & (mjd <= high))
    return dm
