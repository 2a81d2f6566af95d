"""Units, defaults and spellings that differ between the programs, put into PINT's."""

import math
import re
from collections.abc import Sequence
from decimal import Decimal

from kfcore.data import Notice
from kfcore.timing.reading import is_number, listed
from kfcore.timing.tempo.arrivals import Arrival
from kfcore.timing.tempo.dialects import Dialect
from kfcore.timing.tempo.par import Par, require_number

# tempo takes dates in these ranges to count from another day, and adds this to get an MJD.
_OLD_DATES = {"PEPOCH": (2_400_000, 2_500_000, "-2400000.5"), "T0": (0, 30_000, "39999.5")}
_RATES = ("PBDOT", "XPBDOT", "A1DOT", "EDOT", "EPS1DOT", "EPS2DOT")
# tempo's density of 10 cm⁻³ gives this in the others' formula.
_SOLAR_WIND = {"tempo2": "4", "tempo": "9.961"}


def translate(
    par: Par, dialect: Dialect, arrivals: Sequence[Arrival], notices: list[Notice]
) -> None:
    """Change the entries in place."""
    _emulation(par, notices)
    _old_forms(par, dialect)
    _orbital_units(par, dialect)
    _waves(par, arrivals, notices)
    _chromatic(par, dialect, notices)
    if par.pop("NOTRACK"):
        par.pop("TRACK")
    if "ELONG" in par and "ECL" not in par and dialect.firm and dialect.decides("ECL") == "tempo2":
        par.set("ECL", "IERS2003")
    if par.number("DM2") and "DM_SERIES" not in par and "EPHVER" in par:
        text = (
            "With no DM_SERIES, DM2 and on are Taylor terms. If tempo2 wrote the file before "
            "June 2020, add DM_SERIES POLY."
        )
        notices.append(Notice(text, "warning"))


def solar_wind(par: Par, dialect: Dialect, notices: list[Notice], *, on_earth: bool) -> None:
    """A file that a program fitted, and that gives no density, was fitted with its default."""
    require_number(par, "IPM")
    if (switch := par.pop("IPM")) and not switch.number:
        par.set("NE_SW", 0)
    elif "NE_SW" not in par and on_earth and dialect.firm and dialect.name in _SOLAR_WIND:
        par.set("NE_SW", _SOLAR_WIND[dialect.decides("the solar wind")])
    if par.number("SWM") and dialect.decides("SWM") != "pint":
        par.pop("SWM")
        notices.append(Notice("SWM is ignored, and the solar wind is spherical.", "warning"))


def _emulation(par: Par, notices: list[Notice]) -> None:
    """tempo2 imitates tempo under TEMPO1, and more closely under an EPHVER below 5."""
    if par.pop("TEMPO1") and "UNITS" not in par:
        par.set("UNITS", "TDB")
    if not (version := par.get("EPHVER")):
        return
    version.value = {"TEMPO1": "2", "TEMPO2": "5"}.get(version.value.upper(), version.value)
    if par.number("EPHVER") < 5:
        par.set("UNITS", "TDB")
        par.set("NE_SW", _SOLAR_WIND["tempo"])
        par.set("PLANET_SHAPIRO", "N")
        if "ELONG" in par and "ECL" not in par:
            par.set("ECL", "IERS1992")
        notices.append(Notice("Under this EPHVER tempo2 imitates tempo: TDB, and NE_SW 9.961."))


def _old_forms(par: Par, dialect: Dialect) -> None:
    for entry in par.entries:
        if step := re.fullmatch(r"(DMX(?:R[12])?_)([0-9]{1,3})", entry.key):
            entry.key = f"{step[1]}{int(step[2]):04d}"
        packed = re.fullmatch(r"([+-]?\d\d?)(\d\d)(\d\d(\.\d*)?)", entry.value)
        if entry.key in ("RAJ", "DECJ") and packed:
            entry.value = ":".join(packed.groups()[:3])
        elif entry.key in _OLD_DATES and is_number(entry.value):
            low, high, shift = _OLD_DATES[entry.key]
            if low < entry.number < high and dialect.decides(entry.key) == "tempo":
                entry.value = str(entry.number + Decimal(shift))
    for term in ("EP", "PH", "F0", "F1", "F2", "F0D", "TD"):
        if (bare := par.get(f"GL{term}")) and f"GL{term}_1" not in par:
            bare.key += "_1"


def _orbital_units(par: Par, dialect: Dialect) -> None:
    for key in _RATES:
        if rate := par.number(key):
            scaled = abs(rate) > 1e-7 or (key[:3] == "EPS" and dialect.decides(key) == "pint")
            rate = rate.scaleb(-12 * scaled)
            par.set(key, rate.scaleb(12) if key[:3] == "EPS" else rate)
    for key in ("DR", "DTH", "A0", "B0"):
        if par.number(key) and dialect.decides(key) == "tempo":
            par.set(key, par.number(key).scaleb(-6))
    if "KOM" in par and dialect.firm and dialect.decides("K96") == "tempo":
        par.set("K96", "Y" if "K96" in par else "N")


def _waves(par: Par, arrivals: Sequence[Arrival], notices: list[Notice]) -> None:
    for half in par.pop_all(r"WAVE_(SIN|COS)\d+"):
        require_number(Par(par.name, [half]), half.key)
        whole = par.get(key := f"WAVE{int(half.key[8:])}")
        pair = whole.value.split() if whole else ["0", "0"]
        pair["COS" in half.key] = half.value
        par.set(key, " ".join(pair))
    if "WAVE_FREQ" in par:
        par.set("WAVE_OM", float(par.number("WAVE_FREQ")) * math.tau / 365.25)
        par.pop("WAVE_FREQ")
    orders = [int(entry.key[4:]) for entry in par.entries if re.fullmatch(r"WAVE\d+", entry.key)]
    span = float(max(toa.mjd for toa in arrivals) - min(toa.mjd for toa in arrivals))
    if any(orders) and span and "WAVE_OM" in par and not par.number("WAVE_OM"):
        par.set("WAVE_OM", math.tau / span / (1 + 4 / max(orders)))
        notices.append(Notice("WAVE_OM is zero, so it is set from the span, as in tempo2."))


def _chromatic(par: Par, dialect: Dialect, notices: list[Notice]) -> None:
    for epoch in [entry for entry in par.entries if entry.key.startswith("EXPEP_")]:
        if (index := epoch.key.replace("EP_", "INDEX_")) not in par:
            par.set(index, -2)
    if scale := par.pop("FDJUMP_SCALE"):
        par.set("FDJUMPLOG", "N" if scale.value.upper() == "LINEAR" else "Y")
    if not any(re.fullmatch(r"FD\d+JUMP", entry.key) for entry in par.entries):
        par.pop("FDJUMPLOG")
    elif "FDJUMPLOG" not in par and dialect.decides("FDJUMP") == "tempo2":
        par.set("FDJUMPLOG", "N")
        text = "With no FDJUMP_SCALE, FDJUMP is linear in frequency, as in older tempo2."
        notices.append(Notice(text, "warning"))

    terms = [entry.key for entry in par.entries if re.fullmatch(r"CM\d*", entry.key)]
    if terms and dialect.decides("CM") == "tempo2":
        par.pop_all(r"CM\d*|CMEPOCH")
        text = f"Ignored, as tempo2's differs from PINT's: {listed(terms)}."
        notices.append(Notice(text, "warning"))
    if not any(entry.key.startswith("CM") for entry in par.entries):
        par.pop("TNCHROMIDX")  # It then belongs to a model of noise.
