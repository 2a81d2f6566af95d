"""Orbits as tempo2 allows them, recast as the PINT model that gives the same delays."""

import math
import re
from decimal import Decimal

from kfcore.data import DAY, Notice
from kfcore.timing.tempo.par import Par, require_number

OTHER_NAMES = {
    "BTX": "BT",
    "BT1P": "BT",
    "BT2P": "BT",
    "BTJ": "BT",
    "DDFWHE": "DDH",
    "ELL1K": "ELL1k",
}
MODELS = {"BT", "BT_PIECEWISE", "DD", "DDS", "DDH", "DDK", "DDGR", "ELL1", "ELL1H", "ELL1k"}
# A parallax, proper motion or eccentricity that PINT accepts, and that have no effect.
NEGLIGIBLE = "1e-12"


def repair_orbit(par: Par, notices: list[Notice]) -> None:
    """Change the par file's orbit in place."""
    binary = par.get("BINARY")
    if binary is None:
        return
    if (sine := par.get("SINI")) and sine.value.upper() == "KIN":
        par.pop("SINI")
    if (angle := par.get("KIN")) and angle.value.upper() == "STIG":
        angle.value = str(2 * math.degrees(math.atan(par.number("STIGMA"))))
    for key in ("PB", "PBDOT", "FB0", "FB1", "T0", "ECC", "OM", "SINI", "M2", "KIN", "KOM", "PX"):
        require_number(par, key)

    model = OTHER_NAMES.get(binary.value.upper(), binary.value.upper())
    if model == "T2":
        model = _resolve_t2(par)
    elif model == "ELL1" and "H3" in par:
        model = "ELL1H"
    elif model == "MSS":
        model = "DD"
        text = "PINT has no MSS model, so the residuals may follow the orbit."
        notices.append(Notice(text, "warning"))
    if model in ("DDH", "ELL1H"):
        model = _one_shapiro_ratio(par, model, notices)
    if model not in MODELS:
        raise par.fault(binary, f"{binary.value[:40]} is a model that PINT does not have")
    if model.upper() != binary.value.upper():
        notices.append(Notice(f"The {binary.value} orbit is computed with PINT's {model} model."))
    binary.value = "BT_piecewise" if model == "BT_PIECEWISE" else model

    if model == "DDK":
        par.pop("SINI")
        if par.number("PX") <= 0:
            par.set("PX", NEGLIGIBLE)
            notices.append(Notice("With no positive PX, the orbit's annual parallax is left out."))
        motion = "PMELONG" if "ELONG" in par else "PMRA"
        if not par.number(motion):
            par.set(motion, NEGLIGIBLE)  # PINT's DDK fails for a pulsar that stands still.
    elif "KIN" in par and "SINI" not in par:
        par.set("SINI", math.sin(math.radians(par.number("KIN"))))
        par.pop("KIN")
    if abs(par.number("SINI")) > 1 or par.number("SINI") < 0:
        given, sine_used = par.number("SINI"), int(par.number("SINI") > 0)
        par.set("SINI", sine_used)
        notices.append(Notice(f"SINI {given:.6g} is impossible, and is taken as {sine_used}."))
    if model != "DDGR" and "XPBDOT" in par:
        par.set("PBDOT", par.number("PBDOT") + par.number("XPBDOT"))
        par.pop("XPBDOT")
    if "PB_2" in par and "BINARY2" not in par:
        par.set("BINARY2", "BT")
        text = "PB_2 is computed as PINT's outer orbit, which couples it to the first."
        notices.append(Notice(text, "warning"))
    _one_orbital_rate(par, notices)
    if "T0" in par:
        _positive_eccentricity(par, notices)


def _resolve_t2(par: Par) -> str:
    if "TASC" in par:
        return "ELL1H" if "H3" in par else "ELL1"
    if (inclination := par.get("KIN")) and (node := par.get("KOM")):
        # tempo2 follows the IAU's convention for these angles, and PINT Damour & Taylor's.
        par.set("KIN", 180 - inclination.number)
        par.set("KOM", 90 - node.number)
        return "DDK"
    if "SHAPMAX" in par:
        return "DDS"
    if "H3" in par:
        return "DDH"
    relativistic = any(key in par for key in ("OMDOT", "GAMMA", "SINI"))
    return "DDGR" if "MTOT" in par and "M2" in par and not relativistic else "DD"


def _one_shapiro_ratio(par: Par, model: str, notices: list[Notice]) -> str:
    """ELL1H takes H4 or STIGMA, which is H4/H3, and DDH needs STIGMA."""
    if par.number("STIGMA"):
        if par.pop("H4"):
            notices.append(Notice("H4 is ignored, since STIG also sets the Shapiro delay."))
    elif model == "DDH":
        if not (par.number("H3") and par.number("H4")):
            return "DD"
        par.set("STIGMA", par.number("H4") / par.number("H3"))
        par.pop("H4")
        notices.append(Notice("H4 was converted to STIG."))
    return model


def _one_orbital_rate(par: Par, notices: list[Notice]) -> None:
    """PINT takes PB and PBDOT, or FB0, FB1 and so on, but no mixture."""
    period = par.get("PB")
    series = [entry for entry in par.entries if re.fullmatch(r"FB\d+", entry.key)]
    if not series or not (period or "PBDOT" in par):
        return
    for term in series:
        require_number(par, term.key)
    if period:
        if not any(term.number for term in series):
            par.pop_all(r"FB\d+")
            notices.append(Notice(f"{series[0].key} is zero, so PB sets the orbit."))
            return
        if period.number <= 0:
            raise par.fault(period, "must be positive")
        par.pop("PB")
        if not par.number("FB0"):
            par.pop("FB0")
            par.set("FB0", 1 / (period.number * Decimal(DAY)), free=period.free)
    if (decay := par.pop("PBDOT")) and not par.number("FB1"):
        par.set("FB1", -decay.number * par.number("FB0") ** 2, free=decay.free)
    notices.append(Notice("The par file mixes PB with FB terms; the orbit uses FB0, FB1 and on."))


def _positive_eccentricity(par: Par, notices: list[Notice]) -> None:
    eccentricity = par.number("ECC")
    if eccentricity == 0 and (par.number("OM") or par.number("OMDOT")):
        # PINT would set OM to zero, and so shift the orbit.
        par.set("ECC", NEGLIGIBLE)
    elif eccentricity < 0 and "PB" in par:
        par.set("ECC", -eccentricity)
        par.set("OM", par.number("OM") + 180)
        par.set("T0", par.number("T0") + par.number("PB") / 2)
        notices.append(Notice("ECC is negative; the same orbit is used with periastron reversed."))
