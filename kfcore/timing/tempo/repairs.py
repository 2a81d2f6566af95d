"""What tempo and tempo2 allow in a timing model, put into a form that PINT accepts."""

import math
import re
from decimal import Decimal

from kfcore.data import Notice
from kfcore.errors import InputError
from kfcore.timing.tempo.binaries import repair_orbit
from kfcore.timing.tempo.par import Entry, Par, require_number

EQUATORIAL = ("RAJ", "DECJ", "PMRA", "PMDEC")
ECLIPTIC = ("ELONG", "ELAT", "PMELONG", "PMELAT")


def repair_model(par: Par, notices: list[Notice]) -> None:
    """Change the entries in place. F0, F1 and PEPOCH are then among them."""
    _frequency_from_period(par, notices)
    _braking(par, notices)
    _one_frame(par)
    _check_epochs(par, notices)
    _split_recoveries(par, notices)
    _repair_glitches(par, notices)
    _number_glitches(par, notices)
    _taylor_dispersion(par, notices)
    repair_orbit(par, notices)
    _complete_series(par)


def require_spin(par: Par) -> Entry:
    if not (spin := par.get("F0") or par.get("P0")):
        raise InputError(f"{par.name} gives neither F0 nor P0, so is no par file.")
    return spin


def _frequency_from_period(par: Par, notices: list[Notice]) -> None:
    for key in ("F0", "F1", "P0", "P1", "PEPOCH"):
        require_number(par, key)
    period, slowing = par.pop("P0"), par.pop("P1")
    if period and "F0" not in par:
        if period.number <= 0:
            raise par.fault(period, "must be positive")
        par.set("F0", 1 / period.number)
        notices.append(Notice("The period P0 was converted to F0."))
    spin = require_spin(par)
    if not 1e-6 < spin.number < 1e5:
        raise par.fault(spin, "is not a pulsar's spin frequency in Hz")
    converted = "F1" not in par
    if slowing and converted:
        # tempo counts P1 in units of 1e-15, and no star slows by as much as 1e-6.
        unit = Decimal("1e-15") if abs(slowing.number) > 1e-6 else 1
        par.set("F1", -slowing.number * unit * spin.number**2)
        scale = "" if unit == 1 else ", in units of 1e-15,"
        notices.append(Notice(f"The period derivative P1{scale} was converted to F1."))
    if period and abs(period.number * spin.number - 1) > 1e-6:
        notices.append(Notice("P0 is ignored beside F0, with which it disagrees.", "warning"))
    if slowing and not converted:
        notices.append(Notice("P1 is ignored, since F1 is given."))
    if "PEPOCH" not in par:
        raise InputError(f"{par.name} has no PEPOCH, the epoch of its spin frequency.")
    if "F1" not in par:
        par.set("F1", 0)


def _braking(par: Par, notices: list[Notice]) -> None:
    """tempo2 adds the F2 and F3 of a constant braking index."""
    index, f0, f1 = par.number("BRAKE"), par.number("F0"), par.number("F1")
    if par.pop("BRAKE") and index:
        par.set("F2", par.number("F2") + index * f1**2 / f0)
        par.set("F3", par.number("F3") + index * (2 * index - 1) * f1**3 / f0**2)
        notices.append(Notice("BRAKE was converted to F2 and F3."))


def _one_frame(par: Par) -> None:
    equatorial = [key for key in EQUATORIAL if key in par]
    if not equatorial:
        return
    par.pop("ECL")
    for entry in par.entries:
        if entry.key in ECLIPTIC:
            raise par.fault(entry, f"is ecliptic, and cannot be used with {equatorial[0]}")


def _check_epochs(par: Par, notices: list[Notice]) -> None:
    """As in tempo2, the position and the DM are for PEPOCH unless they have their own epochs."""
    for key, terms in (("POSEPOCH", EQUATORIAL + ECLIPTIC), ("DMEPOCH", ("DM", "DM1", "DM2"))):
        if not par.number(key):
            par.pop(key)
            if any(term in par for term in terms):
                par.set(key, par.number("PEPOCH"))
            if any(par.number(term) for term in terms if re.match(r"PM|DM\d", term)):
                notices.append(Notice(f"With no {key}, PEPOCH is used in its place."))
    for key in ("PEPOCH", "POSEPOCH", "DMEPOCH"):
        if (epoch := par.get(key)) and not 15_000 < epoch.number < 100_000:
            raise par.fault(epoch, f"must be an MJD, not {epoch.value[:40]}")


def _split_recoveries(par: Par, notices: list[Notice]) -> None:
    """tempo2 allows a glitch several exponential recoveries, and PINT one."""
    indices = [int(e.key[5:]) for e in par.entries if re.fullmatch(r"GLEP_\d{1,3}", e.key)]
    for size in list(par.entries):
        if not (term := re.fullmatch(r"GLF0D(\d)_(\d+)", size.key)):
            continue
        if indices and (decay := par.get(f"GLTD{term[1]}_{term[2]}")):
            require_number(par, size.key)
            require_number(par, decay.key)
            indices.append(new := max(indices) + 1)
            notices.append(Notice(f"The further recovery {size.key} is named GLF0D_{new} here."))
            size.key, decay.key = f"GLF0D_{new}", f"GLTD_{new}"
            par.set(f"GLEP_{new}", par.number(f"GLEP_{term[2]}"))


def _repair_glitches(par: Par, notices: list[Notice]) -> None:
    terms = [entry for entry in par.entries if re.fullmatch(r"GL[A-Z0-9]+_\d+", entry.key)]
    for term in terms:
        require_number(par, term.key)
    for index in dict.fromkeys(term.key.split("_")[1] for term in terms):
        epoch, phase = par.get(f"GLEP_{index}"), par.get(f"GLPH_{index}")
        if not epoch or not epoch.number:
            for term in par.pop_all(rf"GL\w+_{index}"):
                if term.number:
                    raise par.fault(term, f"needs the glitch's epoch, GLEP_{index}")
            continue
        if phase and phase.free:
            epoch.free = False  # To first order the two are the same parameter.
        if not par.number(f"GLTD_{index}"):
            decay = par.pop_all(f"GL(F0D|TD)_{index}")
            if any(term.number for term in decay):
                text = f"GLF0D_{index} has no decay time GLTD_{index}, and is ignored."
                notices.append(Notice(text, "warning"))


def _number_glitches(par: Par, notices: list[Notice]) -> None:
    """PINT wants them numbered from 1, which they are not once a user has deleted one."""
    indices = sorted((e.key[5:] for e in par.entries if re.fullmatch(r"GLEP_\d+", e.key)), key=int)
    numbers = {index: str(number) for number, index in enumerate(indices, start=1)}
    if list(numbers.values()) == indices:
        return
    for entry in par.entries:
        term, _, index = entry.key.partition("_")
        if term.startswith("GL") and index in numbers:
            entry.key = f"{term}_{numbers[index]}"
    notices.append(Notice("The par file's glitches were renumbered from 1."))


def _taylor_dispersion(par: Par, notices: list[Notice]) -> None:
    series = par.pop("DM_SERIES")
    if series and series.value.upper().startswith("P"):
        for term in par.entries:
            if re.fullmatch(r"DM[2-9]", term.key):
                require_number(par, term.key)
                term.value = str(term.number * math.factorial(int(term.key[2])))
                notices.append(Notice("The DM polynomial was converted to a Taylor series."))


def _complete_series(par: Par) -> None:
    """PINT wants every term below the highest, and nothing of a series that has no terms."""
    for prefix, zero in (("F", "0"), ("DM", "0"), ("FB", "0"), ("WAVE", "0 0")):
        terms = [re.fullmatch(rf"{prefix}(\d\d?)", entry.key) for entry in par.entries]
        for order in range(1, max((int(term[1]) for term in terms if term), default=0)):
            if f"{prefix}{order}" not in par:
                par.set(f"{prefix}{order}", zero)
    if (wave := par.get("WAVE1")) is None:
        par.pop_all("WAVE_OM|WAVEEPOCH")
    elif "WAVE_OM" not in par:
        raise par.fault(wave, "needs its frequency, WAVE_OM")
    if not any(entry.key.startswith("IFUNC") for entry in par.entries):
        par.pop("SIFUNC")
    keys = {entry.key for entry in par.entries}
    for entry in par.entries:
        if entry.key.startswith("DMX_"):
            ends = [entry.key.replace("_", end) for end in ("R1_", "R2_")]
            if not keys.issuperset(ends):
                raise par.fault(entry, f"needs its range, {ends[0]} and {ends[1]}")
    if "DMX_0001" not in keys and any(key.startswith("DMX_") for key in keys):
        for key, value in (("DMX_0001", 0), ("DMXR1_0001", 15_000), ("DMXR2_0001", 15_001)):
            par.set(key, value)
