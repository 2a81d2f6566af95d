"""A par file's timing model, built and evaluated by PINT."""

import re
from dataclasses import dataclass
from functools import cache
from io import StringIO
from typing import Any

import astropy.units as u
import numpy as np
from numpy.typing import NDArray
from pint.exceptions import UnknownParameter
from pint.models.model_builder import ModelBuilder
from pint.models.tcb_conversion import convert_tcb_tdb
from pint.models.timing_model import AllComponents, TimingModel
from pint.toa import TOAs

from kfcore.data import DAY, Array, Glitch, Notice, Recovery
from kfcore.errors import InputError
from kfcore.timing.reading import is_number, listed
from kfcore.timing.tempo.par import PAIRS, WORDS, Par, ignoring, require_number

# Terms that were fitted to soak up the timing noise.
NOISE_TERMS = re.compile(r"F([2-9]|\d\d)|(WAVE|IFUNC)\d+|WX(SIN|COS)_\d+")
# Par files carry these for the reader, beside the keys that an orbit's model does use.
_RESTATED = ("SINI", "M2", "MTOT", "ECC", "OM", "T0", "TASC")
# Beyond this, the fraction of a turn is lost to rounding.
MAX_TURNS = 1e15
# What PINT raises for a model that it cannot build or evaluate.
PINT_ERRORS = (
    ValueError, TypeError, AttributeError, LookupError, ArithmeticError, AssertionError,
    RuntimeError,
)  # fmt: skip


@dataclass(frozen=True, eq=False)
class Prediction:
    """What the model says of each TOA. `noise` is the part of `phase` (turns) from noise terms."""

    epoch_mjd: float
    f0: float
    f1: float
    mjd: Array
    phase: NDArray[np.longdouble]
    noise: Array
    orbital_phase: Array | None
    glitches: tuple[Glitch, ...]


class _Builder(ModelBuilder):
    def _validate_components(self) -> None:
        """PINT checks its own classes against each other for every model, which is slow."""


@cache
def _catalogue() -> AllComponents:
    return AllComponents()


def drop_unknown(par: Par, notices: list[Notice]) -> None:
    """Remove what PINT has no use for, and check the values of the rest."""
    catalogue = _catalogue()
    binary = par.get("BINARY")
    orbit = type(catalogue.search_binary_components(binary.value)).__name__ if binary else None
    matters = False
    orbits = set(catalogue.category_component_map["pulsar_system"])
    unknown, unused = [], []
    for entry in par.entries:
        try:
            _, first = catalogue.alias_to_pint_param(entry.key)
        except UnknownParameter:
            unknown.append(entry.key)
            continue
        # PINT creates every term up to the highest.
        if re.search(r"(?<!WAVE)(?<!IFUNC)(?<![_\d])\d{3}|\d{5}|WAVE\d{4}", entry.key):
            raise par.fault(entry, "has too high an index")
        hosts = set(catalogue.param_component_map[first])
        if hosts <= orbits and not binary:
            raise par.fault(entry, "describes an orbit, but no BINARY line names its model")
        outer = "BINARY2" in par and entry.key.endswith("_2")
        if hosts <= orbits and not outer and not _takes(catalogue.components[orbit], first):
            unused.append(entry.key)
            zero = is_number(entry.value) and not entry.number
            derived = orbit == "BinaryDDGR" and first in catalogue.components[orbit].params
            matters |= not (zero or derived or entry.key in _RESTATED)
        elif not (WORDS.fullmatch(entry.key) or PAIRS.fullmatch(entry.key)):
            require_number(Par(par.name, [entry]), entry.key)
    dropped = {*unknown, *unused}
    par.entries = [entry for entry in par.entries if entry.key not in dropped]
    notices += ignoring(unknown, "unknown to PINT")
    if binary and unused:
        text = f"Ignored, as no part of the {binary.value} orbit: {listed(unused, most=40)}."
        notices.append(Notice(text, "warning" if matters else "info"))


def _takes(component: Any, name: str) -> bool:
    """Whether a parameter is an input of a component, and not one that it derives."""
    return name in component.params and type(getattr(component, name)).__name__ != "funcParameter"


def build_model(par: Par, *, tcb: bool) -> TimingModel:
    """The model, in TDB."""
    # PINT refuses a negative mass, though its formula holds and the other terms were fitted to it.
    negative_mass = par.number("M2") < 0
    lines = [str(e).replace("M2 -", "M2 ") if e.key == "M2" else str(e) for e in par.entries]
    lines.append("UNITS TCB" if tcb else "UNITS TDB")
    try:
        model = _Builder()(StringIO("\n".join(lines)), allow_tcb="raw", allow_name_mixing=True)
        if tcb:
            convert_tcb_tdb(model)
    except PINT_ERRORS as error:
        raise _refusal(par, error) from error
    if negative_mass:
        model.M2.value = -model.M2.value
    return model


def _refusal(par: Par, error: Exception) -> InputError:
    """Name the line that PINT cannot parse, if there is one, or else pass on its reason."""
    fresh = AllComponents()
    for entry in par.entries:
        host = fresh.param_component_map.get(entry.key, ["timing_model"])[0]
        parameter = getattr(fresh.components.get(host), entry.key, None)
        if parameter is not None and not entry.selector:
            try:
                parameter.from_parfile_line(str(entry))
            except PINT_ERRORS:
                return par.fault(entry, f"cannot be '{entry.value[:40]}'")
    reason = " ".join(str(error).split()).rstrip(".")[:200]
    return InputError(f"{par.name}: PINT cannot use this timing model ({reason}).")


def predict(par: Par, model: TimingModel, toas: TOAs) -> Prediction:
    """Barycentred times and pulse phases."""
    try:
        delay = model.delay(toas)
        phases = {
            function.__name__: u.Quantity(function(toas, delay)).to_value(u.one)
            for function in model.phase_funcs
        }
    except PINT_ERRORS as error:
        raise _refusal(par, error) from error
    phase = sum(np.asarray(part, dtype=np.longdouble) for part in phases.values())
    if not np.all(np.abs(phase) < MAX_TURNS):
        raise InputError(f"{par.name}: the timing model gives a phase that is not finite, or vast.")

    f0, f1 = model.F0.value, model.F1.value
    seconds = model.get_dt(toas, delay).to_value(u.s)
    noise = np.zeros(len(toas))
    term = seconds**2 / 2
    for order, derivative in enumerate(model.get_spin_terms()[2:], start=3):
        term = term * seconds / order
        noise += (derivative.value * term).astype(float)
    noise += np.asarray(phases.get("wave_phase", 0) + phases.get("ifunc_phase", 0), dtype=float)
    barycentred = toas.table["tdbld"].value - delay.to_value(u.s) / DAY
    if "WaveX" in model.components:
        wave = model.components["WaveX"].wavex_delay(toas, delay).to_value(u.s)
        noise -= (wave * (f0 + f1 * seconds)).astype(float)
    return Prediction(
        epoch_mjd=float(model.PEPOCH.value),
        f0=float(f0),
        f1=float(f1),
        mjd=barycentred.astype(float),
        phase=np.asarray(phase),
        noise=noise,
        orbital_phase=_orbital_phase(model, barycentred),
        glitches=_glitches(model),
    )


def barycentric_mhz(model: TimingModel, toas: TOAs) -> Array:
    moving = any(name.startswith("Astrometry") for name in model.components)
    frequency = model.barycentric_radio_freq(toas) if moving else toas.table["freq"].quantity
    return np.asarray(frequency.to_value(u.MHz), dtype=float)


def _orbital_phase(model: TimingModel, mjd: NDArray[np.longdouble]) -> Array | None:
    """The mean anomaly in turns, from T0 or TASC."""
    if not model.is_binary:
        return None
    return np.asarray(model.orbital_phase(mjd, radians=False), dtype=float) % 1


def _glitches(model: TimingModel) -> tuple[Glitch, ...]:
    """The glitches as they are subtracted, with the entries that share an epoch merged."""
    merged: dict[float, Glitch] = {}
    for index in (name[5:] for name in model.params if name.startswith("GLEP_")):
        mjd, *steps, decaying, days = (
            float(model[f"GL{term}_{index}"].value or 0)
            for term in ("EP", "PH", "F0", "F1", "F2", "F0D", "TD")
        )
        earlier = merged.get(mjd, Glitch(mjd))
        phase, f0, f1, f2 = (a + b for a, b in zip(earlier[1:5], steps, strict=True))
        further = (Recovery(decaying, days),) if decaying else ()
        merged[mjd] = Glitch(mjd, phase, f0, f1, f2, earlier.recoveries + further)
    return tuple(sorted(merged.values()))


def design_columns(
    par: Par, model: TimingModel, toas: TOAs, notices: list[Notice]
) -> dict[str, Array]:
    """Derivatives of the residuals (s) by each free parameter, in PINT's units for it."""
    free = [n for n in model.free_params if n not in ("F0", "F1") and not NOISE_TERMS.fullmatch(n)]
    fittable = set(model.fittable_params)
    columns, held = {}, [name for name in free if name not in fittable]
    try:
        chain = model.delay_deriv_chain(toas)
        for name in (name for name in free if name in fittable):
            slope = model.d_phase_d_param(toas, chain.total_delay, name, chain=chain)
            column = (slope.to_value(1 / model[name].units) / model.F0.value).astype(float)
            if not np.isfinite(column).all():
                held.append(name)
            elif column.any():
                columns[name] = column
    except PINT_ERRORS as error:
        raise _refusal(par, error) from error
    if held:
        notices.append(Notice(f"Held fixed, as PINT gives no derivative: {listed(held)}."))
    return columns
