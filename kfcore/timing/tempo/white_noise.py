"""The par file's scaling of the TOA errors, in the order in which each program applies it."""

from dataclasses import dataclass

import numpy as np

from kfcore.data import Array, Notice
from kfcore.timing.reading import count, is_number, listed, to_float
from kfcore.timing.tempo.choosing import Chooser, Mask
from kfcore.timing.tempo.commands import scaled_error
from kfcore.timing.tempo.par import Entry, Par, require_number

_KEYS = ("EQUAD", "EFAC", "GLOBAL_EFAC", "TNGLOBALEF", "TNGLOBALEQ", "TNEF", "TNEQ", "TNSQ")
_FACTORS = ("EFAC", "GLOBAL_EFAC", "TNGLOBALEF", "TNEF")

Terms = list[tuple[Entry, Mask]]


@dataclass(frozen=True, eq=False)
class WhiteNoise:
    """Errors in seconds, still to be scaled by `efac` and `equad`. `ecorr` is an observation's."""

    error: Array
    efac: float
    equad: float
    ecorr: Array | None


def pop_white_noise(par: Par, chooser: Chooser, notices: list[Notice]) -> WhiteNoise:
    for key in (*_KEYS, "ECORR"):
        require_number(par, key)
    terms = [(entry, chooser.rows(entry)) for entry in par.pop_all("|".join(_KEYS))]
    specific = [term for term in terms if not term[0].key.startswith("TNGLOBAL")]
    if specific:
        keys = listed([entry.key for entry, _ in specific])
        n = int(np.any([rows for _, rows in specific], axis=0).sum())
        notices.append(Notice(f"Scaled {count(n, 'error')} by {keys}."))
        chooser.dialect.decides("the order of EFAC and EQUAD")
        _note_overlaps(specific, chooser, notices)

    def stage(*keys: str) -> Terms:
        return [term for key in keys for term in terms if term[0].key == key]

    error = np.array([toa.error_us for toa in chooser.arrivals]) * 1e-6
    later = stage("TNEF", "TNEQ", "TNSQ")
    if chooser.dialect.name == "tempo":
        error = _in_place_of_commands(par, stage("EQUAD", "EFAC"), chooser)
    elif chooser.dialect.name == "pint":
        # PINT takes TNEQ and TNEF for other spellings of EQUAD and EFAC.
        _apply(par, error, stage("EQUAD", "TNEQ", "EFAC", "TNEF"), chooser)
        later = stage("TNSQ")
    else:
        _apply_flag_by_flag(par, error, stage("EQUAD", "EFAC"), chooser)
    _apply(par, error, stage("GLOBAL_EFAC")[-1:], chooser)

    ecorr = _ecorr(par, chooser, notices)
    overall = stage("TNGLOBALEF", "TNGLOBALEQ")
    if any(rows.any() for _, rows in later):
        _apply(par, error, overall, chooser)
        _apply_flag_by_flag(par, error, later, chooser)
        overall = []
    sizes = {entry.key: _size(par, entry) for entry, _ in overall}
    return WhiteNoise(error, sizes.get("TNGLOBALEF", 1.0), sizes.get("TNGLOBALEQ", 0.0), ecorr)


def _note_overlaps(terms: Terms, chooser: Chooser, notices: list[Notice]) -> None:
    for key in dict.fromkeys(entry.key for entry, _ in terms if entry.key != "GLOBAL_EFAC"):
        if n := int((np.sum([rows for e, rows in terms if e.key == key], axis=0) > 1).sum()):
            last = chooser.dialect.name == "tempo" and key in ("EFAC", "EQUAD")
            rule = "the last applies" if last else "all apply"
            notices.append(Notice(f"Several {key} lines choose {count(n, 'TOA')}; {rule}."))


def _apply(par: Par, error: Array, terms: Terms, chooser: Chooser) -> None:
    for entry, rows in terms:
        size: float | Array = _size(par, entry)
        if entry.key == "TNSQ":
            size = size / np.sqrt(_durations(par, entry, rows, chooser))
        error[rows] = error[rows] * size if entry.key in _FACTORS else np.hypot(error[rows], size)


def _apply_flag_by_flag(par: Par, error: Array, terms: Terms, chooser: Chooser) -> None:
    """tempo2 applies all the terms of a TOA's first flag, then those of its second, and so on."""
    flags = {entry.selector[0] if entry.selector else "" for entry, _ in terms}
    if len(flags) < 2 or not all(flag.startswith("-") for flag in flags):
        _apply(par, error, terms, chooser)
        return
    orders = [[f"-{name}" for name in toa.flags] for toa in chooser.arrivals]
    places = {f: np.array([o.index(f) if f in o else -1 for o in orders]) for f in flags}
    for place in np.unique(list(places.values())):
        here = [(entry, rows & (places[entry.selector[0]] == place)) for entry, rows in terms]
        _apply(par, error, here, chooser)


def _in_place_of_commands(par: Par, terms: Terms, chooser: Chooser) -> Array:
    """In tempo, the last line to choose a TOA replaces the tim file's EFAC or EQUAD."""
    efac = np.array([toa.limits.efac for toa in chooser.arrivals])
    equad = np.array([toa.limits.equad for toa in chooser.arrivals])
    for entry, rows in terms:
        if entry.key == "EFAC":
            efac[rows] = _size(par, entry)
        else:
            equad[rows] = _size(par, entry) * 1e6
    errors = [
        scaled_error(toa.given_us, toa.limits._replace(efac=factor, equad=added), "tempo")
        for toa, factor, added in zip(chooser.arrivals, efac, equad, strict=True)
    ]
    return np.array(errors) * 1e-6


def _durations(par: Par, entry: Entry, rows: Mask, chooser: Chooser) -> Array:
    given = [chooser.arrivals[row].flags.get("tobs", "") for row in np.flatnonzero(rows).tolist()]
    given = ["1" if word.upper() == "UNKNOWN" else word for word in given]
    if not all(is_number(word) and to_float(word) > 0 for word in given):
        raise par.fault(entry, "needs a positive -tobs on each of its TOAs")
    return np.array([to_float(word) for word in given])


def _ecorr(par: Par, chooser: Chooser, notices: list[Notice]) -> Array | None:
    entries = par.pop_all("ECORR")
    ecorr = np.zeros(len(chooser.mjd))
    for entry in entries:
        if entry.number < 0:
            text = "A negative ECORR is taken as log₁₀ of seconds, though tempo2 reads it in µs."
            notices.append(Notice(text, "warning"))
        size = 10 ** float(entry.number) if entry.number < 0 else _size(par, entry)
        ecorr = np.hypot(ecorr, chooser.rows(entry) * size)
    return ecorr if entries else None


def _size(par: Par, entry: Entry) -> float:
    """A factor, or a time in seconds."""
    if entry.key == "TNGLOBALEF" and not entry.number:
        return 1.0  # tempo2 takes zero to mean none.
    if entry.key in _FACTORS:
        if not 1e-6 < entry.number < 1e6:
            raise par.fault(entry, "must be positive, and within a factor of a million of 1")
        return float(entry.number)
    if entry.key in ("EQUAD", "ECORR"):
        if abs(entry.number) > 1e9:
            raise par.fault(entry, "is too large for an error in µs")
        return abs(float(entry.number)) * 1e-6
    if entry.number > 3:
        raise par.fault(entry, "is too large for log₁₀ of a time in seconds")
    return 10 ** float(entry.number) if entry.number else 0.0
